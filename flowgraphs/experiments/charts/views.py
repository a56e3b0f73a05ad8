"""The three ways in which `tinsic plot` shows results."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from flowgraphs.experiments.charts.drawing import draw_pupe, draw_required, trace_bound
from flowgraphs.experiments.estimates.crossing import Curve, find_crossing
from flowgraphs.experiments.estimates.points import Estimate
from flowgraphs.experiments.results.rows import Origin
from flowgraphs.experiments.results.series import Series
from flowgraphs.plotting.style import EBN0_LABEL, GREY, USERS_LABEL, literal, look
from tinsic_dsp.bounds import AlohaBound, System, converse_db
from tinsic_dsp.errors import InputError

_ACHIEVABILITY = f"Achievability, $T={AlohaBound.max_users}$"


@dataclass(frozen=True)
class Family:
    """The curves of one series, by load. A load is a frame's users, or with `per_slot` a slot's."""

    origin: Origin
    curves: dict[int, Curve]
    per_slot: bool = False

    @property
    def label(self) -> str:
        return literal(self.origin.label)

    def system(self, pupe: float = System.pupe) -> System:
        origin = self.origin
        sizes = origin.payload_bits, origin.frame_symbols, origin.slot_symbols
        return System(*sizes, pupe, origin.slots)

    def achievable(self, load: int, ebn0_db: float) -> float:
        bound = AlohaBound(self.system())
        return bound.slot_pupe(load, ebn0_db) if self.per_slot else bound.pupe(load, ebn0_db)


def families(all_series: Iterable[Series], mix_for: Sequence[int] = ()) -> list[Family]:
    """What there is to draw. With `mix_for`, fixed orders are mixed into those loads."""
    found = []
    for series in all_series:
        found.append(Family(series.origin, series.by_users()))
        if mix_for:
            found.append(Family(series.origin, series.mixed(mix_for)))
        else:
            found.append(Family(series.origin, series.by_users_per_slot(), per_slot=True))
    return [family for family in found if family.curves]


def pupe_against_ebn0(axes: Axes, shown: Sequence[Family], bounded: Sequence[Family]) -> None:
    """A curve for each load. Those of the `bounded` families get their bound, dashed."""
    loads = [(family, load) for family in shown for load in family.curves]
    for index, (family, load) in enumerate(loads):
        curve, style = family.curves[load], look(index)
        name = f"$r={load}$" if family.per_slot else f"$K_a={load}$"
        draw_pupe(axes, curve, f"{family.label}, {name}" if len(shown) > 1 else name, **style)
        if family in bounded and load > 0:
            grid = np.linspace(min(curve) - 0.25, max(curve) + 0.25, 50)
            axes.plot(grid, [family.achievable(load, db) for db in grid], "--", c=style["color"])
    axes.set_xlabel(EBN0_LABEL)
    _explain_dashes(axes, bounded)


def pupe_against_users(axes: Axes, shown: Sequence[Family], bounded: Sequence[Family]) -> None:
    """A curve for each Eb/N0."""
    lines = [(family, *item) for family in shown for item in sorted(_by_ebn0(family).items())]
    for index, (family, ebn0_db, curve) in enumerate(lines):
        style = look(index)
        draw_pupe(axes, curve, f"{family.label}, {ebn0_db:g} dB", **style)
        if family in bounded:
            loads = np.unique(np.linspace(max(min(curve), 1), max(*curve, 1), 30).astype(int))
            pupes = [family.achievable(load, ebn0_db) for load in loads.tolist()]
            axes.plot(loads, pupes, "--", c=style["color"])
    axes.set_xlabel(_load_label(shown))
    _explain_dashes(axes, bounded)


def ebn0_against_users(
    axes: Axes, shown: Sequence[Family], bounded: Sequence[Family], target: float
) -> None:
    """The Eb/N0 at which each load reaches the `target` PUPE."""
    crossings = [
        {load: find_crossing(curve, target) for load, curve in family.curves.items()}
        for family in shown
    ]
    if not any(math.isfinite(at.ebn0_db) for found in crossings for at in found.values()):
        raise InputError(f"no curve crosses PUPE {target}; run the sweep with --target-pupe")
    for index, (family, found) in enumerate(zip(shown, crossings, strict=True)):
        draw_required(axes, found, family.label, **look(index))
        if left_out := [str(load) for load, at in found.items() if math.isinf(at.ebn0_db)]:
            logging.getLogger(__name__).warning(
                "%s does not cross PUPE %g at %s users", family.label, target, ", ".join(left_out)
            )
    whole_frames = [family for family in bounded if not family.per_slot]
    for system in dict.fromkeys(family.system(target) for family in whole_frames):
        most_users = max(2, *(max(family.curves) for family in whole_frames))
        _draw_limits(axes, system, most_users)
    axes.set(xlabel=_load_label(shown), ylabel=f"{EBN0_LABEL} for PUPE {target:g}")


def _draw_limits(axes: Axes, system: System, most_users: int) -> None:
    bound, top = AlohaBound(system), axes.get_ylim()[1]
    achievable = trace_bound(lambda users: bound.required(users).ebn0_db, most_users)
    label = f"{_ACHIEVABILITY}, $n_1={system.slot_symbols}$"
    axes.plot(list(achievable), list(achievable.values()), "--", c=GREY, label=label)
    converse = trace_bound(partial(converse_db, system=system), most_users)
    axes.plot(list(converse), list(converse.values()), "-", c="black", label="Converse")
    # A bound's wall would flatten everything else.
    top = min(axes.dataLim.ymax, max(top, min(achievable.values(), default=top)) + 2)
    axes.set_ylim(axes.dataLim.ymin - 0.5, top + 0.2)


def _by_ebn0(family: Family) -> dict[float, dict[int, Estimate]]:
    curves: dict[float, dict[int, Estimate]] = defaultdict(dict)
    for load, curve in sorted(family.curves.items()):
        for ebn0_db, estimate in curve.items():
            curves[ebn0_db][load] = estimate
    return curves


def _load_label(shown: Sequence[Family]) -> str:
    if len({family.per_slot for family in shown}) > 1:
        raise InputError(
            "users in a frame and users in a slot cannot share an axis; "
            "add --mix with numbers of users, or plot the two apart"
        )
    return "Users in a slot $r$" if shown[0].per_slot else USERS_LABEL


def _explain_dashes(axes: Axes, bounded: Sequence[Family]) -> None:
    if bounded:
        axes.plot([], [], "--", c=GREY, label=_ACHIEVABILITY)
