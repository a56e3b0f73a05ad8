"""What every channel code shares: its protocol, the registry, the CRC and the scrambler."""

from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.codes.protocol import Code
from tinsic_dsp.codes.registry import register_code

__all__ = ["Code", "Crc", "register_code"]
