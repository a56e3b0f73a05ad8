"""Wiring of blocks into the programs that the `tinsic` command runs."""

import tinsic_dsp  # noqa: F401 (it lets the old paths of moved modules be imported)
