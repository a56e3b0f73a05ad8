"""Coverage of the 95% intervals, on a model whose errors come in bursts and whose PUPE is known."""

import math

import numpy as np
import pytest

from flowgraphs.experiments.estimates.crossing import find_crossing
from flowgraphs.experiments.estimates.mixing import likely_orders, mix
from flowgraphs.experiments.estimates.points import Estimate, Point, Stop
from flowgraphs.experiments.planning.search import HIGHEST_DB, search
from flowgraphs.experiments.running.tally import batch_end
from tests.flowgraphs.experiments.small import new_sweep
from tinsic_dsp.scoring import Score

SLOTS = 58


def bursty_score(rng, pupe, per_slot, frames):
    """Half of the errors take a whole slot with them."""
    jammed = rng.random((frames, SLOTS)) < pupe / 2
    faded = rng.binomial(per_slot, pupe / (2 - pupe), (frames, SLOTS))
    missed, sent = np.where(jammed, per_slot, faded).sum(axis=1), per_slot * SLOTS
    total, squares = int(missed.sum()), int(missed @ missed)
    return Score(frames, frames * sent, total, 0, frames * sent**2, squares, sent * total)


def stopped_score(rng, pupe, stop):
    score = Score()
    while score.frames < stop.frames_needed(score):
        score += bursty_score(rng, pupe, 8, batch_end(score.frames) - score.frames)
    return score


def covers(estimate, pupe):
    return estimate.low <= pupe <= estimate.high


def falling_pupe(ebn0_db, floor=0.0):
    """Crosses 0.1 at 10.3 dB."""
    return min(0.9, floor + (0.1 - floor) * math.exp(-0.2 * (ebn0_db - 10.3)))


def measure_with(rng, pupe_at):
    return lambda probes, stop: {
        probe: Estimate.of(stopped_score(rng, pupe_at(probe[1]), stop)) for probe in probes
    }


@pytest.mark.parametrize("stop", [Stop(4), Stop(20), Stop(1000, precision=0.12)])
def test_a_points_interval_covers_however_it_stops(stop):
    rng = np.random.default_rng(1)
    hits = [covers(Estimate.of(stopped_score(rng, 0.1, stop)), 0.1) for _ in range(600)]
    assert 0.92 <= np.mean(hits) <= 0.985


def test_taking_messages_as_the_samples_would_not_cover():
    rng = np.random.default_rng(1)
    scores = [bursty_score(rng, 0.1, 8, 20) for _ in range(300)]
    assert np.mean([abs(s.pupe - 0.1) < 1.96 * math.sqrt(0.09 / s.sent) for s in scores]) < 0.8


def test_a_mixtures_interval_covers():
    rng, weights = np.random.default_rng(2), likely_orders(200, SLOTS)
    pupes = {order: 0.05 + 0.01 * order for order in weights}
    truth = sum(weights[order] * pupes[order] for order in weights)
    hits = [
        covers(mix(200, SLOTS, {r: bursty_score(rng, pupes[r], r, 12) for r in weights}), truth)
        for _ in range(200)
    ]
    assert 0.92 <= np.mean(hits) < 1


@pytest.mark.parametrize("floor", [0.0, 0.07])
def test_a_searchs_interval_covers(floor):
    measure = measure_with(np.random.default_rng(3), lambda db: falling_pupe(db, floor))
    starts = dict(enumerate(np.linspace(0, 25, 60)))
    found = search(measure, starts, 0.1, Stop(400, 0.08)).values()
    assert np.mean([at.low_db <= 10.3 <= at.high_db for at in found]) >= 0.92
    assert np.median([at.high_db - at.low_db for at in found]) < 0.11 / (0.1 - floor)
    assert np.mean([at.ebn0_db for at in found]) == pytest.approx(10.3, abs=0.02 / (0.1 - floor))


def test_a_searchs_interval_covers_on_a_waterfall():
    def waterfall(ebn0_db):
        return min(0.9, math.erfc(0.9062 + 0.8 * (ebn0_db + 4.2)) / 2)  # 0.1 at -4.2 dB

    measure = measure_with(np.random.default_rng(5), waterfall)
    found = search(measure, dict(enumerate(np.linspace(-8, 10, 60))), 0.1, Stop(400, 0.08)).values()
    assert np.mean([at.low_db <= -4.2 <= at.high_db for at in found]) >= 0.9


def test_a_search_says_when_no_energy_is_enough():
    measure = measure_with(np.random.default_rng(4), lambda db: 0.3)
    (found,) = search(measure, {700: 10.0}, 0.1, Stop(20)).values()
    assert (found.ebn0_db, found.low_db, found.high_db) == (math.inf, HIGHEST_DB, math.inf)


def test_a_crossing_is_interpolated_in_the_logarithm():
    curve = {db: Estimate(p, p / 2**0.5, p * 2**0.5, 1000) for db, p in ((8.0, 0.2), (12.0, 0.05))}
    found = find_crossing(curve, 0.1)
    assert (found.low_db, found.ebn0_db, found.high_db) == pytest.approx((9, 10, 11))


def test_an_end_that_no_point_is_clear_of_stays_open():
    curve = {8.0: Estimate(0.2, 0.15, 0.25, 1000), 12.0: Estimate(0.09, 0.07, 0.11, 1000)}
    found = find_crossing(curve, 0.1)
    assert 8 < found.low_db < found.ebn0_db < 12
    assert found.high_db == math.inf


@pytest.mark.slow
@pytest.mark.parametrize("frames", [2, 16])
def test_intervals_cover_on_the_real_flowgraph(setup, frames):
    point, stop = Point(30, 14.0), Stop(frames)
    scores = [new_sweep(setup, seed=seed).measure({point: stop})[point] for seed in range(200)]
    pupe = sum(scores, Score()).pupe
    assert 0.9 <= np.mean([covers(Estimate.of(score), pupe) for score in scores]) <= 0.995
