"""Which points a sweep measures, and for how long."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self

from flowgraphs.experiments.estimates.crossing import Curve
from flowgraphs.experiments.estimates.points import Point, Stop
from flowgraphs.experiments.planning.loads import (
    Measure,
    measure_by_mixing,
    measure_directly,
    measure_per_slot,
)
from flowgraphs.experiments.results.series import Series
from tinsic_dsp.errors import InputError

FRAMES = 100
FRAMES_FOR_PRECISION = 10_000
MOST_POINTS = 100_000
_SEARCH_PRECISION = 0.05
_SEARCH_START_DB = 10.0

Numbers = float | Iterable[float]


@dataclass(frozen=True)
class SweepPlan:
    """The loads, which with `per_slot` are users per slot, and what to measure at each."""

    loads: list[int]
    ebn0_values: list[float]
    stop: Stop
    per_slot: bool = False
    mix: bool = False
    target_pupe: float | None = None

    @classmethod
    def of(
        cls,
        *,
        users: Numbers | None,
        per_slot: Numbers | None,
        ebn0: Numbers | None,
        target_pupe: float | None,
        mix: bool,
        frames: int | None,
        precision: float | None,
    ) -> Self:
        """Check the arguments of `sweep`, and fill in their defaults."""
        if (users is None) == (per_slot is None):
            raise InputError("give either `users`, for whole frames, or `per_slot`")
        if mix and users is None:
            raise InputError("`mix` chooses the users per slot itself; give it `users`")
        if ebn0 is None and target_pupe is None:
            raise InputError("give `ebn0`, in dB, or `target_pupe`, such as 0.1")
        require_fraction(target_pupe, "target_pupe")
        require_fraction(precision, "precision")
        loads = as_counts(per_slot, "per_slot") if users is None else as_counts(users, "users")
        values = [_SEARCH_START_DB] if ebn0 is None else _as_numbers(ebn0, "ebn0")
        if target_pupe is None and len(loads) * len(values) > MOST_POINTS:
            raise InputError(
                f"{len(loads):,} loads at {len(values):,} values of `ebn0` are more than the limit "
                f"of {MOST_POINTS:,} points; take larger steps"
            )
        if target_pupe and not (precision or frames):
            precision = _SEARCH_PRECISION
        if frames is None:
            frames = FRAMES_FOR_PRECISION if precision else FRAMES
        stop = Stop(as_counts([frames], "frames")[0], precision)
        return cls(loads, values, stop, users is None, mix, target_pupe)

    @property
    def measure(self) -> Measure:
        if self.per_slot:
            return measure_per_slot
        return measure_by_mixing if self.mix else measure_directly

    def curves(self, series: Series) -> dict[int, Curve]:
        """All that `series` holds about these loads."""
        if self.mix:
            return series.mixed(self.loads)
        return series.by_users_per_slot() if self.per_slot else series.by_users()

    def covers(self, point: Point) -> bool:
        """Whether `point` is one of the grid, or bears on a search."""
        load = point.per_slot if self.per_slot else point.users
        return (
            bool(point.per_slot) == (self.per_slot or self.mix)
            and (self.mix or load in self.loads)
            and (self.target_pupe is not None or point.ebn0_db in self.ebn0_values)
        )

    def extremes(self, slots: int) -> list[Point]:
        """The largest load at the lowest and the highest Eb/N0."""
        load, ends = max(self.loads), (min(self.ebn0_values), max(self.ebn0_values))
        if self.per_slot:
            return [Point.in_each_slot(load, slots, ebn0_db) for ebn0_db in ends]
        return [Point(load, ebn0_db) for ebn0_db in ends]


def require_fraction(value: float | None, name: str) -> None:
    """Refuse a value that is given and does not lie between 0 and 1."""
    if value is not None and not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
        raise InputError(f"`{name}` must lie between 0 and 1, such as 0.1; got {value!r}")


def as_counts(values: Numbers | None, name: str) -> list[int]:
    """One or several whole numbers from 1 up, each once."""
    listed = _as_numbers(values, name)
    if wrong := [value for value in listed if value < 1 or not value.is_integer()]:
        raise InputError(f"`{name}` takes whole numbers of at least 1, not {wrong[0]:g}")
    return list(map(int, listed))


def _as_numbers(values: Any, name: str) -> list[float]:
    is_several = isinstance(values, Iterable) and getattr(values, "ndim", 1) > 0
    listed = list(islice(values, MOST_POINTS + 1)) if is_several else [values]
    finite = all(isinstance(value, numbers.Real) and math.isfinite(value) for value in listed)
    if not (finite and 0 < len(listed) <= MOST_POINTS):
        raise InputError(f"`{name}` takes 1 to {MOST_POINTS:,} finite numbers; got {values!r:.60}")
    # Rounding makes numpy's 0.30000000000000004 the same point as a typed 0.3.
    return list(dict.fromkeys(round(float(value), 9) + 0.0 for value in listed))
