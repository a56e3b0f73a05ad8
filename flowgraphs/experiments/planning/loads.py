"""Three ways to estimate the PUPE at a load, all with one signature, for a search to call."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from flowgraphs.experiments.estimates.mixing import likely_orders, mix
from flowgraphs.experiments.estimates.points import Estimate, Point, Stop
from flowgraphs.experiments.running.sweep import Sweep

Probe = tuple[int, float]  # a number of users, and an Eb/N0 in dB
Measure = Callable[[Sweep, Collection[Probe], Stop], dict[Probe, Estimate]]

_PILOT_FRAMES = 4


def measure_directly(sweep: Sweep, probes: Collection[Probe], stop: Stop) -> dict[Probe, Estimate]:
    """Simulate frames with that many users."""
    return _estimates(sweep, {probe: Point(*probe) for probe in probes}, stop)


def measure_per_slot(sweep: Sweep, probes: Collection[Probe], stop: Stop) -> dict[Probe, Estimate]:
    """Simulate frames with that many users in every slot."""
    points = {probe: _in_each_slot(sweep, *probe) for probe in probes}
    return _estimates(sweep, points, stop)


def measure_by_mixing(sweep: Sweep, probes: Collection[Probe], stop: Stop) -> dict[Probe, Estimate]:
    """Simulate each collision order once for all the loads, and mix by the binomial distribution.

    `stop.frames` limits each order. The precision is asked of the mixture, so a first few frames
    show how much of the error each order causes, and an order that causes little stops early.
    """
    slots = sweep.experiment.origin.slots
    parts = {
        (users, ebn0_db): {
            _in_each_slot(sweep, order, ebn0_db): weight
            for order, weight in likely_orders(users, slots).items()
        }
        for users, ebn0_db in probes
    }
    stops = {point: stop for weights in parts.values() for point in weights}
    if stop.precision is not None:
        pilot = sweep.measure(dict.fromkeys(stops, Stop(min(_PILOT_FRAMES, stop.frames))))
        most_pupe = {point: score.pupe_interval()[1] for point, score in pilot.items()}
        fractions = _largest_fractions(parts.values(), most_pupe)
        stops = {
            point: replace(stop, precision=stop.precision / math.sqrt(fraction))
            for point, fraction in fractions.items()
        }
    scores = sweep.measure(stops)
    return {
        probe: mix(probe[0], slots, {point.per_slot: scores[point] for point in weights})
        for probe, weights in parts.items()
    }


def _largest_fractions(
    mixtures: Collection[Mapping[Point, float]], pupe: Mapping[Point, float]
) -> dict[Point, float]:
    """For each point, the largest fraction of any mixture's error that it causes."""
    fractions = dict.fromkeys(pupe, 0.0)
    for weights in mixtures:
        total = sum(weight * pupe[point] for point, weight in weights.items())
        for point, weight in weights.items():
            fractions[point] = max(fractions[point], weight * pupe[point] / total)
    return fractions


def _in_each_slot(sweep: Sweep, users: int, ebn0_db: float) -> Point:
    return Point.in_each_slot(users, sweep.experiment.origin.slots, ebn0_db)


def _estimates(sweep: Sweep, points: Mapping[Probe, Point], stop: Stop) -> dict[Probe, Estimate]:
    scores = sweep.measure(dict.fromkeys(points.values(), stop))
    return {probe: Estimate.of(scores[point]) for probe, point in points.items()}
