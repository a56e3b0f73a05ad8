"""Telling a new word from one that has been found before."""

from tinsic_dsp.arrays import Indices, Signs
from tinsic_dsp.compiling import kernel


@kernel
def is_listed(slot: Indices, symbols: Signs, place: int, word: Signs) -> bool:
    """Whether `word` is among the first `len(slot)` rows of `symbols`, in the slot `place`."""
    for other in range(len(slot)):
        if slot[other] == place:
            differences = 0
            for t in range(len(word)):
                differences |= symbols[other, t] ^ word[t]
            if not differences:
                return True
    return False
