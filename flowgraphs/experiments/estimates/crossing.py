"""The Eb/N0 at which a measured curve crosses a target PUPE, with an interval."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from flowgraphs.experiments.estimates.points import Estimate

Curve = Mapping[float, Estimate]  # by Eb/N0 in dB

# Runs that stop at one precision differ by less than this factor, and a search's trials by more.
_LONGER = 1.5


@dataclass(frozen=True)
class Crossing:
    """An Eb/N0 and its 95% interval. What the measured range does not hold is infinite."""

    ebn0_db: float
    low_db: float
    high_db: float
    sent: int
    false_alarm_rate: float


def clear_ends(curve: Curve, target: float) -> tuple[float, float]:
    """The last Eb/N0 that is clearly too low and the next that is clearly enough, or ∓infinity."""
    too_low = max((db for db, at in curve.items() if at.low > target), default=-math.inf)
    enough = (db for db, at in curve.items() if at.high < target and db > too_low)
    return too_low, min(enough, default=math.inf)


def find_crossing(curve: Curve, target: float) -> Crossing:
    """Fit a line to log PUPE between the `clear_ends`, and two more to its interval's ends.

    Neighbouring points share their random draws, so the fit is not taken to narrow the interval.
    """
    curve = _without_rough_points(curve, target)
    too_low, enough = clear_ends(curve, target)
    near = {db: at for db, at in sorted(curve.items()) if too_low <= db <= enough and at.sent}
    sent = sum(at.sent for at in near.values())
    false_alarms = sum(at.false_alarm_rate * at.sent for at in near.values())
    # A point with no errors is taken to have half of one, which keeps its logarithm finite.
    middle, low, high = (
        _root(near, [max(getattr(at, name), 0.5 / at.sent) for at in near.values()], target)
        for name in ("pupe", "low", "high")
    )
    if math.isfinite(too_low) and math.isfinite(enough):
        middle, low, high = (min(max(root, too_low), enough) for root in (middle, low, high))
    low = max(min(low, middle), too_low) if math.isfinite(too_low) else -math.inf
    high = min(max(high, middle), enough) if math.isfinite(enough) else math.inf
    return Crossing(middle, min(low, max(curve)), high, sent, false_alarms / max(sent, 1))


def _without_rough_points(curve: Curve, target: float) -> Curve:
    """Leave out each short run that lies between longer ones, if the rest enclose the crossing.

    Such a run would widen the interval, and one that is clear of the target by chance would cut it.
    """
    places = sorted(curve)
    sent = np.array([curve[db].sent for db in places], float)
    around = np.minimum(np.maximum.accumulate(sent), np.maximum.accumulate(sent[::-1])[::-1])
    kept = {db: curve[db] for db in compress(places, _LONGER * sent >= around)}
    return kept if all(map(math.isfinite, clear_ends(kept, target))) else curve


def _root(near: Curve, values: Sequence[float], target: float) -> float:
    """Where the line through `values` meets the target; ±infinity if they stay on one side."""
    if all(value > target for value in values):
        return math.inf
    if all(value <= target for value in values):
        return -math.inf
    places = list(near)
    weights = np.sqrt([at.sent for at in near.values()])
    slope, offset = np.polyfit(places, np.log(np.divide(values, target)), 1, w=weights)
    root = -offset / slope if slope < 0 else np.mean(places)
    return float(np.clip(root, places[0], places[-1]))
