"""`flowgraphs.sweep`, which `tinsic sweep` calls."""

import logging
import numbers
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from flowgraphs.experiments.estimates.crossing import find_crossing
from flowgraphs.experiments.planning.plan import Numbers, SweepPlan, as_counts
from flowgraphs.experiments.planning.search import search
from flowgraphs.experiments.results.series import collect
from flowgraphs.experiments.results.store import open_results
from flowgraphs.experiments.results.table import SweepTable, counted, mixed
from flowgraphs.experiments.running.batch import check_point
from flowgraphs.experiments.running.cluster import cluster_workers
from flowgraphs.experiments.running.experiment import Experiment
from flowgraphs.experiments.running.sweep import Sweep, Watch, unwatched
from flowgraphs.experiments.running.watching import progress_line
from flowgraphs.experiments.running.workers import LostWorkerError, Workers, local_workers
from flowgraphs.roles import Setup
from tinsic_dsp import InputError, Waveform


def sweep(
    setup: Setup | Waveform | str = "paper",
    users: Numbers | None = None,
    ebn0: Numbers | None = None,
    *,
    per_slot: Numbers | None = None,
    target_pupe: float | None = None,
    mix: bool = False,
    frames: int | None = None,
    precision: float | None = None,
    seed: int = 0,
    antennas: int = 1,
    out: str | os.PathLike[str] | None = None,
    label: str | None = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    runner: str = "inline",
    progress: bool | Watch = True,
) -> SweepTable:
    """Measure PUPE at each of `users` and `ebn0`, or search for the Eb/N0 of a `target_pupe`.

    `setup` may hold blocks that were defined in a notebook. The other arguments are the options of
    `tinsic sweep`, which docs/commands.md lists. With `out`, the counts are added to that CSV
    file, and a later call measures only what it lacks.
    """
    plan = SweepPlan.of(
        users=users,
        per_slot=per_slot,
        ebn0=ebn0,
        target_pupe=target_pupe,
        mix=mix,
        frames=frames,
        precision=precision,
    )
    if not isinstance(setup, Setup):
        setup = Setup(setup if isinstance(setup, Waveform) else Waveform.load(setup))
    (antennas,) = as_counts([antennas], "antennas")
    experiment = Experiment.of(setup, _natural(seed, "seed"), antennas, label, runner)
    for point in plan.extremes(experiment.origin.slots):
        check_point(experiment, point)
    path = None if out is None else Path(out)
    watch = progress if callable(progress) else progress_line if progress else unwatched
    with (
        _explaining_a_death(setup, path),
        _start(experiment, workers, scheduler) as started,
        open_results(path, afresh=force) as results,
    ):
        return _run(Sweep(experiment, results, started, watch), plan, resumes=path is not None)


def _measure(running: Sweep, plan: SweepPlan) -> list[dict[str, Any]]:
    """Run all of `plan`, and return the rows of its table."""
    if plan.target_pupe is None:
        probes = [(load, ebn0_db) for load in plan.loads for ebn0_db in plan.ebn0_values]
        estimates = plan.measure(running, probes, plan.stop)
        if plan.mix:
            return [mixed(*probe, estimate) for probe, estimate in estimates.items()]
        return [counted(*item) for item in running.scores.items()]
    starts = dict.fromkeys(plan.loads, fmean(plan.ebn0_values))
    search(partial(plan.measure, running), starts, plan.target_pupe, plan.stop)
    # The crossing comes from all the stored rows, as it does in a plot of the same file.
    (series,) = collect(running.rows)
    curves, name = plan.curves(series), "per_slot" if plan.per_slot else "users"
    return [
        {name: load, **asdict(find_crossing(curves[load], plan.target_pupe))} for load in plan.loads
    ]


def _run(running: Sweep, plan: SweepPlan, *, resumes: bool) -> SweepTable:
    interrupted = False
    try:
        records = _measure(running, plan)
    except KeyboardInterrupt:
        records, interrupted = [counted(*item) for item in running.scores.items()], True
        advice = "; the same sweep resumes" if resumes else ""
        logging.getLogger(__name__).warning("interrupted%s", advice)
    origin = running.experiment.origin
    batches = [replace(row, origin=origin) for row in running.rows if plan.covers(row.point)]
    if plan.target_pupe is None and not plan.mix:  # the file may hold more than was asked for
        frames = {point: score.frames for point, score in running.scores.items()}
        batches = [row for row in batches if row.first_frame < frames.get(row.point, 0)]
    return SweepTable(records, batches, plan.loads * plan.mix, plan.target_pupe, interrupted)


@contextmanager
def _start(experiment: Experiment, workers: int | None, scheduler: str | None) -> Iterator[Workers]:
    if workers is not None and scheduler is not None:
        raise InputError("`workers` starts local processes; leave it out with `scheduler`")
    count = None if workers is None else _natural(workers, "workers")
    if count != 0:
        experiment.require_portable()
    with local_workers(count) if scheduler is None else cluster_workers(scheduler) as started:
        yield started


@contextmanager
def _explaining_a_death(setup: Setup, out: Path | None) -> Iterator[None]:
    """Add the suspects, which are the blocks that the user chose, and the way to go on."""
    try:
        yield
    except LostWorkerError as error:
        chosen = ", ".join(setup.block_class(role).__name__ for role in setup.blocks)
        suspects = f", perhaps {chosen}" if chosen else ""
        advice = f". Finished batches are in {out}, and the same sweep resumes" if out else ""
        raise LostWorkerError(f"{error}{suspects}{advice}") from None


def _natural(value: object, name: str) -> int:
    if not isinstance(value, numbers.Integral) or int(value) < 0:
        raise InputError(f"`{name}` must be a whole number, 0 or more; got {value!r}")
    return int(value)
