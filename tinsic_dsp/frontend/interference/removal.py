"""The stage that takes interference out of a stream, and keeps an account of it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.frames import Removed, Samples
from tinsic_dsp.frontend.interference.bands import suppress_bands
from tinsic_dsp.frontend.interference.carriers import subtract_carriers
from tinsic_dsp.frontend.interference.impulses import has_impulses, impulse_gains
from tinsic_dsp.frontend.interference.levels import Scales, moving_mean, power_of
from tinsic_dsp.frontend.interference.screening import has_lines
from tinsic_dsp.frontend.stage import Stage
from tinsic_dsp.layout import Layout

_BATCH_SYMBOLS = (3_000, 9_000)  # the fewest and the most
_CONTEXT_SYMBOLS = 512
_ROUNDING = 1e-10  # of the power; more than float32 gives, and less than any receiver's noise
_FEWEST_SYMBOLS = 128  # in a run that can be judged


class InterferenceRemoval(Stage):
    """Cleans each antenna by itself, and leaves samples that show nothing exactly as they are.

    At one sample per symbol it does not look ahead, and its batches divide the frame if they can,
    so that an aligned stream meets no added delay.
    """

    def __init__(self, layout: Layout, samples_per_symbol: float = 1.0) -> None:
        scales = self.scales = Scales(samples_per_symbol, layout.hop_symbols)
        context = scales.samples(_CONTEXT_SYMBOLS)
        batch = scales.samples(_batch_symbols(layout.frame_symbols))
        super().__init__(batch, behind=context, ahead=context if samples_per_symbol > 1 else 0)

    def process(self, begin: int, end: int) -> Iterator[Samples]:
        begin, end = self.buffer.clip(begin, end)
        low, high = self.buffer.clip(begin - self.behind, end + self.ahead)
        values, kept = self.buffer.read(low, high), slice(begin - low, end - low)
        accounts = []
        if high - low >= self.scales.samples(_FEWEST_SYMBOLS):
            accounts = [account for row in values if (account := self._clean(row, kept))]
        removed = max(accounts, key=lambda account: account.power, default=None)
        for piece in self.buffer.label(values[:, kept], begin, begin):
            yield replace(piece, removed=removed) if removed else piece

    def _clean(self, row: Complexes, kept: slice) -> Removed | None:
        """Clean `row` in place, and say what its part `kept` has lost."""
        scales = self.scales
        with np.errstate(invalid="ignore", over="ignore"):
            lines = has_lines(row, scales)
        if not (lines or has_impulses(row, scales)):
            return None
        finite = np.isfinite(row)
        recorded = np.where(finite, row, 0)
        unit = np.float32(np.abs(recorded).max())  # a recording may have any scale
        if not 1e-30 < unit < np.inf:
            return None
        recorded /= unit
        left, carriers = subtract_carriers(recorded, scales)
        if carriers:  # one that had no noise leaves rounding errors, which could pass for a signal
            left[moving_mean(power_of(left), scales.cell) < _ROUNDING * power_of(recorded)] = 0
        left = suppress_bands(left, scales)
        gains = np.ones(len(row), np.float32)
        if carriers or has_impulses(left, scales):
            gains = impulse_gains(left, scales)
        left = left * gains
        changed = left != recorded
        if not changed[kept].any():
            return None
        np.copyto(row, left * unit, where=changed & finite)
        powers = [power_of(carrier.samples[kept]).mean() for carrier in carriers]
        return Removed(
            power=float(power_of((recorded - left)[kept]).mean()) * float(unit) ** 2,
            left=float(power_of(left[kept]).mean()) * float(unit) ** 2,
            frequencies=np.array([carrier.frequency for carrier in carriers]),
            powers=np.array(powers, np.float64) * float(unit) ** 2,
            blanked=float(np.mean(gains[kept] < 1)),
        )


def _batch_symbols(frame_symbols: int) -> int:
    fewest, most = _BATCH_SYMBOLS
    if frame_symbols < fewest:
        return most // frame_symbols * frame_symbols
    return next((size for size in range(most, fewest - 1, -1) if frame_symbols % size == 0), most)
