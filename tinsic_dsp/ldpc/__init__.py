"""LDPC codes: protograph lifting, alist files, the encoder and the sum-product decoder.

A waveform file holds the matrix itself: `checks` lists the columns of each row's ones, counted from
0, and `punctured` those that are not sent. Going from the last column to the first, a column holds
a parity bit if it is independent of the punctured columns and of the parity columns so far. The
payload fills the other columns in increasing order. A matrix may have 8,192 rows and columns, and
100,000 ones.

The preset `ldpc` lifts [3 3 0 0; 2 0 1 0; 0 2 0 1] by 100, with no cycle of length 4. Its seed was
the best of twenty at 1.5 dB, and a random search found no codeword of weight under 36 in it. It
needs its cover, or a constant signal would be the all-zero codeword.
"""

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
