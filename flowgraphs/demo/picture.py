"""The start of the recording as the antenna heard it, above the messages that were in it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from flowgraphs.plotting.style import figure_in, literal
from flowgraphs.view.waterfall import Waterfall
from tinsic_dsp.iq import Recording
from tinsic_dsp.iq.messages import Message

_SHOWN_MS = 55.0
_COLUMNS = 400
_GAP_MS = 0.15  # between two bars in a row
_LIGHT_SHADES = 0.55  # of the colour scale, above which a bar takes dark text


def draw_reception(path: Path, recording: Recording, messages: Sequence[Message]) -> None:
    """Save the picture of an unslotted recording, which must carry its waveform and rates."""
    waveform, symbol_rate = recording.metadata.waveform, recording.metadata.symbol_rate
    assert waveform
    assert symbol_rate
    with figure_in(path, (9.5, 5.6)) as figure:
        heard, read = figure.subplots(2, sharex=True, height_ratios=(2, 3))
        _draw_waterfall(heard, recording)
        _draw_messages(read, messages, 1e3 * waveform.slot_symbols / symbol_rate)
        read.set(xlim=(0, _SHOWN_MS), xlabel="Time (ms)")


def _draw_waterfall(axes: Axes, recording: Recording) -> None:
    per_ms = (recording.metadata.sample_rate or 1.0) / 1e3
    waterfall = Waterfall(1, _SHOWN_MS * per_ms)
    waterfall.add(next(recording.chunks()).samples[0], 0)
    spectrogram = waterfall.spectrogram(0, _SHOWN_MS * per_ms, _COLUMNS).smoothed()
    decibels = 10 * np.log10(spectrogram.power.T)
    decibels -= np.nanpercentile(decibels, 20)
    extent = 0, decibels.shape[1] * spectrogram.column_samples / per_ms, -per_ms / 2, per_ms / 2
    image = axes.imshow(decibels, "magma", aspect="auto", origin="lower", extent=extent, vmin=-3)
    axes.figure.colorbar(image, label="Power over noise (dB)", pad=0.01, aspect=10)
    axes.set(title="What the antenna heard", ylabel="Frequency offset (kHz)")
    axes.grid(False)


def _draw_messages(axes: Axes, messages: Sequence[Message], burst_ms: float) -> None:
    """Each burst is a bar in the first row that is free, so the rows show how many collide."""
    shown = sorted((1e3 * (x.time or 0), x.snr_db, x.text or x.payload) for x in messages)
    shown = [row for row in shown if row[0] < _SHOWN_MS]
    snrs = [snr_db for _, snr_db, _ in shown] or [0.0]
    shades, free_from = ScalarMappable(Normalize(min(snrs), max(snrs)), colormaps["viridis"]), [0.0]
    for start, snr_db, text in shown:
        row = next((row for row, time in enumerate(free_from) if time <= start), len(free_from))
        free_from[row : row + 1] = [start + burst_ms + _GAP_MS]
        level = float(np.interp(snr_db, shades.get_clim(), (0, 1)))
        axes.barh(row, burst_ms, left=start, color=shades.cmap(level))
        colour = "black" if level > _LIGHT_SHADES else "white"
        style = {"family": "monospace", "size": 7, "va": "center", "color": colour}
        axes.text(start + _GAP_MS, row, literal(text), fontdict=style, clip_on=True)
    axes.figure.colorbar(shades, ax=axes, label="SNR (dB)", pad=0.01, aspect=15)
    axes.set(title="What the receiver read from it", yticks=[])
    axes.invert_yaxis()
    axes.grid(False)
