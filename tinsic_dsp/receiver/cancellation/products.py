"""Intermodulation products, which clipping and coarse quantisation make of strong users.

The product x₁·x₂·x₃ of BPSK codewords is a codeword too, and passes any CRC. So a codeword is taken
for a product if its sign bits are the XOR of an odd number of far stronger ones in its slot.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Doubles, Flags, Indices, Signs
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.splitmix import outputs

# A hard limiter's third-order product lies 9.5 dB under its weakest factor, and a soft one's lower.
_FACTOR_OVER_PRODUCT = 10.0
# The span of the factors may hold one payload in 2¹⁰ at most, and 2⁴⁰ of the 2⁶⁴ digests.
_SPARE_BITS, _MOST_FACTORS = 10, 40


def find_products(slot: Indices, symbols: Signs, powers: Doubles, payload_bits: int) -> Flags:
    """Whether each codeword is a product of others with the same `slot`."""
    most = min(payload_bits - _SPARE_BITS, _MOST_FACTORS)
    return _find_products(slot, symbols, powers, _keys(symbols.shape[1]), most)


@cache
def _keys(length: int) -> NDArray[np.uint64]:
    return outputs([0], length).ravel()


@kernel
def _find_products(
    slot: Indices, symbols: Signs, powers: Doubles, keys: NDArray[np.uint64], most: int
) -> Flags:
    digests = np.empty(len(slot), np.uint64)
    for codeword in range(len(slot)):
        digests[codeword] = _digest(symbols[codeword], keys)
    products, basis = np.zeros(len(slot), np.bool_), np.empty(64, np.uint64)
    for codeword in range(len(slot)):
        rank = 0
        for other in range(len(slot)):
            if (
                slot[other] == slot[codeword]
                and powers[other] > _FACTOR_OVER_PRODUCT * powers[codeword]
            ):
                basis[rank] = _reduce(digests[other], basis[:rank])
                rank += basis[rank] != 0 and rank < most
        products[codeword] = _reduce(digests[codeword], basis[:rank]) == 0
    return products


@subkernel
def _digest(symbols: Signs, keys: NDArray[np.uint64]) -> np.uint64:
    """A digest that is linear over GF(2). Its lowest bit is 1, to tell odd sums from even ones."""
    digest = np.uint64(0)
    for t in range(len(symbols)):
        digest ^= keys[t] if symbols[t] < 0 else np.uint64(0)
    return digest | np.uint64(1)


@subkernel
def _reduce(vector: np.uint64, basis: NDArray[np.uint64]) -> np.uint64:
    """Gaussian elimination over GF(2): 0 if `vector` lies in the span of `basis`."""
    for known in basis:
        vector = min(vector, vector ^ known)
    return vector
