"""What every figure needs: somewhere to run sweeps, somewhere to write, and how hard to try."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from matplotlib.figure import Figure

from flowgraphs.experiments.results.reading import read_rows
from flowgraphs.experiments.results.rows import Origin
from flowgraphs.experiments.results.series import Series, collect
from flowgraphs.experiments.results.store import open_results
from flowgraphs.experiments.running.experiment import Experiment
from flowgraphs.experiments.running.sweep import Sweep, Watch
from flowgraphs.experiments.running.workers import Workers
from flowgraphs.plotting.style import figure_in
from flowgraphs.roles import Setup
from tinsic_dsp.iq.atomic import replacing

SEED = 2005

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class StudySize:
    """A fraction of the full setting's frames, on every `stride`-th point."""

    fraction: float
    stride: int

    def frames(self, full: int) -> int:
        return max(4, round(full * self.fraction))

    def precision(self, full: float) -> float:
        return float(full / self.fraction**0.5)

    def thin(self, points: Sequence[_Item]) -> Sequence[_Item]:
        return points[:: self.stride]


EFFORTS = {"quick": StudySize(fraction=1 / 40, stride=2), "full": StudySize(fraction=1, stride=1)}


@dataclass(frozen=True)
class Study:
    """Writes NAME.png, the plotted values in NAME.csv, and the sweeps' rows in counts/NAME.csv.

    With `reuse`, a curve of Eb/N0 against users may come from rows that other code has measured.
    """

    name: str
    folder: Path
    effort: StudySize
    workers: Workers
    watch: Watch
    reuse: bool = False

    @contextmanager
    def sweep(self, setup: Setup, antennas: int = 1, counts: str = "") -> Iterator[Sweep]:
        """A sweep that keeps its rows in the file called `counts`, or else in the study's own."""
        with open_results(self._counts_file(counts)) as results:
            yield Sweep(Experiment.of(setup, SEED, antennas), results, self.workers, self.watch)

    def reusable(self, counts: str, origin: Origin) -> list[Series]:
        """The series that other code stored with the label and seed of `origin`, if allowed."""
        rows = read_rows(self._counts_file(counts)) if self.reuse else []
        wanted = origin.label, origin.seed
        rows = [row for row in rows if row.origin.key != origin.key]  # those are resumed instead
        return collect(row for row in rows if (row.origin.label, row.origin.seed) == wanted)

    def _counts_file(self, name: str) -> Path:
        (self.folder / "counts").mkdir(exist_ok=True)
        return self.folder / "counts" / f"{name or self.name}.csv"

    def figure(self, size: tuple[float, float]) -> AbstractContextManager[Figure]:
        return figure_in(self.folder / f"{self.name}.png", size)

    def write_table(self, records: Sequence[Mapping[str, Any]]) -> None:
        table = replacing(self.folder / f"{self.name}.csv")
        with table as draft, draft.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(records[0]), lineterminator="\n")
            writer.writeheader()
            for record in records:
                writer.writerow({column: _rounded(value) for column, value in record.items()})


def _rounded(value: object) -> object:
    return f"{value:.4g}" if isinstance(value, float) else value
