"""Wiring of blocks into the programs that the `tinsic` command runs."""
