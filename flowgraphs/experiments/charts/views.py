"""The charts that `plot` makes."""

import logging
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from flowgraphs.experiments.charts.families import Family
from flowgraphs.experiments.charts.limits import ACHIEVABILITY, Model, limit_traces
from flowgraphs.experiments.estimates.crossing import Crossing, find_crossing
from flowgraphs.experiments.estimates.points import Estimate
from flowgraphs.experiments.results.rows import Origin
from flowgraphs.plotting.chart import Chart, Trace
from flowgraphs.plotting.style import EBN0_LABEL, GREY, USERS_LABEL, look, plain
from tinsic_dsp.bounds import AlohaBound
from tinsic_dsp.bounds.slot import LEAST_RESOLVED_PUPE
from tinsic_dsp.errors import InputError

PUPE_LABEL = "Per-user probability of error"
Models = Mapping[Origin, Model | None]  # of the families whose bounds are wanted

# A bound's asymptote would flatten everything else, so the axis ends this far above the rest.
_HEADROOM_DB = 2.0


def pupe_trace(label: str, curve: Mapping[Any, Estimate], **style: Any) -> Trace:
    """A curve of PUPE, with its intervals."""
    columns = ([getattr(at, name) for at in curve.values()] for name in ("pupe", "low", "high"))
    pupe, low, high = columns
    return Trace(label, list(curve), pupe, low, high, style)


def required_trace(label: str, crossings: Mapping[int, Crossing], **style: Any) -> Trace:
    """The Eb/N0 that each load needs, without the loads that never cross the target."""
    found = {users: at for users, at in sorted(crossings.items()) if math.isfinite(at.ebn0_db)}
    names = ("ebn0_db", "low_db", "high_db")
    middle, low, high = ([getattr(at, name) for at in found.values()] for name in names)
    return Trace(label, list(found), middle, low, high, style)


def required_chart(traces: Sequence[Trace], target: float, per_slot: bool = False) -> Chart:
    """The axes for Eb/N0 against users."""
    return Chart(traces, _load_label(per_slot), f"{EBN0_LABEL} for PUPE {target:g}")


def pupe_against_ebn0(shown: Sequence[Family], models: Models, added: Sequence[Trace]) -> Chart:
    """A curve for each load, and its bound, dashed."""
    traces, bounds = [], []
    loads = [(family, load) for family in shown for load in family.curves]
    for index, (family, load) in enumerate(loads):
        curve = family.curves[load]
        name = f"$r={load}$" if family.per_slot else f"$K_a={load}$"
        traces.append(pupe_trace(f"{family.label}, {name}", curve, **look(index)))
        if model := _model_for(family, models):
            grid = np.linspace(min(curve) - 0.25, max(curve) + 0.25, 50).tolist()
            pupes = {db: _achievable(model, family, load, db) for db in grid}
            bounds.append(_bound_beside(traces[-1], pupes))
    return _pupe_chart(traces, added, bounds, EBN0_LABEL)


def pupe_against_users(shown: Sequence[Family], models: Models, added: Sequence[Trace]) -> Chart:
    """A curve for each Eb/N0, and its bound, dashed."""
    traces, bounds = [], []
    lines = [(family, *item) for family in shown for item in sorted(_by_ebn0(family).items())]
    for index, (family, ebn0_db, curve) in enumerate(lines):
        traces.append(pupe_trace(f"{family.label}, {ebn0_db:g} dB", curve, **look(index)))
        if model := _model_for(family, models):
            loads = np.linspace(min(curve), max(curve), 30).astype(int).tolist()
            pupes = {load: _achievable(model, family, load, ebn0_db) for load in loads}
            bounds.append(_bound_beside(traces[-1], pupes))
    xlabel = _load_label(any(family.per_slot for family in shown))
    return _pupe_chart(traces, added, bounds, xlabel)


def ebn0_against_users(
    shown: Sequence[Family], models: Models, added: Sequence[Trace], target: float
) -> Chart:
    """The Eb/N0 at which each load reaches the `target` PUPE."""
    traces = []
    for index, family in enumerate(shown):
        found = {load: find_crossing(curve, target) for load, curve in family.curves.items()}
        traces.append(required_trace(family.label, found, **look(index)))
        if left_out := [str(load) for load in found if load not in traces[-1].x]:
            logging.getLogger(__name__).warning(
                "%r does not cross PUPE %g at %s users",
                *(family.origin.label, target, ", ".join(left_out)),
            )
    if shown and not any(trace.x for trace in traces):
        raise InputError(f"no curve crosses PUPE {target}; run the sweep with `target_pupe`")
    per_slot = any(family.per_slot for family in shown)
    chart = required_chart(_assembled(traces, added, []), target, per_slot)
    if per_slot or not (bounded := [model for model in models.values() if model]):
        return chart
    most_users = max(2, *(load for family in shown for load in family.curves))
    limits = limit_traces(bounded, most_users)
    values = [
        *(y for at in chart.traces for y in (*at.y, *(at.high or ()))),
        *(min(at.y) for at in limits),
    ]
    values = list(filter(math.isfinite, values))
    highest = max([*values, *(max(at.y) for at in limits)])
    ylim = min(values) - 0.5, min(highest, max(values) + _HEADROOM_DB) + 0.2
    return replace(chart, traces=[*chart.traces, *limits], ylim=ylim)


def curves_alone(added: Sequence[Trace], xlabel: str, ylabel: str) -> Chart:
    """Curves of which nothing is known. They are taken for error rates if they could be."""
    return Chart(_assembled([], added, []), xlabel, ylabel, all(map(_could_be_rate, added)))


def _pupe_chart(
    measured: list[Trace], added: Sequence[Trace], bounds: list[Trace], xlabel: str
) -> Chart:
    for trace in added:
        if not _could_be_rate(trace):
            logging.getLogger(__name__).warning(
                "%r has values outside 0 to 1, but is drawn as PUPE; for Eb/N0 against users, "
                "give `target_pupe`",
                plain(trace.label),
            )
    traces = _assembled(measured, added, [bound for bound in bounds if bound.x])
    return Chart(traces, xlabel, PUPE_LABEL, is_rate=True)


def _could_be_rate(trace: Trace) -> bool:
    return not any(y < 0 or y > 1 for y in trace.y)


def _assembled(measured: list[Trace], added: Sequence[Trace], bounds: list[Trace]) -> list[Trace]:
    """The added curves take the next colours, and one line of the legend explains all dashes."""
    others = [
        replace(trace, style={**look(index), "markerfacecolor": "white", **trace.style})
        for index, trace in enumerate(added, len(measured))
    ]
    dashes = [Trace.through(ACHIEVABILITY, {}, linestyle="--", color=GREY)] if bounds else []
    return [*measured, *others, *bounds, *dashes]


def _model_for(family: Family, models: Models) -> Model | None:
    """Users who share several hops have no like among slots of one fade."""
    model = models.get(family.origin)
    return None if model and family.per_slot and model.fades > 1 else model


def _achievable(model: Model, family: Family, load: int, ebn0_db: float) -> float:
    bound = AlohaBound(model.one_fade_slots)
    return bound.slot_pupe(load, ebn0_db) if family.per_slot else bound.pupe(load, ebn0_db)


def _bound_beside(measured: Trace, pupes: Mapping[Any, float]) -> Trace:
    label, colour = f"{ACHIEVABILITY}, for {measured.label}", measured.style["color"]
    resolved = {x: pupe for x, pupe in pupes.items() if pupe >= LEAST_RESOLVED_PUPE}
    return replace(Trace.through(label, resolved, linestyle="--", color=colour), listed=False)


def _by_ebn0(family: Family) -> dict[float, dict[int, Estimate]]:
    curves: dict[float, dict[int, Estimate]] = defaultdict(dict)
    for load, curve in sorted(family.curves.items()):
        for ebn0_db, estimate in curve.items():
            curves[ebn0_db][load] = estimate
    return curves


def _load_label(per_slot: bool) -> str:
    return "Users in a slot $r$" if per_slot else USERS_LABEL
