"""A frame's users by slot and gain, each marked with its fate."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator

from flowgraphs.plotting.style import axes_for
from tinsic_dsp.errors import InputError
from tinsic_dsp.fates import Fate

_LOSSES = {
    Fate.FADE: ("v", "#000000"),
    Fate.INTERFERENCE: ("X", "#D55E00"),
    Fate.MISSED: ("s", "#CC79A7"),
    Fate.DROPPED: ("D", "#882255"),
    Fate.SAME_PAYLOAD: ("P", "#E69F00"),
}

_COLUMNS = {"frame", "slot", "gain_db", "pass", "fate"}

_Rows = Sequence[Mapping[str, Any]]


def plot_fates(
    fates: _Rows,
    frame: int | None = None,
    out: str | os.PathLike[str] | None = None,
    axes: Axes | None = None,
) -> Axes:
    """Draw one `frame` of the table from `user_fates`; by default the one that lost the most.

    The table may have become a pandas DataFrame.
    """
    fates = fates.to_dict("records") if hasattr(fates, "to_dict") else fates
    if not all(isinstance(row, Mapping) and row.keys() >= _COLUMNS for row in fates):
        raise InputError("`fates` must be a table from `user_fates()`")
    lost = dict.fromkeys((row["frame"] for row in fates), 0)
    for row in fates:
        lost[row["frame"]] += row["fate"] != Fate.DECODED
    if frame is None:
        frame = max(lost, key=lost.__getitem__, default=0)
    if frame not in lost:
        raise InputError(f"no user sent in frame {frame}, so there is nothing to draw")
    rows = [row for row in fates if row["frame"] == frame]
    if all(math.isnan(row["gain_db"]) for row in rows):
        raise InputError("the channel attaches no Fading, so the users' gains cannot be drawn")

    with axes_for(Path(out) if out else None, (8.0, 4.0), axes) as drawn:
        _draw_decoded(drawn, [row for row in rows if row["fate"] == Fate.DECODED])
        for fate, (marker, colour) in _LOSSES.items():
            if chosen := [row for row in rows if row["fate"] == fate]:
                label = f"{fate} ({len(chosen)})"
                drawn.scatter(
                    *_places(chosen), s=22, marker=marker, color=colour, lw=0, label=label
                )
        drawn.set(xlabel="Slot", ylabel="Received power over $N_0$, per symbol (dB)")
        drawn.set_title(f"Frame {frame}: {lost[frame]} of {len(rows)} users lost")
        drawn.xaxis.set_major_locator(MaxNLocator(integer=True))
        drawn.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=4, frameon=False)
    return drawn


def _draw_decoded(axes: Axes, rows: _Rows) -> None:
    if not rows:
        return
    passes = [int(row["pass"]) if (row["pass"] or 0) > 0 else 1 for row in rows]  # None or NaN
    colours = colormaps["viridis"]
    steps = BoundaryNorm([number + 0.5 for number in range(max(*passes, 2) + 1)], colours.N)
    label = f"{Fate.DECODED} ({len(rows)})"
    dots = axes.scatter(*_places(rows), s=14, c=passes, cmap=colours, norm=steps, lw=0, label=label)
    axes.figure.colorbar(dots, ax=axes, label="Decoded in pass", ticks=MaxNLocator(integer=True))


def _places(rows: _Rows) -> tuple[list[int], list[float]]:
    return [row["slot"] for row in rows], [row["gain_db"] for row in rows]
