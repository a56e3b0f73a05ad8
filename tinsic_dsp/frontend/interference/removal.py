"""The stage that takes interference out of a stream, and keeps an account of it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tinsic_dsp.arrays import Complexes, Flags
from tinsic_dsp.frames import Removed, Samples
from tinsic_dsp.frontend.interference.bands import suppress_bands
from tinsic_dsp.frontend.interference.carriers import Carrier, subtract_carriers
from tinsic_dsp.frontend.interference.impulses import find_spikes, has_impulses, impulse_powers
from tinsic_dsp.frontend.interference.levels import Scales, moving_mean, power_of
from tinsic_dsp.frontend.interference.noise import carrier_noise, subtract_noise
from tinsic_dsp.frontend.interference.screening import has_lines
from tinsic_dsp.frontend.stage import Stage
from tinsic_dsp.layout import Layout

_BATCH_SYMBOLS = (3_000, 9_000)  # the fewest and the most
_CONTEXT_SYMBOLS = 512
_ROUNDING = 1e-10  # of the power; more than float32 gives, and less than any receiver's noise
# If narrow bands still hold this fraction of what the carriers took, those were only pieces of a
# modulated signal, and it is better suppressed whole. Tuned on fast FSK and chirps.
_POORLY_FITTED = 0.1
_SWEEP, _BRIEFLY = 10, 0.15  # so were that many carriers, if each is on for less than this fraction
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

    def push(self, piece: Samples) -> Iterator[Samples]:
        """Clean batches leave in one piece, which spares the blocks that follow many calls."""
        run: list[Samples] = []
        for batch in super().push(piece):
            if run and not _follows_on(run[-1], batch):
                yield _joined(run)
                run = []
            run.append(batch)
        if run:
            yield _joined(run)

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
        spikes = find_spikes(recorded, scales)
        scaled = np.where(spikes, 0, recorded)
        unit = np.float32(np.abs(scaled).max())  # a recording may have any scale
        if not 1e-30 < unit < np.inf:
            return None
        scaled /= unit
        left, carriers = _without_narrow_signals(scaled, scales)
        left, blanked = _without_noise(left, carriers, scales)
        changed = (left != scaled) | spikes
        if not changed[kept].any():
            return None
        np.copyto(row, left * unit, where=changed & finite)
        lost = np.subtract(recorded, left * unit, dtype=np.complex128)
        powers = [power_of(carrier.samples[kept]).mean() for carrier in carriers]
        return Removed(
            power=float(power_of(lost[kept]).mean()),
            left=float(power_of(left[kept]).mean()) * float(unit) ** 2,
            frequencies=np.array([carrier.frequency for carrier in carriers]),
            powers=np.array(powers, np.float64) * float(unit) ** 2,
            blanked=float((blanked | spikes)[kept].mean()),
        )


def _follows_on(before: Samples, piece: Samples) -> bool:
    length = before.samples.shape[1]
    due = (
        before.start + length,
        before.origin + length * before.stride,
        before.stride,
        before.carrier,
        before.epoch,
    )
    is_clean = before.removed is None and piece.removed is None
    return is_clean and (piece.start, piece.origin, piece.stride, piece.carrier, piece.epoch) == due


def _joined(run: list[Samples]) -> Samples:
    return replace(run[0], samples=np.concatenate([piece.samples for piece in run], axis=1))


def _without_narrow_signals(row: Complexes, scales: Scales) -> tuple[Complexes, list[Carrier]]:
    rest, carriers = subtract_carriers(row, scales)
    if not carriers:
        return suppress_bands(row, scales), []
    # A carrier that had no noise leaves rounding errors, which could pass for a signal.
    rest[moving_mean(power_of(rest), scales.cell) < _ROUNDING * power_of(row)] = 0
    left = suppress_bands(rest, scales)
    is_sweep = sum(np.mean(carrier.samples != 0) < _BRIEFLY for carrier in carriers) >= _SWEEP
    if is_sweep or power_of(rest - left).sum() > _POORLY_FITTED * power_of(row - rest).sum():
        return suppress_bands(row, scales), []
    return left, carriers


def _without_noise(
    row: Complexes, carriers: list[Carrier], scales: Scales
) -> tuple[Complexes, Flags]:
    """`row` without impulses and its strongest carrier's noise, and where the impulses were."""
    is_impulsive = has_impulses(row, scales)
    if not (carriers or is_impulsive):
        return row, np.zeros(len(row), np.bool_)
    strongest = carriers[0].samples if carriers else np.zeros_like(row)
    powers, squares = carrier_noise(row, strongest, scales)
    impulses = impulse_powers(row, powers, scales) if is_impulsive else np.zeros_like(powers)
    return subtract_noise(row, powers + impulses, squares, scales), impulses > 0


def _batch_symbols(frame_symbols: int) -> int:
    fewest, most = _BATCH_SYMBOLS
    if frame_symbols < fewest:
        return most // frame_symbols * frame_symbols
    return next((size for size in range(most, fewest - 1, -1) if frame_symbols % size == 0), most)
