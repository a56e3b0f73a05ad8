"""The curves that the rows of results files give."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from flowgraphs.experiments.estimates.crossing import Curve
from flowgraphs.experiments.results.rows import Origin
from flowgraphs.experiments.results.series import Series

# Mixing takes memory in proportion to the load.
_MOST_MIXED_USERS = 10**6


@dataclass(frozen=True)
class Family:
    """Curves of one series, by load. A load is a frame's users, or with `per_slot` a slot's."""

    label: str  # ready for matplotlib
    origin: Origin
    curves: dict[int, Curve]
    per_slot: bool = False


def families(
    all_series: Sequence[Series], labels: Sequence[str], mix_for: Sequence[int], one_axis: bool
) -> list[Family]:
    """What there is to draw. With `mix_for`, fixed orders are mixed into those loads.

    Users per frame and per slot cannot lie on `one_axis`. If there are both, the fixed orders are
    mixed into one user and the loads that were simulated directly.
    """
    direct = [series.by_users() for series in all_series]
    if one_axis and not mix_for and any(direct):
        mix_for = sorted({1}.union(*direct))
    loads = [load for load in mix_for if load <= _MOST_MIXED_USERS]
    found = []
    for series, label, curves in zip(all_series, labels, direct, strict=True):
        origin, orders = series.origin, series.by_users_per_slot()
        if not mix_for:
            found += [Family(label, origin, curves), Family(label, origin, orders, per_slot=True)]
            continue
        mixed = series.mixed(loads) if orders else {}
        if orders and not mixed:
            logging.getLogger(__name__).warning(
                "left out the fixed users per slot of %r: they lack orders that `mix` needs",
                origin.label,
            )
        if mixed.keys() & curves.keys():
            found += [Family(label, origin, curves), Family(f"{label}, mixed", origin, mixed)]
        else:
            found.append(Family(label, origin, dict(sorted((curves | mixed).items()))))
    return [family for family in found if family.curves]
