"""What every channel code shares: its protocol, the registry, the CRC and the scrambler."""
