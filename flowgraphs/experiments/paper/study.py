"""What every figure needs: somewhere to run sweeps, somewhere to write, and how hard to try."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from matplotlib.figure import Figure

from flowgraphs.experiments.results.store import open_results
from flowgraphs.experiments.running.experiment import Experiment
from flowgraphs.experiments.running.sweep import Sweep, Watch
from flowgraphs.experiments.running.workers import Workers
from flowgraphs.plotting.style import figure_in
from flowgraphs.roles import Setup

SEED = 2005

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Effort:
    """A share of the full setting's frames, on every `stride`-th point."""

    share: float
    stride: int

    def frames(self, full: int) -> int:
        return max(4, round(full * self.share))

    def precision(self, full: float) -> float:
        return float(full / self.share**0.5)

    def thin(self, points: Sequence[_Item]) -> Sequence[_Item]:
        return points[:: self.stride]


EFFORTS = {"quick": Effort(share=1 / 40, stride=2), "full": Effort(share=1, stride=1)}


@dataclass(frozen=True)
class Study:
    """Writes NAME.png, the plotted values in NAME.csv, and the sweeps' rows in counts/NAME.csv."""

    name: str
    folder: Path
    effort: Effort
    workers: Workers
    watch: Watch

    @contextmanager
    def sweep(self, setup: Setup, antennas: int = 1) -> Iterator[Sweep]:
        counts = self.folder / "counts" / f"{self.name}.csv"
        counts.parent.mkdir(exist_ok=True)
        with open_results(counts) as results:
            yield Sweep(Experiment.of(setup, SEED, antennas), results, self.workers, self.watch)

    def figure(self, size: tuple[float, float]) -> AbstractContextManager[Figure]:
        return figure_in(self.folder / f"{self.name}.png", size)

    def write_table(self, records: Sequence[Mapping[str, Any]]) -> None:
        with (self.folder / f"{self.name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(records[0]), lineterminator="\n")
            writer.writeheader()
            for record in records:
                writer.writerow({column: _rounded(value) for column, value in record.items()})


def _rounded(value: object) -> object:
    return f"{value:.4g}" if isinstance(value, float) else value
