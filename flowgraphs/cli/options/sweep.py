"""The options of `tinsic sweep`: which points, how long each runs, and where."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated, Literal

from flowgraphs.cli.options.common import flag, option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.options.number_lists import parse_counts, parse_numbers
from flowgraphs.experiments.estimates.points import Point, Stop
from flowgraphs.experiments.planning.loads import (
    Measure,
    measure_by_mixing,
    measure_directly,
    measure_per_slot,
)
from flowgraphs.experiments.running.cluster import cluster_workers
from flowgraphs.experiments.running.workers import Workers, local_workers
from tinsic_dsp.errors import InputError

_FRAMES = 100
_FRAMES_FOR_PRECISION = 10_000
_SEARCH_PRECISION = 0.05
_SEARCH_START_DB = 10.0


@dataclass(frozen=True)
class PointOptions(OptionGroup):
    """Say which points to measure, and for how long."""

    users: Annotated[
        str | None,
        option("--users", "LIST", "Active users, such as 100,300 or 50:600:50.", "Points"),
    ] = None
    per_slot: Annotated[
        str | None,
        option("--per-slot", "LIST", "Instead, put exactly so many users in each slot.", "Points"),
    ] = None
    ebn0: Annotated[
        str | None,
        option("--ebn0", "LIST", "Eb/N0 values in dB, or where a search begins.", "Points"),
    ] = None
    target_pupe: Annotated[
        float | None,
        option("--target-pupe", "P", "Search for the Eb/N0 that gives this PUPE.", "Points"),
    ] = None
    mix: Annotated[
        bool,
        flag("--mix", "Measure each collision order once, and mix by the binomial law.", "Points"),
    ] = False
    frames: Annotated[
        int | None,
        option(
            "--frames",
            "F",
            f"Frames at each point: {_FRAMES}, or at most {_FRAMES_FOR_PRECISION} for a precision.",
            "Points",
            min=1,
        ),
    ] = None
    precision: Annotated[
        float | None,
        option(
            "--precision",
            "SHARE",
            "Stop once the 95% interval is within this share of the PUPE, such as 0.05.",
            "Points",
        ),
    ] = None

    def __post_init__(self) -> None:
        if (self.users is None) == (self.per_slot is None):
            raise InputError("give either --users, such as 100,300, or --per-slot, such as 1,9:15")
        if self.mix and self.per_slot:
            raise InputError("--mix chooses the users per slot itself; give it --users")
        if self.ebn0 is None and self.target_pupe is None:
            raise InputError("give --ebn0, such as 9,10, or --target-pupe, such as 0.1")
        for name, share in (("--target-pupe", self.target_pupe), ("--precision", self.precision)):
            if share is not None and not 0 < share < 1:
                raise InputError(f"{name} must lie between 0 and 1, such as 0.1; got {share}")

    @property
    def loads(self) -> list[int]:
        if self.users is not None:
            return parse_counts(self.users, "--users")
        return parse_counts(self.per_slot or "", "--per-slot")

    @property
    def ebn0_values(self) -> list[float]:
        return [_SEARCH_START_DB] if self.ebn0 is None else parse_numbers(self.ebn0, "--ebn0")

    def extremes(self, slots: int) -> list[Point]:
        """The largest load at the lowest and the highest Eb/N0."""
        load, ends = max(self.loads), (min(self.ebn0_values), max(self.ebn0_values))
        if self.per_slot:
            return [Point.in_each_slot(load, slots, ebn0_db) for ebn0_db in ends]
        return [Point(load, ebn0_db) for ebn0_db in ends]

    @property
    def measure(self) -> Measure:
        if self.per_slot:
            return measure_per_slot
        return measure_by_mixing if self.mix else measure_directly

    @property
    def stop(self) -> Stop:
        precision = self.precision
        if self.target_pupe and not (precision or self.frames):
            precision = _SEARCH_PRECISION
        return Stop(self.frames or (_FRAMES_FOR_PRECISION if precision else _FRAMES), precision)


@dataclass(frozen=True)
class WorkerOptions(OptionGroup):
    """Say where the frames are simulated."""

    workers: Annotated[
        int | None,
        option(
            "--workers",
            "N",
            "Local processes: by default one a core. 0 runs in this process, for a debugger.",
            "Workers",
            min=0,
            max=1024,
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        option("--scheduler", "ADDRESS", "Use the workers of this Dask scheduler.", "Workers"),
    ] = None
    runner: Annotated[
        Literal["inline", "threads", "processes"],
        option("--runner", "NAME", "How each worker runs its flowgraph.", "Workers"),
    ] = "inline"

    def start(self) -> AbstractContextManager[Workers]:
        if self.scheduler is None:
            return local_workers(self.workers)
        if self.workers is not None:
            raise InputError("--workers starts local processes; leave it out with --scheduler")
        return cluster_workers(self.scheduler)
