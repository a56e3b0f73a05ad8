"""Measured curves with their error bars, and bounds, on matplotlib axes."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from flowgraphs.experiments.estimates.crossing import Crossing
from flowgraphs.experiments.estimates.points import Estimate

_BOUND_POINTS = 60


def draw_pupe(axes: Axes, curve: Mapping[Any, Estimate], label: str, **look: Any) -> None:
    """A curve of PUPE. A point with no errors is an arrow down from its upper limit."""
    seen = {x: at for x, at in curve.items() if at.pupe > 0}
    bars = [[at.pupe - at.low for at in seen.values()], [at.high - at.pupe for at in seen.values()]]
    axes.errorbar(list(seen), [at.pupe for at in seen.values()], bars, label=label, **look)
    if limits := {x: at.high for x, at in curve.items() if at.pupe == 0}:
        highs = np.array(list(limits.values()))
        colour = look.get("color")
        axes.errorbar(list(limits), highs, highs / 3, uplims=True, fmt="_", color=colour)
    # Under a decade, a log scale has too few ticks to read.
    axes.set_yscale("log" if axes.dataLim.ymax > 10 * axes.dataLim.ymin else "linear")
    axes.set_ylabel("Per-user probability of error")
    axes.grid(which="minor", color="#f0f0f0")


def draw_required(axes: Axes, crossings: Mapping[int, Crossing], label: str, **look: Any) -> None:
    """The Eb/N0 that each load needs. An interval's open side is drawn as an arrow."""
    found = {users: at for users, at in sorted(crossings.items()) if math.isfinite(at.ebn0_db)}
    middle = np.array([at.ebn0_db for at in found.values()])
    below = middle - [at.low_db for at in found.values()]
    above = np.array([at.high_db for at in found.values()]) - middle
    bars = np.nan_to_num([below, above], posinf=0.0)
    axes.errorbar(list(found), middle, bars, label=label, **look)
    users = np.array(list(found))
    for side, arrow in ((below, "uplims"), (above, "lolims")):
        if (unbounded := np.isinf(side)).any():
            extra: dict[str, Any] = {arrow: True, "fmt": "none", "color": look.get("color")}
            axes.errorbar(users[unbounded], middle[unbounded], 0.4, **extra)


def trace_bound(bound: Callable[[int], float], most_users: int) -> dict[int, float]:
    """A bound's Eb/N0 from 1 user to `most_users`, or to the last load for which it is finite."""
    curve: dict[int, float] = {}
    for users in np.unique(np.linspace(1, most_users, _BOUND_POINTS).round()).astype(int).tolist():
        if (ebn0_db := bound(users)) == math.inf:
            return curve | _approach_wall(bound, max(curve, default=0), users)
        curve[users] = ebn0_db
    return curve


def _approach_wall(bound: Callable[[int], float], served: int, refused: int) -> dict[int, float]:
    curve = {}
    while refused - served > 1:
        middle = (served + refused) // 2
        if (ebn0_db := bound(middle)) == math.inf:
            refused = middle
        else:
            served, curve[middle] = middle, ebn0_db
    return curve
