"""Power levels with their probabilities, and the steps by which a search changes them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np

from tinsic_dsp.arrays import Doubles, Indices

# A waveform lists equally likely levels, so probabilities are multiples of 1/40.
_PARTS = 40
_STEP_DB = 0.25  # every height is a multiple of this
_DIGITS = 3


@dataclass(frozen=True)
class Levels:
    """Level i is `rises_db[i - 1]` over the one before, and has probability `counts[i]` / 40.

    >>> levels = Levels((30, 10), (6.0,))
    >>> levels.powers, levels.listed, round(levels.peak_db, 1)
    ((1.0, 3.98), (1.0, 1.0, 1.0, 3.98), 3.6)
    """

    counts: tuple[int, ...] = (_PARTS,)
    rises_db: tuple[float, ...] = ()

    @classmethod
    def ladder(cls, number: int, rise_db: float) -> Self:
        """Evenly spaced levels. The lowest is about 1.5 times as likely as each other one."""
        count = round(_PARTS / (number + 0.5))
        count -= count * (number - 1) >= _PARTS
        return cls(
            (_PARTS - count * (number - 1), *[count] * (number - 1)), (rise_db,) * (number - 1)
        )

    @property
    def powers(self) -> tuple[float, ...]:
        """Each level's power over the lowest."""
        return tuple(float(f"{10 ** (db / 10):.{_DIGITS}g}") for db in self._heights)

    @property
    def probabilities(self) -> tuple[float, ...]:
        """Each level's probability."""
        return tuple(count / _PARTS for count in self.counts)

    @property
    def listed(self) -> tuple[float, ...]:
        """The shortest list for `Waveform.power_levels`."""
        repeats = np.array(self.counts) // math.gcd(*self.counts)
        return tuple(np.repeat(self.powers, repeats).tolist())

    @property
    def peak_db(self) -> float:
        """The highest power over the mean."""
        return 10 * math.log10(self.powers[-1] / np.dot(self.powers, self.probabilities))

    def limited(self, peak_db: float | None) -> "Levels":
        """These levels, with the highest lowered or merged until the peak is within the limit."""
        levels = self
        while peak_db is not None and levels.rises_db and levels.peak_db > peak_db:
            heights = levels._heights
            heights[-1] -= _STEP_DB
            levels = _tidied(np.array(levels.counts), heights)
        return levels

    def neighbours(self, parts: int, step_db: float) -> Iterator["Levels"]:
        """All that differ by one move: of a level, of all from a level up, or of probability."""
        counts, heights = np.array(self.counts), self._heights
        only = np.eye(len(counts), dtype=np.int64)
        for level, sign in product(range(1, len(counts)), (1, -1)):
            yield _tidied(counts, heights + sign * step_db * only[level])
            yield _tidied(counts, heights + sign * step_db * only[level:].sum(axis=0))
            for other in (0, level - 1):
                moved = min(parts, counts[other if sign > 0 else level])
                yield _tidied(counts + sign * moved * (only[level] - only[other]), heights)

    @property
    def _heights(self) -> Doubles:
        return np.cumsum([0.0, *self.rises_db])


def _tidied(counts: Indices, heights_db: Doubles) -> Levels:
    """Sort the levels, merge equal ones, and drop those that nobody picks."""
    heights, repeats = np.unique(np.repeat(heights_db, counts), return_counts=True)
    return Levels(tuple(repeats.tolist()), tuple(np.diff(heights).tolist()))
