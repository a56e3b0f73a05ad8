"""SplitMix64 (Steele, Lea and Flood, 2014), from which the air interface takes its constants."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Bits

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


def mix(state: Any) -> Any:
    """The output function, on uint64 values: every input bit reaches every output bit."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def outputs(seeds: Any, count: int) -> NDArray[np.uint64]:
    """The generator's first `count` outputs for each seed: (seeds, count).

    >>> hex(outputs([0], 1)[0, 0])
    '0xe220a8397b1dcdaf'
    """
    steps = _GOLDEN_GAMMA * np.arange(1, count + 1, dtype=np.uint64)
    return np.asarray(mix(np.asarray(seeds, np.uint64)[:, None] + steps))


def output_bits(seeds: Any, count: int) -> Bits:
    """The first `count` bits of the outputs for each seed, lowest bit first: (seeds, count)."""
    octets = outputs(seeds, -(-count // 64)).astype("<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, bitorder="little")[:, :count]
