"""The rows of results files, added up into curves."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from flowgraphs.experiments.estimates.crossing import Curve
from flowgraphs.experiments.estimates.mixing import likely_orders, mix
from flowgraphs.experiments.estimates.points import Estimate, Point
from flowgraphs.experiments.results.rows import Origin, ResultRow
from tinsic_dsp.scoring import Score


@dataclass(frozen=True)
class Series:
    """The score at each point of one configuration, seed and version of the code."""

    origin: Origin
    scores: dict[Point, Score]

    def by_users(self) -> dict[int, Curve]:
        """PUPE against Eb/N0 for each number of users who picked their slots at random."""
        return self._curves({point: point.users for point in self.scores if not point.per_slot})

    def by_users_per_slot(self) -> dict[int, Curve]:
        """PUPE against Eb/N0 for each fixed number of users in a slot."""
        return self._curves({point: point.per_slot for point in self.scores if point.per_slot})

    def mixed(self, loads: Iterable[int]) -> dict[int, Curve]:
        """Like `by_users`, mixed from fixed orders at each Eb/N0 that has all that a load needs."""
        orders: dict[float, dict[int, Score]] = defaultdict(dict)
        for point, score in sorted(self.scores.items()):
            if point.per_slot:
                orders[point.ebn0_db][point.per_slot] = score
        slots = self.origin.slots
        curves: dict[int, Curve] = {
            users: {
                ebn0_db: mix(users, slots, scores)
                for ebn0_db, scores in sorted(orders.items())
                if likely_orders(users, slots).keys() <= scores.keys()
            }
            for users in loads
        }
        return {users: curve for users, curve in curves.items() if curve}

    def _curves(self, loads: dict[Point, int]) -> dict[int, Curve]:
        curves: dict[int, dict[float, Estimate]] = defaultdict(dict)
        for point in sorted(loads):
            curves[loads[point]][point.ebn0_db] = Estimate.of(self.scores[point])
        return dict(curves)


def collect(rows: Iterable[ResultRow]) -> list[Series]:
    """Add up the rows of each key and point. A frame that several rows cover counts once."""
    grouped: dict[tuple[str, int, str], list[ResultRow]] = defaultdict(list)
    for row in rows:
        grouped[row.origin.key].append(row)
    return _tell_apart([Series(same[-1].origin, _add_up(same)) for same in grouped.values()])


def _add_up(rows: Iterable[ResultRow]) -> dict[Point, Score]:
    scores: dict[Point, Score] = {}
    covered: dict[Point, int] = defaultdict(int)
    for row in sorted(rows, key=lambda row: (row.point, row.first_frame, -row.score.frames)):
        if row.first_frame >= covered[row.point]:
            scores[row.point] = scores.get(row.point, Score()) + row.score
            covered[row.point] = row.first_frame + row.score.frames
    return scores


def _tell_apart(all_series: Sequence[Series]) -> list[Series]:
    """Add to labels that are alike the parts of the key in which their series differ."""
    uses = Counter(series.origin.label for series in all_series)
    renamed = []
    for series in all_series:
        origin = series.origin
        if uses[origin.label] > 1:
            alike = [other.origin for other in all_series if other.origin.label == origin.label]
            parts = {
                "config": origin.config,
                "seed": f"seed {origin.seed}",
                "version": origin.version,
            }
            differing = [
                text
                for name, text in parts.items()
                if len({getattr(other, name) for other in alike}) > 1
            ]
            origin = replace(origin, label=f"{origin.label} ({', '.join(differing)})")
        renamed.append(replace(series, origin=origin))
    return renamed
