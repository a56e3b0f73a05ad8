"""Measuring many points at once: batches go out to the workers, and rows into the results."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

from flowgraphs.experiments.estimates.points import Point, Stop
from flowgraphs.experiments.results.rows import ResultRow
from flowgraphs.experiments.results.store import Results
from flowgraphs.experiments.running.batch import run_batch
from flowgraphs.experiments.running.experiment import Experiment
from flowgraphs.experiments.running.tally import Tally
from flowgraphs.experiments.running.workers import Workers
from tinsic_dsp.scoring import Score

# Shows work as it goes: called with a description, the total, and a way to ask how much is done.
Watch = Callable[[str, float, Callable[[], float]], AbstractContextManager[Any]]


def unwatched(*_: object) -> AbstractContextManager[Any]:
    """The `Watch` that shows nothing."""
    return nullcontext()


class Sweep:
    """Measures points of one experiment, and runs only the frames that `results` lacks."""

    def __init__(
        self, experiment: Experiment, results: Results, workers: Workers, watch: Watch = unwatched
    ) -> None:
        self.experiment = experiment
        self._results = results
        self._workers = workers
        self._watch = watch
        self._tallies: dict[Point, Tally] = {}
        self._has_run = False

    @property
    def rows(self) -> list[ResultRow]:
        """All the rows of this experiment, those of earlier runs included."""
        return [row for row in self._results.rows if row.origin.key == self.experiment.origin.key]

    @property
    def scores(self) -> dict[Point, Score]:
        """The counts so far at every point that was asked for, also after an interruption."""
        tallies = sorted(self._tallies.items())
        return {point: tally.score for point, tally in tallies if tally.score.frames}

    def measure(self, stops: Mapping[Point, Stop]) -> dict[Point, Score]:
        """Run each point until its stop."""
        stored = self._stored_rows()
        tallies = {point: Tally(stop, stored[point]) for point, stop in stops.items()}
        self._tallies |= tallies
        pending = {point: tally for point, tally in tallies.items() if not tally.finished}
        if pending:
            if not self._has_run:
                self._warn_of_other_code()
            self._has_run = True
            # Frames of an earlier run are left out, or they would spoil the time left.
            starts = [(tally, tally.score.frames) for tally in pending.values()]
            description = f"{self.experiment.origin.label}: points"
            with self._watch(description, len(pending), lambda: _progress(starts)):
                self._run(pending)
        return {point: tally.score for point, tally in tallies.items()}

    def _stored_rows(self) -> dict[Point, list[ResultRow]]:
        stored = defaultdict(list)
        for row in self.rows:
            stored[row.point].append(row)
        return stored

    def _warn_of_other_code(self) -> None:
        ours = self.experiment.origin
        if not self.rows and any(
            (row.origin.label, row.origin.seed) == (ours.label, ours.seed)
            for row in self._results.rows
        ):
            logging.getLogger(__name__).warning(
                "the code or its settings have changed since the file's rows for %r were measured; "
                "those rows are kept apart, and the points are measured again",
                ours.label,
            )

    def _run(self, pending: dict[Point, Tally]) -> None:
        running: dict[Any, Point] = {}
        try:
            while pending:
                self._keep_workers_busy(pending, running)
                for future in self._workers.wait(running):
                    if running.pop(future) in pending:
                        self._record(future.result(), pending)
        finally:
            for future in running:
                future.cancel()

    def _keep_workers_busy(self, pending: dict[Point, Tally], running: dict[Any, Point]) -> None:
        """Serve the point that is furthest behind, so that a sweep cut short has whole curves."""
        while len(running) < 2 * self._workers.count:
            point = min(pending, key=lambda point: pending[point].fraction_handed_out)
            if pending[point].fraction_handed_out >= 1:
                return
            call = partial(run_batch, self.experiment, point, pending[point].next_batch())
            running[self._workers.submit(call)] = point

    def _record(self, row: ResultRow, pending: dict[Point, Tally]) -> None:
        for counted in pending[row.point].accept(row):
            self._results.add(counted)
        if pending[row.point].finished:
            del pending[row.point]


def _progress(starts: Iterable[tuple[Tally, int]]) -> float:
    """The work done, in points, by tallies that began at these numbers of frames."""
    return sum(
        1.0 if tally.finished else (tally.score.frames - start) / (tally.frames_needed - start)
        for tally, start in starts
    )
