"""Fitting a stream of unknown strength into an integer type's range."""

import numpy as np

from tinsic_dsp.arrays import Complexes

PREVIEW_VALUES = 1 << 22
HEADROOM = 2.0  # over the preview's peak, for stronger slots that may follow
_MARGIN = 1.02  # the largest 8-bit value is 127/128


class Leveller:
    """Divides by `full_scale`. If that is None, it holds the first samples back to find one."""

    def __init__(self, full_scale: float | None) -> None:
        self.full_scale = full_scale
        self.beyond = 0  # values of I or Q that came out beyond ±1
        self._held: list[Complexes] = []
        self._held_values = 0

    def push(self, samples: Complexes) -> list[Complexes]:
        """Take (channels, length); return whatever can be scaled by now."""
        self._held.append(np.array(samples, np.complex64, order="C"))
        self._held_values += samples.size
        ready = self.full_scale or self._held_values >= PREVIEW_VALUES
        return self._release(HEADROOM) if ready else []

    def finish(self) -> list[Complexes]:
        """The samples still held."""
        return self._release(_MARGIN)

    def _release(self, headroom: float) -> list[Complexes]:
        held, self._held = self._held, []
        if self.full_scale is None:
            self.full_scale = headroom * (max(map(_peak, held), default=0.0) or 1.0)
        for samples in held:
            values = samples.view(np.float32)
            values /= self.full_scale
            self.beyond += int(np.count_nonzero(np.abs(values) > 1))
        return held


def _peak(samples: Complexes) -> float:
    values = np.abs(samples.view(np.float32))
    return float(values.max(where=np.isfinite(values), initial=0))
