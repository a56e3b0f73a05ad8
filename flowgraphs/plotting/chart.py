"""A chart as data, and how it is drawn. Its texts are matplotlib's, so $…$ is mathematics."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

Limits = tuple[float, float]

_MOST_ENTRIES_INSIDE = 9
_ENTRIES_PER_INCH = 6  # at the legend's font size
_OPEN_ARROW_DB = 0.4
_LIMIT_ARROW = 1 / 3  # of the upper limit at which it begins


class Arrow(NamedTuple):
    """A vertical arrow from (x, y). If it `is_limit`, it stands for a point with no errors."""

    x: float
    y: float
    rise: float
    is_limit: bool


@dataclass(frozen=True)
class Trace:
    """One curve. A measured one has the `low` and `high` end of each point's interval.

    `style` holds matplotlib's keywords. A trace that is not `listed` has no line in the legend.
    `credit` names the source of somebody else's values.
    """

    label: str
    x: Sequence[float]
    y: Sequence[float]
    low: Sequence[float] | None = None
    high: Sequence[float] | None = None
    style: Mapping[str, Any] = field(default_factory=dict)
    listed: bool = True
    credit: str = ""

    @classmethod
    def through(cls, label: str, points: Mapping[Any, float], **style: Any) -> "Trace":
        """A curve with no intervals, from its y at each x."""
        return cls(label, list(points), list(points.values()), style=style)

    def points(self) -> Iterator[tuple[float, float, float, float]]:
        """Each x and y, with the two ends of its interval."""
        low, high = (self.y if ends is None else ends for ends in (self.low, self.high))
        return zip(self.x, self.y, low, high, strict=True)

    def marks(self, is_rate: bool) -> tuple[list[tuple[float, ...]], list[Arrow]]:
        """The x, y and the bars below and above of each point to draw, and the arrows.

        A rate of 0 is an arrow down from its upper limit, and an interval's open end is an arrow.
        """
        points: list[tuple[float, ...]] = []
        arrows = []
        for x, y, low, high in self.points():
            if is_rate and y <= 0 < high:
                arrows.append(Arrow(x, high, -_LIMIT_ARROW * high, is_limit=True))
                continue
            points.append((x, y, *(at if math.isfinite(at) else 0.0 for at in (y - low, high - y))))
            open_ends = (end for end in (low, high) if math.isinf(end) and math.isfinite(y))
            arrows += [Arrow(x, y, math.copysign(_OPEN_ARROW_DB, end), False) for end in open_ends]
        return points, arrows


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
    def credits(self) -> list[str]:
        """The sources of the curves that are somebody else's."""
        return [trace.credit for trace in self.traces if trace.credit]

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
        axes.set_yscale("log", nonpositive="mask")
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
    label = trace.label if trace.listed else None
    if trace.low is None or trace.high is None:
        return axes.plot(trace.x, trace.y, label=label, **trace.style)[0]
    points, arrows = trace.marks(is_rate)
    x, y, *bars = np.reshape(points, (-1, 4)).T
    handle = axes.errorbar(x, y, bars, label=label, **trace.style)
    for arrow in arrows:
        look: dict[str, Any] = {"uplims" if arrow.rise < 0 else "lolims": True}
        look |= {"fmt": "_" if arrow.is_limit else "none", "color": trace.style.get("color")}
        axes.errorbar(arrow.x, arrow.y, abs(arrow.rise), **look)
    return handle
