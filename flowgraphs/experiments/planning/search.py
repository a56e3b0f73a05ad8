"""Searching for the Eb/N0 that gives a target PUPE, for several loads side by side.

Short runs find the crossing roughly, between −30 and 40 dB. Full runs then move outwards until one
interval lies wholly above the target and one wholly under it. Lines through log PUPE and through
the ends of its intervals give the Eb/N0 and its interval. This assumes that PUPE falls as energy
rises. Near a load that no energy serves, the estimate leans high.
"""

import math
from collections.abc import Callable, Collection, Generator, Mapping

from flowgraphs.experiments.estimates.crossing import Crossing, clear_ends, find_crossing
from flowgraphs.experiments.estimates.points import Estimate, Stop

LOWEST_DB, HIGHEST_DB = -30.0, 40.0
# Every Eb/N0 tried is a multiple of this, so that later searches can use the same rows.
_STEP_DB = 0.125
_BRACKET_DB = 0.5
_ROUGH_FACTOR = 3
# With one fade to a codeword, PUPE falls by this fraction for each dB.
_USUAL_SLOPE = 0.2

_Probe = tuple[int, float]
_Measure = Callable[[Collection[_Probe], Stop], Mapping[_Probe, Estimate]]
_Curve = dict[float, Estimate]
# Yields the Eb/N0 values to measure next, and finds them in its curve when it is resumed.
_Walk = Generator[list[float], None, None]


def search(
    measure: _Measure, starts: Mapping[int, float], target: float, stop: Stop
) -> dict[int, Crossing]:
    """Find the crossing for each load in `starts`, which gives the Eb/N0 to begin at.

    Short runs locate it. Then full runs to `stop` move outwards from there, until one is clearly
    above the target and one clearly under it.
    """
    rough: dict[int, _Curve] = {load: {} for load in starts}
    walks = {load: _locate(rough[load], target, start) for load, start in starts.items()}
    _follow(walks, rough, measure, _rough_stop(stop))
    fine: dict[int, _Curve] = {load: {} for load in starts}
    walks = {load: _refine(fine[load], target, rough[load], stop) for load in starts}
    _follow(walks, fine, measure, stop)
    return {load: find_crossing(rough[load] | fine[load], target) for load in starts}


def _rough_stop(stop: Stop) -> Stop:
    precision = None if stop.precision is None else stop.precision * _ROUGH_FACTOR
    return Stop(min(stop.frames, max(4, stop.frames // _ROUGH_FACTOR**2)), precision)


def _follow(
    walks: Mapping[int, _Walk], curves: Mapping[int, _Curve], measure: _Measure, stop: Stop
) -> None:
    """Advance all walks in step, so that the workers have every load's probes to share."""
    while probes := [(load, db) for load, walk in walks.items() for db in next(walk, [])]:
        for (load, db), estimate in measure(probes, stop).items():
            curves[load][db] = estimate


def _locate(curve: _Curve, target: float, start: float) -> _Walk:
    """Stride away from `start` until the target is passed, then halve the bracket."""
    here, stride = _on_grid(start), _BRACKET_DB
    while here not in curve:
        yield [here]
        low, high = _bracket(curve, target)
        if high - low <= _BRACKET_DB:
            return
        if math.isfinite(high - low):
            here = _on_grid((low + high) / 2)
        else:
            here = _on_grid(low + stride if math.isfinite(low) else high - stride)
            stride *= 2


def _refine(curve: _Curve, target: float, rough: _Curve, stop: Stop) -> _Walk:
    """Enclose the `rough` crossing, so tightly that the curve's bend does not matter."""
    centre, slope = _guess(rough, target)
    nearest = rough[min(rough, key=lambda db: abs(db - centre))]
    precision = stop.precision or nearest.precision / _ROUGH_FACTOR
    # Three half-intervals out is usually clear. A rough slope is trusted only by half.
    reach = 3 * precision / max(_USUAL_SLOPE, slope / 2)
    yield from _enclose(curve, target, centre, min(max(reach, _STEP_DB), 4 * _BRACKET_DB))
    while True:
        found, (too_low, enough) = find_crossing(curve, target), clear_ends(curve, target)
        width = max(found.high_db - found.low_db, _STEP_DB)
        if not 4 * width < enough - too_low < math.inf:
            return
        closer = {_on_grid(found.ebn0_db + side * width) for side in (-1, 1)} - curve.keys()
        if not closer:
            return
        yield sorted(closer)


def _enclose(curve: _Curve, target: float, centre: float, reach: float) -> _Walk:
    """Step out from `centre` on each side, until that side is clear of the target."""
    too_low, enough = -math.inf, math.inf
    while math.isinf(enough - too_low):
        sides = [side for side, end in ((-1, too_low), (1, enough)) if math.isinf(end)]
        wanted = {_on_grid(centre + side * reach) for side in sides} - curve.keys()
        if not wanted:
            return
        yield sorted(wanted)
        too_low, enough = clear_ends(curve, target)
        reach *= 2


def _bracket(curve: _Curve, target: float) -> tuple[float, float]:
    low = max((db for db, at in curve.items() if at.pupe > target), default=-math.inf)
    return low, min((db for db in curve if db > low), default=math.inf)


def _guess(curve: _Curve, target: float) -> tuple[float, float]:
    """Where the curve seems to cross, and by what fraction of the target it falls there each dB."""
    low, high = _bracket(curve, target)
    if math.isinf(high - low):
        return (low if math.isfinite(low) else high), 0.0
    fall = (curve[low].pupe - curve[high].pupe) / (high - low)
    return low + (curve[low].pupe - target) / fall, fall / target


def _on_grid(ebn0_db: float) -> float:
    return round(min(max(ebn0_db, LOWEST_DB), HIGHEST_DB) / _STEP_DB) * _STEP_DB
