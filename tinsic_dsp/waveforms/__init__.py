"""What the transmitters and the receiver agree on, and the files that say it. Internal."""
