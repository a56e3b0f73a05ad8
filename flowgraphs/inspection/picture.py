"""The spectrum, the power of each slot, and one slot's scatter plot at each cancellation step."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from flowgraphs.inspection.examination import Examination
from flowgraphs.inspection.steps import Step, cancellation_steps
from flowgraphs.plotting.scatter import draw_samples, draw_scatter
from flowgraphs.plotting.style import GREY, figure_in, literal, look
from tinsic_dsp import Waveform
from tinsic_dsp.arrays import Complexes, Doubles
from tinsic_dsp.frames import Decoded, Slots
from tinsic_dsp.frontend.survey import Spectrum
from tinsic_dsp.windows import Window

_COLUMNS = 4
_ROW_INCHES = 3.0
_MOST_STEPS = 16
_ENVELOPE_POINTS = 500
_TELLING_USERS = 3  # with the empty slot at the end, they fill one row of scatter plots


def draw_examination(
    path: Path,
    title: str,
    seen: Examination,
    waveform: Waveform,
    sample_rate: float | None,
    slot: int | None = None,
) -> None:
    """Save the picture. The scatter plots are of `slot` in the first frame, or of a telling one."""
    steps: list[Step] = []
    if seen.frames:
        frame, slot = (0, slot) if slot is not None else _telling_slot(seen)
        steps = cancellation_steps(seen.frames[frame], slot, seen.receiver)[:_MOST_STEPS]
    rows = math.ceil(len(steps) / _COLUMNS)
    with figure_in(path, (10, _ROW_INCHES * (1 + rows))) as figure:
        figure.suptitle(literal(title))
        grid = figure.add_gridspec(2, height_ratios=[_ROW_INCHES, _ROW_INCHES * rows or 1e-3])
        left, right = figure.add_subfigure(grid[0]).subplots(1, 2)
        _draw_spectrum(left, seen.samples.spectrum, sample_rate)
        if seen.frames and isinstance(seen.frames[0], Window):
            _draw_bursts(right, seen.decoded, sample_rate or 1.0)
        elif seen.frames:
            _draw_powers(right, [frame for frame in seen.frames if isinstance(frame, Slots)])
        else:
            _draw_envelope(right, seen.samples.excerpt)
        if steps:
            place = "slot" if waveform.is_slotted else "bursts that begin in part"
            name = f"Frame {seen.frames[frame].frame}, {place} {slot}"
            _draw_steps(figure.add_subfigure(grid[1]), name, steps, waveform)


def _telling_slot(seen: Examination) -> tuple[int, int]:
    """The frame's index and the slot with a handful of decoded users; the clearest breaks ties."""
    slots = seen.frames[0].layout.slots
    users = np.array([np.bincount(decoded.slot, minlength=slots) for decoded in seen.decoded])
    powers = np.array([np.bincount(x.slot, x.snr_db, minlength=slots) for x in seen.decoded])
    misfit = np.where(users > 0, np.abs(users - _TELLING_USERS), np.inf)
    return divmod(int(np.lexsort((-powers.ravel(), misfit.ravel()))[0]), slots)


def _slot_powers(frame: Slots) -> Doubles:
    return _mean_power(frame.received.reshape(frame.layout.slots, -1))


def _mean_power(rows: Complexes) -> Doubles:
    return np.asarray(np.square(np.abs(rows), dtype=np.float64).mean(axis=1))


def _decibels(power: Doubles) -> Doubles:
    """Leaves a gap in the line where there is no power."""
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def _draw_spectrum(axes: Axes, spectrum: Spectrum, sample_rate: float | None) -> None:
    scale, unit = (sample_rate / 1e3, "kHz") if sample_rate else (1, "cycles per sample")
    axes.plot(scale * spectrum.frequencies, _decibels(spectrum.density), color=look(0)["color"])
    axes.set(title="Spectrum", xlabel=f"Offset from the centre ({unit})", ylabel="Power (dB)")
    axes.set_xlim(-scale / 2, scale / 2)
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, high - 15), high + 2)  # so that a flat spectrum looks flat


def _draw_powers(axes: Axes, frames: list[Slots]) -> None:
    axes.set(title="Power per slot", xlabel="Frame", ylabel="Power (dB)")
    for frame in frames:
        layout = frame.layout
        edges = (
            frame.frame + np.arange(layout.slots + 1) * layout.slot_symbols / layout.frame_symbols
        )
        powers, noise = _decibels(_slot_powers(frame)), _decibels(np.full(2, frame.noise))
        axes.plot(edges, [*powers, powers[-1]], ds="steps-post", color=look(0)["color"])
        axes.plot([frame.frame, frame.frame + 1], noise, "--", color=GREY)
    axes.legend(["slots", "idle symbols"], loc="upper right", ncols=2)
    axes.locator_params(axis="x", integer=True, min_n_ticks=2)
    axes.margins(y=0.15)


def _draw_bursts(axes: Axes, decoded: list[Decoded], sample_rate: float) -> None:
    start, carrier, snr_db = (
        np.concatenate([getattr(frame, name) for frame in decoded])
        for name in ("start", "carrier", "snr_db")
    )
    points = axes.scatter(start / sample_rate, carrier * sample_rate / 1e3, 9, snr_db, lw=0)
    axes.figure.colorbar(points, label="SNR (dB)")
    axes.set(title="Bursts decoded", xlabel="Time (s)", ylabel="Carrier offset (kHz)")


def _draw_envelope(axes: Axes, samples: Complexes) -> None:
    block = max(len(samples) // _ENVELOPE_POINTS, 1)
    powers = _mean_power(samples[: len(samples) // block * block].reshape(-1, block))
    axes.plot(block * np.arange(len(powers)), _decibels(powers), color=look(0)["color"])
    axes.set(title="Power (no frame found)", xlabel="Sample", ylabel="Power (dB)")


def _draw_steps(figure: SubFigure, name: str, steps: list[Step], waveform: Waveform) -> None:
    part = ", first antenna" * (len(steps[0].residual) > 1) + ", first hop" * (waveform.hops > 1)
    fitted = waveform.modulation.is_real
    figure.suptitle(f"{name}{part}: samples" + ", and the EM fit at 1σ and 2σ" * fitted)
    cancelled = 0
    for index, step in enumerate(steps):
        axes = figure.add_subplot(math.ceil(len(steps) / _COLUMNS), _COLUMNS, index + 1)
        samples = step.residual[0, : waveform.layout.hop_symbols]
        if np.isfinite(samples).all() and samples.any():
            (draw_scatter if fitted else draw_samples)(axes, samples)
        axes.set_title(f"{cancelled} cancelled, {step.found or 'none'} found")
        cancelled += step.found
