"""Noticing that a recording is clipped, whatever its sample type and scale.

Clipped values pile up at the highest and the lowest value. So do those of a noise-free signal, but
that has few values in all, or else different extremes in I and in Q.
"""

import logging

import numpy as np

from tinsic_dsp.arrays import Complexes

_HARMFUL = 1e-3  # fraction of the values; Gaussian ones then have a distortion near -38 dB
_FEWEST_AT_A_RAIL = 8
_FEWEST_VALUES = 32  # different ones
_EXCERPT = 4096
_FULL_SCALE = (127 / 128, 1.0)  # where the rails of integer types lie


class Clipping:
    """Counts the values of I and Q that lie at the extremes of a stream."""

    def __init__(self) -> None:
        self._rails = [-np.inf, -np.inf]  # the highest value, and minus the lowest
        self._counts = np.zeros((2, 2), np.int64)  # by rail, and by I and Q
        self._values = 0
        self._seen: set[float] = set()

    def add(self, samples: Complexes) -> None:
        """Take in the next samples, (antennas, length)."""
        parts = samples.view(np.float32).ravel()
        if not len(parts):
            return
        extremes = float(parts.max()), -float(parts.min())
        if not np.isfinite(extremes).all():
            self.add(samples[np.isfinite(samples)][None])
            return
        self._values += len(parts)
        if len(self._seen) < _FEWEST_VALUES:
            self._seen.update(np.unique(parts[:: 1 + len(parts) // _EXCERPT * 2]).tolist())
        for side, extreme in enumerate(extremes):
            if extreme > self._rails[side]:
                self._rails[side], self._counts[side] = extreme, 0
            if extreme == self._rails[side]:
                at_rail = parts == (-extreme if side else extreme)
                self._counts[side] += [np.count_nonzero(at_rail[part::2]) for part in (0, 1)]

    @property
    def fraction(self) -> float:
        """The fraction of the values that were clipped."""
        if len(self._seen) < _FEWEST_VALUES:
            return 0.0
        clipped = 0
        for rail, counts in zip(self._rails, self._counts, strict=True):
            at_full_scale = _FULL_SCALE[0] <= rail <= _FULL_SCALE[1]
            if (counts.max() if at_full_scale else counts.min()) >= _FEWEST_AT_A_RAIL:
                clipped += int(counts.sum())
        return clipped / self._values

    def warn(self) -> None:
        """Log a warning if enough was clipped to matter."""
        if self.fraction >= _HARMFUL:
            logging.getLogger(__name__).warning(
                "%.1f%% of the I and Q values are clipped, which can cost messages; "
                "record with less gain",
                100 * self.fraction,
            )
