import random
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from flowgraphs.experiments.estimates.points import Estimate, Point, Stop
from flowgraphs.experiments.planning.loads import measure_by_mixing, measure_directly
from flowgraphs.experiments.results.store import Results, open_results
from flowgraphs.experiments.running.batch import SlotQuota
from flowgraphs.experiments.running.experiment import Experiment
from flowgraphs.experiments.running.sweep import Sweep
from flowgraphs.experiments.running.workers import InProcess
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tests.flowgraphs.experiments.small import WAVEFORM, new_sweep
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Bursts

POINT = Point(12, 10.0)
STOPS = {POINT: Stop(200, precision=0.3), Point(20, 8.0): Stop(10)}


class Disorderly(InProcess):
    """Many workers that finish in any order."""

    count = 5

    def wait(self, futures):
        return [random.Random(len(futures)).choice(list(futures))]


class Idle(InProcess):
    def submit(self, call):
        pytest.fail("nothing was left to run")


@pytest.mark.parametrize("antennas", [1, 2])
def test_a_point_has_the_counts_of_one_simulation(setup, antennas):
    scores = new_sweep(setup, seed=3, antennas=antennas).measure({POINT: Stop(10)})
    assert scores[POINT] == simulate(setup, Scenario(12, 10.0, 10, 3, antennas), "inline")


def test_a_precision_stops_a_point_at_the_first_batch_that_reaches_it(setup):
    results = Results()
    score = new_sweep(setup, results).measure({POINT: Stop(1000, 0.3)})[POINT]
    before = new_sweep(setup).measure({POINT: Stop(results.rows[-1].first_frame)})[POINT]
    assert Estimate.of(score).precision <= 0.3 < Estimate.of(before).precision


def test_a_point_with_no_errors_stops_at_the_frame_limit(setup):
    point = Point(1, 60.0)
    score = new_sweep(setup).measure({point: Stop(9, 0.3)})[point]
    assert (score.frames, score.missed) == (9, 0)


def test_rows_do_not_depend_on_the_order_in_which_workers_finish(setup):
    orderly, disorderly = Results(), Results()
    new_sweep(setup, orderly).measure(STOPS)
    new_sweep(setup, disorderly, Disorderly()).measure(STOPS)
    assert set(orderly.rows) == set(disorderly.rows)


def test_a_file_cut_at_any_byte_resumes_to_the_same_rows(setup, tmp_path):
    path = tmp_path / "results.csv"

    def run():
        with open_results(path) as results:
            new_sweep(setup, results).measure(STOPS)
        return path.read_bytes()

    whole = run()
    header = whole.index(b"\n")
    for size in (0, 7, header, header + 1, header + 9, len(whole) // 2, -30, -2, -1):
        path.write_bytes(whole[:size])
        assert sorted(run().splitlines()) == sorted(whole.splitlines())


def test_more_frames_add_to_the_rows_and_a_deleted_row_is_run_again(setup):
    results = Results()
    new_sweep(setup, results).measure({POINT: Stop(10)})
    del results.rows[1]
    longer = new_sweep(setup, results).measure({POINT: Stop(15)})
    assert longer == new_sweep(setup).measure({POINT: Stop(15)})
    assert sum(row.score.frames for row in results.rows) == 15
    assert new_sweep(setup, results, Idle()).measure({POINT: Stop(15)}) == longer


def test_progress_rises_to_its_total(setup):
    seen = []

    @contextmanager
    def watch(description, total, done):
        workers.report = lambda: seen.append(done() / total)
        yield
        workers.report()

    class Reporting(InProcess):
        def wait(self, futures):
            self.report()
            return super().wait(futures)

    workers = Reporting()
    Sweep(Experiment.of(setup), Results(), workers, watch).measure({POINT: Stop(20)})
    assert seen == pytest.approx([0, 0.4, 0.8, 1])


@pytest.mark.parametrize("slot_choice", ["random", "hash"])
def test_a_fixed_number_of_users_fills_every_slot(slot_choice):
    point = Point.in_each_slot(2, WAVEFORM.slots, 30.0)
    sweep = new_sweep(Setup(replace(WAVEFORM, slot_choice=slot_choice)))
    score = sweep.measure({point: Stop(8)})[point]
    assert score.sent == 8 * 2 * WAVEFORM.slots
    assert score.pupe < 0.1


def test_the_quota_keeps_each_slots_first_users_and_refuses_a_short_slot():
    slot = np.array([1, 0, 1, 1, 0])
    layout = replace(WAVEFORM, slots=2).layout
    bursts = Bursts(0, layout, np.eye(5, 24, dtype=np.uint8), slot, np.ones((5, 128)))
    assert SlotQuota(2).work(bursts).payloads.argmax(axis=1).tolist() == [1, 4, 0, 2]
    with pytest.raises(InputError, match="slot 0 short"):
        SlotQuota(3).work(bursts)


@pytest.mark.slow
def test_mixed_orders_agree_with_direct_simulation(setup):
    sweep, probes = new_sweep(setup), [(8, 12.0), (42, 12.0)]
    mixed = measure_by_mixing(sweep, probes, Stop(400, 0.15))
    direct = measure_directly(sweep, probes, Stop(400, 0.15))
    for probe in probes:
        assert mixed[probe].precision < 0.17
        assert mixed[probe].low < direct[probe].high
        assert direct[probe].low < mixed[probe].high
    assert mixed[8, 12.0].high < direct[42, 12.0].low
