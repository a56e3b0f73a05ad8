"""Noticing that a recording is clipped, whatever its sample type and scale.

Clipped values pile up at a rail, beyond which lie at most a few outliers. A noise-free signal has
such piles too. But it has few values in all, or different extremes in I and in Q, or else a
constant envelope, so that Q is near zero whenever I is at its extreme.
"""

import logging

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Reals
from tinsic_dsp.compiling import kernel, subkernel

_HARMFUL = 1e-3  # fraction of the values; Gaussian ones then have a distortion near -38 dB
_FEWEST_AT_A_RAIL = 8  # and that many for each value beyond it
_MOST_OUTLIERS = 32  # beyond each rail
_FEWEST_VALUES = 32  # different ones
_EXCERPT = 4096
_FULL_SCALE = (127 / 128, 1.0)  # where the rails of integer types lie
# The fraction of a rail that the other of I and Q must reach while one lies at it. Rounded to
# integers, a constant envelope of 16 steps reaches 0.35, and one of 127 steps 0.13.
_BESIDE, _BESIDE_FULL_SCALE = 0.5, 0.15
_BLOCK = 512  # values that are tested together

# The columns of a table of extremes. Its rows hold different values, the highest first.
_VALUE, _IN_I, _IN_Q, _LARGEST_OTHER = range(4)


class Clipping:
    """Counts the values of I and Q that lie at the extremes of a stream."""

    def __init__(self) -> None:
        self._tables = np.zeros((2, _MOST_OUTLIERS + 1, 4))  # of the values, and of minus them
        self._tables[..., _VALUE] = -np.inf
        self._values = 0
        self._seen: set[float] = set()

    def add(self, samples: Complexes) -> None:
        """Take in the next samples, (antennas, length)."""
        parts = samples.view(np.float32).ravel()
        self._values += _note_extremes(parts, self._tables)
        if len(self._seen) < _FEWEST_VALUES:
            excerpt = parts[:: 1 + len(parts) // _EXCERPT * 2]
            self._seen.update(np.unique(excerpt[np.isfinite(excerpt)]).tolist())

    @property
    def fraction(self) -> float:
        """The fraction of the values that were clipped."""
        if len(self._seen) < _FEWEST_VALUES:
            return 0.0
        return sum(map(_count_at_rail, self._tables)) / self._values

    def warn(self) -> None:
        """Log a warning if enough was clipped to matter."""
        if self.fraction >= _HARMFUL:
            logging.getLogger(__name__).warning(
                "%.1f%% of the I and Q values are clipped, which can cost messages; "
                "record with less gain",
                100 * self.fraction,
            )


def _count_at_rail(table: Doubles) -> float:
    beyond = 0.0
    for value, in_i, in_q, other in table.tolist():
        at_full_scale = _FULL_SCALE[0] <= value <= _FULL_SCALE[1]
        pile = max(in_i, in_q) if at_full_scale else min(in_i, in_q)
        beside = _BESIDE_FULL_SCALE if at_full_scale else _BESIDE
        if pile >= _FEWEST_AT_A_RAIL * max(beyond, 1) and other > beside * value:
            return float(in_i + in_q)
        if (beyond := beyond + in_i + in_q) > _MOST_OUTLIERS:
            break
    return 0.0


@kernel
def _note_extremes(parts: Reals, tables: Doubles) -> int:
    """Enter the `parts` that may lie at a rail in the tables. Returns how many are finite."""
    finite, high, low = len(parts), _innermost(tables[0]), -_innermost(tables[1])
    for begin in range(0, len(parts), _BLOCK):
        block, inside = parts[begin : begin + _BLOCK], np.int32(0)
        for place in range(len(block)):
            inside = np.int32(inside + ((low < block[place]) & (block[place] < high)))
        if inside == len(block):
            continue
        for place in range(len(block)):
            value = block[place]
            if not np.isfinite(value):
                finite -= 1
                continue
            if value >= high:
                _enter(tables[0], value, place % 2, abs(block[place ^ 1]))
            if value <= low:
                _enter(tables[1], -value, place % 2, abs(block[place ^ 1]))
        high, low = _innermost(tables[0]), -_innermost(tables[1])
    return finite


@subkernel
def _innermost(table: Doubles) -> np.float32:
    """The lowest value that has few enough beyond it to be a rail."""
    row, seen = 0, table[0, _IN_I] + table[0, _IN_Q]
    while seen <= _MOST_OUTLIERS and row + 1 < len(table):
        row += 1
        seen += table[row, _IN_I] + table[row, _IN_Q]
    return np.float32(table[row, _VALUE])


@subkernel
def _enter(table: Doubles, value: float, is_q: int, other: float) -> None:
    if value < table[-1, _VALUE]:
        return
    row = 0
    while table[row, _VALUE] > value:
        row += 1
    if table[row, _VALUE] < value:
        for column in range(table.shape[1]):
            for later in range(len(table) - 1, row, -1):
                table[later, column] = table[later - 1, column]
            table[row, column] = 0
        table[row, _VALUE] = value
    table[row, _IN_I + is_q] += 1
    if other > table[row, _LARGEST_OTHER]:
        table[row, _LARGEST_OTHER] = other
