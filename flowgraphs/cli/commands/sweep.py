"""`tinsic sweep`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

from flowgraphs.cli.options.common import Antennas, Json, RoleOptions, Seed, flag, option
from flowgraphs.cli.options.sweep import PointOptions, WorkerOptions
from flowgraphs.cli.output import guard_outputs, note, print_json, print_table
from flowgraphs.cli.progress import progress
from flowgraphs.experiments.estimates.crossing import Crossing
from flowgraphs.experiments.estimates.points import Estimate, Point
from flowgraphs.experiments.planning.loads import Probe
from flowgraphs.experiments.planning.search import search
from flowgraphs.experiments.results.store import open_results
from flowgraphs.experiments.running.batch import check_point
from flowgraphs.experiments.running.experiment import Experiment
from flowgraphs.experiments.running.sweep import Sweep
from flowgraphs.experiments.running.workers import LostWorkerError
from flowgraphs.roles import Setup
from tinsic_dsp.scoring import Score

_Record = dict[str, Any]


def sweep(
    points: PointOptions,
    roles: RoleOptions,
    place: WorkerOptions,
    seed: Seed = 0,
    antennas: Antennas = 1,
    out: Annotated[
        Path | None, option("--out", "FILE.csv", "Add the counts to this file, and resume from it.")
    ] = None,
    label: Annotated[str | None, option("--label", "TEXT", "The curves' name in plots.")] = None,
    force: Annotated[bool, flag("--force", "Empty the file first, and so begin again.")] = False,
    as_json: Json = False,
) -> None:
    """Measure error rates over users and Eb/N0, or search for the Eb/N0 that a PUPE needs.

    With --out, a sweep that was stopped in any way resumes when it is run again.
    """
    setup = roles.setup()
    experiment = Experiment.of(setup, seed, antennas, label, place.runner)
    for point in points.extremes(experiment.origin.slots):
        check_point(experiment, point)
    if out:
        guard_outputs(out, force=True)
    with (
        _explaining_a_death(setup, out),
        place.start() as workers,
        open_results(out, afresh=force) as results,
    ):
        running = Sweep(experiment, results, workers, progress)
        try:
            _print(_run(running, points), as_json)
        except KeyboardInterrupt:
            _print([_counted(*item) for item in running.scores.items()], as_json)
            note("interrupted; the same command resumes" if out else "interrupted")
            raise


@contextmanager
def _explaining_a_death(setup: Setup, out: Path | None) -> Iterator[None]:
    """Add the suspects, which are the blocks that --block chose, and the way to go on."""
    try:
        yield
    except LostWorkerError as error:
        chosen = ", ".join(setup.block_class(role).__name__ for role in setup.blocks)
        suspects = f", perhaps {chosen}" if chosen else ""
        advice = f". Finished batches are in {out}, and the same command resumes" if out else ""
        raise LostWorkerError(f"{error}{suspects}{advice}") from None


def _run(running: Sweep, points: PointOptions) -> list[_Record]:
    load_name = "per_slot" if points.per_slot else "users"
    if points.target_pupe is not None:
        starts = dict.fromkeys(points.loads, fmean(points.ebn0_values))
        found = search(partial(points.measure, running), starts, points.target_pupe, points.stop)
        return [{load_name: load, **_crossed(crossing)} for load, crossing in found.items()]
    probes = [(load, ebn0_db) for load in points.loads for ebn0_db in points.ebn0_values]
    estimates = points.measure(running, probes, points.stop)
    if points.mix:
        return [_mixed(*item) for item in estimates.items()]
    return [_counted(*item) for item in running.scores.items()]


def _counted(point: Point, score: Score) -> _Record:
    load = {"users": point.users} | ({"per_slot": point.per_slot} if point.per_slot else {})
    counts = {name: getattr(score, name) for name in ("frames", "sent", "missed", "false_alarms")}
    return {**load, "ebn0_db": point.ebn0_db, **counts, **_rate(Estimate.of(score))}


def _mixed(probe: Probe, estimate: Estimate) -> _Record:
    record = {"users": probe[0], "ebn0_db": probe[1], "sent": estimate.sent}
    return {**record, **_rate(estimate), "false_alarm_rate": estimate.false_alarm_rate}


def _rate(estimate: Estimate) -> _Record:
    return {"pupe": estimate.pupe, "pupe_interval": (estimate.low, estimate.high)}


def _crossed(crossing: Crossing) -> _Record:
    return {
        "ebn0_db": crossing.ebn0_db,
        "ebn0_interval_db": (crossing.low_db, crossing.high_db),
        "sent": crossing.sent,
        "false_alarm_rate": crossing.false_alarm_rate,
    }


def _print(records: list[_Record], as_json: bool) -> None:
    if as_json:
        print_json(records)
    elif records:
        headers = [_heading(key) for key in records[0]]
        print_table(headers, ([_cell(value) for value in record.values()] for record in records))


def _heading(key: str) -> str:
    special = {"ebn0_db": "Eb/N0 (dB)", "pupe": "PUPE"}
    return "95% interval" if "interval" in key else special.get(key, key.replace("_", " "))


def _cell(value: Any) -> str:
    if isinstance(value, tuple):
        return " to ".join(map(_cell, value))
    if isinstance(value, int):
        return str(value)
    return f"{value:.4g}" if math.isfinite(value) else "none"
