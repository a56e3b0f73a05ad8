"""Polar codes with an outer CRC: encoder, list decoder and construction."""

from typing import TYPE_CHECKING, Any

from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.polar.code import PolarCode

if TYPE_CHECKING:
    from tinsic_dsp.polar.decoder import ListDecoder

__all__ = ["Crc", "ListDecoder", "PolarCode"]


def __getattr__(name: str) -> Any:
    # Reading a waveform should not cost the import of numba.
    if name == "ListDecoder":
        from tinsic_dsp.polar.decoder import ListDecoder

        return ListDecoder
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
