"""What a sweep returns: one row for each point, or for each load of a search."""

from collections.abc import Iterable, Sequence
from typing import Any

from flowgraphs.experiments.estimates.points import Estimate, Point
from flowgraphs.experiments.results.rows import ResultRow
from flowgraphs.tables import Table
from tinsic_dsp.scoring import Score


class SweepTable(Table):
    """A sweep's results, and the `batches` behind them, from which `plot` draws.

    After Ctrl-C, `interrupted` is true and the table holds the counts so far.
    """

    def __init__(
        self,
        records: Iterable[dict[str, Any]] = (),
        batches: Sequence[ResultRow] = (),
        mixed_for: Sequence[int] = (),
        target_pupe: float | None = None,
        interrupted: bool = False,
    ) -> None:
        super().__init__(records)
        self.batches = batches
        self.mixed_for = mixed_for
        self.target_pupe = target_pupe
        self.interrupted = interrupted


def counted(point: Point, score: Score) -> dict[str, Any]:
    """The row of a point that was simulated."""
    load = {"users": point.users} | ({"per_slot": point.per_slot} if point.per_slot else {})
    counts = {name: getattr(score, name) for name in ("frames", "sent", "missed", "false_alarms")}
    return {**load, "ebn0_db": point.ebn0_db, **counts, **_rate(Estimate.of(score))}


def mixed(users: int, ebn0_db: float, estimate: Estimate) -> dict[str, Any]:
    """The row of a point that was mixed from collision orders."""
    record = {"users": users, "ebn0_db": ebn0_db, "sent": estimate.sent}
    return {**record, **_rate(estimate), "false_alarm_rate": estimate.false_alarm_rate}


def _rate(estimate: Estimate) -> dict[str, float]:
    return {"pupe": estimate.pupe, "pupe_low": estimate.low, "pupe_high": estimate.high}
