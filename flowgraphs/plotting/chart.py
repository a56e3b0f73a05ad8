"""A chart as data, and how it is drawn. Its texts are matplotlib's, so $…$ is mathematics."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes

Limits = tuple[float, float]

_MOST_ENTRIES_INSIDE = 9
_ENTRIES_PER_INCH = 6  # at the legend's font size
_OPEN_ARROW_DB = 0.4


@dataclass(frozen=True)
class Trace:
    """One curve. A measured one has the `low` and `high` end of each point's interval.

    `style` holds matplotlib's keywords. A trace that is not `listed` has no line in the legend.
    """

    label: str
    x: Sequence[float]
    y: Sequence[float]
    low: Sequence[float] | None = None
    high: Sequence[float] | None = None
    style: Mapping[str, Any] = field(default_factory=dict)
    listed: bool = True

    @classmethod
    def through(cls, label: str, points: Mapping[Any, float], **style: Any) -> "Trace":
        """A curve with no intervals, from its y at each x."""
        return cls(label, list(points), list(points.values()), style=style)


@dataclass(frozen=True)
class Chart:
    """Curves on one pair of axes. If `is_rate`, y is an error rate, and 0 means none was seen."""

    traces: Sequence[Trace]
    xlabel: str
    ylabel: str
    is_rate: bool = False
    title: str = ""
    xlim: Limits | None = None
    ylim: Limits | None = None

    @property
    def is_logarithmic(self) -> bool:
        """Under a decade, a logarithmic scale has too few ticks to read."""
        if not self.is_rate:
            return False
        ends = (end for at in self.traces for end in (at.y, at.low or (), at.high or ()))
        values = self.ylim or [value for end in ends for value in end if value > 0]
        return bool(values) and 0 < 10 * min(values) < max(values)


def draw_chart(axes: Axes, chart: Chart, **legend: Any) -> None:
    """Draw `chart`. `legend` holds keywords that place its legend."""
    earlier, _ = axes.get_legend_handles_labels()
    drawn = [(trace, _draw_trace(axes, trace, chart.is_rate)) for trace in chart.traces]
    if chart.is_logarithmic:
        axes.set_yscale("log")
        axes.grid(which="minor", color="#f0f0f0")
    axes.set(xlabel=chart.xlabel, ylabel=chart.ylabel)
    optional = {"title": chart.title, "xlim": chart.xlim, "ylim": chart.ylim}
    axes.set(**{name: value for name, value in optional.items() if value})
    handles = [*earlier, *(handle for trace, handle in drawn if trace.listed)]
    axes.legend(handles=handles, **(legend or _legend_place(axes, len(handles))))


def _legend_place(axes: Axes, entries: int) -> dict[str, Any]:
    if entries <= _MOST_ENTRIES_INSIDE:
        return {}
    fitting = _ENTRIES_PER_INCH * axes.figure.figure.get_figheight()
    smaller = {"fontsize": max(3.0, 7 * fitting / entries)} if entries > fitting else {}
    return {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "borderaxespad": 0, **smaller}


def _draw_trace(axes: Axes, trace: Trace, is_rate: bool) -> Any:
    """A rate of 0 is an arrow down from its upper limit, and an open interval is an arrow too."""
    label = trace.label if trace.listed else None
    if trace.low is None or trace.high is None:
        return axes.plot(trace.x, trace.y, label=label, **trace.style)[0]
    x, y, low, high = (
        np.array(values, float) for values in (trace.x, trace.y, trace.low, trace.high)
    )
    seen = (y > 0) | (not is_rate)
    bars = np.nan_to_num([y - low, high - y], posinf=0.0)[:, seen]
    handle = axes.errorbar(x[seen], y[seen], bars, label=label, **trace.style)
    colour = trace.style.get("color")
    if not seen.all():
        axes.errorbar(x[~seen], high[~seen], high[~seen] / 3, uplims=True, fmt="_", color=colour)
    for is_open, arrow in ((low == -math.inf, "uplims"), (high == math.inf, "lolims")):
        if is_open.any():
            extra: dict[str, Any] = {arrow: True, "fmt": "none", "color": colour}
            axes.errorbar(x[is_open], y[is_open], _OPEN_ARROW_DB, **extra)
    return handle
