"""Figure 3, the energy that each load needs, and its like for eight antennas."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from flowgraphs.experiments.charts.drawing import draw_required, trace_bound
from flowgraphs.experiments.estimates.crossing import Crossing
from flowgraphs.experiments.estimates.points import Stop
from flowgraphs.experiments.paper import published
from flowgraphs.experiments.paper.curves import EIGHT_ANTENNA_CURVES, ONE_ANTENNA_CURVES, Recipe
from flowgraphs.experiments.paper.study import Study
from flowgraphs.experiments.planning.loads import measure_by_mixing, measure_directly
from flowgraphs.experiments.planning.search import search
from flowgraphs.plotting.style import EBN0_LABEL, GREY, USERS_LABEL, look
from flowgraphs.roles import Setup
from tinsic_dsp import Waveform
from tinsic_dsp.bounds import AlohaBound, converse_db, tin_db

_MOST_FRAMES = 4000
_Records = list[dict[str, Any]]


def ebn0_vs_users(study: Study) -> None:
    most_users = max(max(recipe.starts) for recipe in ONE_ANTENNA_CURVES.values())
    with study.figure((8.4, 4.6)) as figure:
        axes = figure.add_subplot()
        records = _draw_curves(axes, study, ONE_ANTENNA_CURVES, published.ONE_ANTENNA)
        highest_db = axes.get_ylim()[1]
        records += _draw_bounds(axes, most_users + 50)
        lowest_db = min(record["ebn0_db"] for record in records)
        axes.set(xlim=(-15, most_users + 50), ylim=(math.floor(lowest_db - 0.3), highest_db))
        axes.yaxis.set_major_locator(MultipleLocator(2))
        _add_legend(axes, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
    study.write_table(records)


def eight_antennas(study: Study) -> None:
    with study.figure((5.6, 3.5)) as figure:
        axes = figure.add_subplot()
        records = _draw_curves(axes, study, EIGHT_ANTENNA_CURVES, published.EIGHT_ANTENNAS)
        _add_legend(axes, loc="upper left")
    study.write_table(records)


def _draw_curves(
    axes: Axes, study: Study, recipes: Mapping[str, Recipe], authors: Mapping[int, float]
) -> _Records:
    records: _Records = []
    for index, (label, recipe) in enumerate(recipes.items()):
        crossings = _measure(study, recipe)
        draw_required(axes, crossings, label, **look(index), zorder=3)
        records += [{"curve": label, "users": n, **asdict(at)} for n, at in crossings.items()]
    axes.set(xlabel=USERS_LABEL, ylabel=f"{EBN0_LABEL} for PUPE {published.TARGET_PUPE}")
    return records + _draw_line(axes, published.CREDIT, authors, "kx", markersize=6, zorder=4)


def _measure(study: Study, recipe: Recipe) -> dict[int, Crossing]:
    setup = Setup(
        Waveform.load(recipe.waveform), settings={"canceller": {"max_users": recipe.max_users}}
    )
    stop = Stop(study.effort.frames(_MOST_FRAMES), study.effort.precision(recipe.precision))
    starts = dict(study.effort.thin(list(recipe.starts.items())))
    # A lone user is quicker to measure with one in every slot, which is what mixing does.
    groups = (
        (measure_by_mixing, {users: db for users, db in starts.items() if users == 1}),
        (measure_directly, {users: db for users, db in starts.items() if users > 1}),
    )
    found: dict[int, Crossing] = {}
    with study.sweep(setup, recipe.antennas) as sweep:
        for measure, group in groups:
            found |= search(partial(measure, sweep), group, published.TARGET_PUPE, stop)
    return found


def _draw_bounds(axes: Axes, most_users: int) -> _Records:
    def best_slot(max_users: int) -> Callable[[int], float]:
        return lambda users: AlohaBound(max_users=max_users).required_with_best_slot(users).ebn0_db

    lines: list[tuple[str, Callable[[int], float], Any, str]] = [
        ("Achievability, T = 14, n₁ = 512", lambda n: AlohaBound().required(n).ebn0_db, "--", GREY),
        ("Achievability, T = 14, best n₁", best_slot(14), "-", GREY),
        ("Achievability, T = 8, best n₁", best_slot(8), "-.", "#888888"),
        ("Achievability, T = 4, best n₁", best_slot(4), (0, (5, 1, 1, 1, 1, 1)), "#aaaaaa"),
        ("Plain TIN", tin_db, ":", GREY),
        ("Converse, one fade a codeword", converse_db, "-", "black"),
    ]
    return [
        record
        for label, bound, dashes, colour in lines
        for record in _draw_line(
            axes, label, trace_bound(bound, most_users), linestyle=dashes, color=colour, lw=0.9
        )
    ]


def _draw_line(
    axes: Axes, label: str, curve: Mapping[int, float], *form: str, **style: Any
) -> _Records:
    axes.plot(list(curve), list(curve.values()), *form, label=label, **style)
    return [{"curve": label, "users": users, "ebn0_db": db} for users, db in curve.items()]


def _add_legend(axes: Axes, **place: Any) -> None:
    """Measured curves first, which matplotlib would list last."""
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_")]
    axes.legend(handles=[*axes.containers, *lines], **place)
