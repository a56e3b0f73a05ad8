"""LDPC codes: protograph lifting, alist files, the encoder and the sum-product decoder."""

from typing import TYPE_CHECKING, Any

from tinsic_dsp.ldpc.code import LdpcCode

if TYPE_CHECKING:
    from tinsic_dsp.ldpc.decoder import SumProductDecoder

__all__ = ["LdpcCode", "SumProductDecoder"]


def __getattr__(name: str) -> Any:
    # Reading a waveform should not cost the import of numba.
    if name == "SumProductDecoder":
        from tinsic_dsp.ldpc.decoder import SumProductDecoder

        return SumProductDecoder
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
