"""Polar codes with an outer CRC: encoder, list decoder and construction.

The decoder keeps one path in each lane of a vector of 16-bit integers. The input is scaled so that
its magnitudes add up to less than 2¹⁵, which bounds every LLR and metric. Frozen, repetition,
parity and rate-1 nodes are decided whole. One decode covers both signs of a gain.

The vector path follows numba's target: `NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=` forces AVX2,
and `NUMBA_CPU_NAME=generic` the portable one. Lists of up to 32 fit one register and take about the
same time, so trying a short list first gains nothing. Nor does interleaving two decodes, which was
4% slower.
"""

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
