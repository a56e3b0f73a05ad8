"""The slot grid and the common carrier, as the users that have been decoded show them.

A user's delay measures the grid with an error that is uniform within the spread. Kalman's filter
keeps the next frame's start and the clock error, and how sure both are.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from tinsic_dsp.arrays import Doubles

# Standard deviations. A clock is sought within ±500 ppm, and a first start within ±12 symbols.
_FIRST_DOUBT = np.diag([4.0**2, 170e-6**2])
_WANDER = np.diag([0.02**2, 2e-6**2])  # from one frame to the next
_TIMING_ERROR = 0.1  # symbols, of a delay that has not been refined
_DEVIATIONS = 3.0
_RESTART_DEVIATIONS = 4.0  # standard deviations, past which the grid has moved


class Sightings(NamedTuple):
    """Users that a trial has decoded: when each began in the stream, and at what frequency."""

    nominal: Doubles  # the symbol of the frame at which its slot begins
    start: Doubles
    carrier: Doubles


@dataclass(frozen=True, eq=False)
class Grid:
    """Symbol t of the frame lies at start + t·(1 + clock) in the stream."""

    start: float
    clock: float = 0.0
    covariance: Doubles | None = None
    carriers: tuple[float, float] | None = None  # where the users can be, if any has been seen

    @property
    def _covariance(self) -> Doubles:
        return _FIRST_DOUBT if self.covariance is None else self.covariance

    def doubt(self, frame_symbols: int) -> float:
        """The most by which a slot of this frame may lie off the grid, in symbols."""
        ends = np.array([[1.0, 0.0], [1.0, frame_symbols]])
        variance = np.einsum("ij,jk,ik->i", ends, self._covariance, ends).max()
        return _DEVIATIONS * float(np.sqrt(variance))

    def moved(self, frames: int, frame_symbols: int) -> Self:
        """The grid of a frame so many later, or earlier if that is negative."""
        motion = np.array([[1.0, frames * frame_symbols], [0.0, 1.0]])
        covariance = motion @ self._covariance @ motion.T + abs(frames) * _WANDER
        start = self.start + frames * frame_symbols * (1 + self.clock)
        return replace(self, start=start, covariance=covariance)

    def restarted(self, start: float) -> Self:
        """A grid at another start, whose clock is as well known as this one's."""
        covariance = np.diag([_FIRST_DOUBT[0, 0], self._covariance[1, 1]])
        return replace(self, start=start, covariance=covariance)

    def corrected(self, seen: Sightings, delay_spread: float) -> Self:
        """The grid after some users of this frame have been found."""
        rows = np.column_stack([np.ones(len(seen.start)), seen.nominal])
        errors = seen.start - self.start - seen.nominal * (1 + self.clock)
        variance, prior = delay_spread**2 / 3 + _TIMING_ERROR**2, self._covariance
        middle = rows.mean(axis=0)
        if errors.mean() ** 2 > _RESTART_DEVIATIONS**2 * (
            middle @ prior @ middle + variance / len(errors)
        ):
            prior = prior + _FIRST_DOUBT
        covariance = np.linalg.inv(np.linalg.inv(prior) + rows.T @ rows / variance)
        shift, turn = covariance @ rows.T @ errors / variance
        return replace(
            self, start=self.start + shift, clock=self.clock + turn, covariance=covariance
        )
