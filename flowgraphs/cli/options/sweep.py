"""The options of `tinsic sweep`: which points, how long each runs, and where."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

from flowgraphs.cli.options.common import flag, option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.options.number_lists import parse_counts, parse_numbers
from flowgraphs.experiments.planning.plan import FRAMES, FRAMES_FOR_PRECISION
from flowgraphs.experiments.running.workers import MOST_WORKERS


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
        flag("--mix", "Measure each collision order once, and mix them for each load.", "Points"),
    ] = False
    frames: Annotated[
        int | None,
        option(
            "--frames",
            "F",
            f"Frames at each point: {FRAMES}, or at most {FRAMES_FOR_PRECISION} for a precision.",
            "Points",
            min=1,
        ),
    ] = None
    precision: Annotated[
        float | None,
        option(
            "--precision",
            "FRACTION",
            "Stop once the 95% interval is within this fraction of the PUPE, such as 0.05.",
            "Points",
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        """These options as `flowgraphs.sweep` takes them."""
        return asdict(self) | {
            "users": None if self.users is None else parse_counts(self.users, "--users"),
            "per_slot": None
            if self.per_slot is None
            else parse_counts(self.per_slot, "--per-slot"),
            "ebn0": None if self.ebn0 is None else parse_numbers(self.ebn0, "--ebn0"),
        }


@dataclass(frozen=True)
class WorkerOptions(OptionGroup):
    """Say where the frames are simulated."""

    workers: Annotated[
        int | None,
        option(
            "--workers",
            "N",
            "Local processes: by default one per core. 0 runs in this process, for a debugger.",
            "Workers",
            min=0,
            max=MOST_WORKERS,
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
