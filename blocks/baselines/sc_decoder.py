"""Polar decoding with no list."""

from blocks.polar_scl_decoder import PolarSclDecoder
from blocks.runtime import parameter


class PolarScDecoder(PolarSclDecoder):
    """Arıkan's plain successive cancellation: one path, which the CRC then accepts or refuses."""

    list_size: int = parameter(1, "Paths kept, which is always one", ge=1, le=1)
