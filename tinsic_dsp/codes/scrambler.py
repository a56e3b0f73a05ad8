"""A fixed, nonlinear bijection of the payload. It has no key, so it is not encryption.

Two codewords of a linear code differ by the codeword of their payloads' XOR, so similar payloads
give codewords that differ in a short, repeating pattern, and their interference does not average
out. A linear scrambler would keep some of that structure. This one is a Feistel network:

    round r:  one half ^= bits of SplitMix64(seed = Σᵢ otherᵢ·keyᵢ + r),  keys = SplitMix64(r)
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Bits
from tinsic_dsp.splitmix import output_bits, outputs

_ROUNDS = (1, 2, 3, 4)  # Luby and Rackoff: four rounds look random in both directions


def scramble(payloads: Bits) -> Bits:
    """Scramble each row of (batch, bits)."""
    return _apply(payloads, _ROUNDS)


def unscramble(payloads: Bits) -> Bits:
    """Undo `scramble`."""
    return _apply(payloads, reversed(_ROUNDS))


def _apply(payloads: Bits, rounds: Iterable[int]) -> Bits:
    bits = np.array(payloads, np.uint8)
    first, second = bits[:, : bits.shape[1] // 2], bits[:, bits.shape[1] // 2 :]
    for number in rounds:
        changed, other = (first, second) if number % 2 else (second, first)
        seeds = other @ _keys(number, other.shape[1]) + np.uint64(number)
        changed ^= output_bits(seeds, changed.shape[1])
    return bits


@lru_cache(maxsize=32)
def _keys(number: int, count: int) -> NDArray[np.uint64]:
    return np.asarray(outputs([number], count)[0])
