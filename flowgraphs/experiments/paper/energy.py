"""The energy that each load needs: the paper's figure 3, our waveforms, and eight antennas."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from matplotlib.ticker import MultipleLocator

from flowgraphs.experiments.charts.limits import trace_bound
from flowgraphs.experiments.charts.views import required_chart, required_trace
from flowgraphs.experiments.estimates.crossing import Crossing, Curve, find_crossing
from flowgraphs.experiments.estimates.points import Stop
from flowgraphs.experiments.paper import curves
from flowgraphs.experiments.paper.curves import Recipe
from flowgraphs.experiments.paper.published import TARGET_PUPE
from flowgraphs.experiments.paper.study import Study
from flowgraphs.experiments.planning.loads import measure_by_mixing, measure_directly
from flowgraphs.experiments.planning.search import search
from flowgraphs.experiments.published import PUBLISHED
from flowgraphs.experiments.results.series import Series, collect
from flowgraphs.plotting.chart import Limits, Trace, draw_chart
from flowgraphs.plotting.style import GREY, look
from tinsic_dsp.bounds import AlohaBound, Form, converse_db, hopping_converse_db, tin_db

_Bound = Callable[[int], float]
# Each line is a label, a bound, its dashes and its colour.
_Lines = Sequence[tuple[str, _Bound, Any, str]]


def _best_slot(max_users: int, form: Form = Form.CORRECTED) -> _Bound:
    bound = AlohaBound(max_users=max_users, form=form)
    return lambda users: bound.required_with_best_slot(users).ebn0_db


_PAPERS_BOUNDS: _Lines = (
    ("ALOHA + FBL, T = 4, best n₁", _best_slot(4, Form.FBL), "-", "#CC79A7"),
    ("Achievability, T = 14, n₁ = 512", lambda n: AlohaBound().required(n).ebn0_db, "--", GREY),
    ("Achievability, T = 14, best n₁", _best_slot(14), "-", GREY),
    ("Achievability, T = 8, best n₁", _best_slot(8), "-.", "#888888"),
    ("Achievability, T = 4, best n₁", _best_slot(4), (0, (5, 1, 1, 1, 1, 1)), "#aaaaaa"),
    ("Plain TIN", tin_db, ":", GREY),
    ("Converse, one fade", converse_db, "-", "black"),
)
_CONVERSES: _Lines = (
    ("Converse, one fade", converse_db, "-", "black"),
    ("Converse, 2 fades", partial(hopping_converse_db, hops=2), "-.", "black"),
    ("Converse, any hopping", hopping_converse_db, ":", "black"),
)


def figure3(study: Study) -> None:
    _draw(study, curves.FIGURE_3_CURVES, "andreev", _PAPERS_BOUNDS, xlim=(0, 760), ylim=(7, 22))


def ebn0_vs_users(study: Study) -> None:
    most_users = max(max(recipe.starts) for recipe in curves.ONE_ANTENNA_CURVES.values())
    _draw(study, curves.ONE_ANTENNA_CURVES, "andreev", _CONVERSES, xlim=(-15, most_users + 50))


def eight_antennas(study: Study) -> None:
    _draw(study, curves.EIGHT_ANTENNA_CURVES, "andreev-8")


def _draw(
    study: Study,
    recipes: Mapping[str, Recipe],
    published: str,
    bounds: _Lines = (),
    xlim: Limits | None = None,
    ylim: Limits | None = None,
) -> None:
    measured = {label: measure_curve(study, recipe) for label, recipe in recipes.items()}
    authors, most_users = PUBLISHED[published], int(xlim[1]) if xlim else 1
    crosses = {"color": "black", "marker": "x", "linestyle": "none", "markersize": 6, "zorder": 4}
    lines = [Trace.through(authors.label, authors.ebn0_db, **crosses)] + [
        Trace.through(label, trace_bound(bound, most_users), ls=dashes, color=colour, lw=0.9)
        for label, bound, dashes, colour in bounds
    ]
    traces = [
        required_trace(label, found, **look(index), zorder=3)
        for index, (label, found) in enumerate(measured.items())
    ]
    chart = replace(required_chart([*traces, *lines], TARGET_PUPE), xlim=xlim, ylim=ylim)
    with study.figure((8.4, 4.6) if bounds else (5.6, 3.5)) as figure:
        draw_chart(axes := figure.add_subplot(), chart)
        if bounds:
            axes.yaxis.set_major_locator(MultipleLocator(2))
    records = crossing_records(measured)
    for line in lines:
        points = zip(line.x, line.y, strict=True)
        records += [{"curve": line.label, "users": n, "ebn0_db": db} for n, db in points]
    study.write_table(records)


def crossing_records(measured: Mapping[str, Mapping[int, Crossing]]) -> list[dict[str, Any]]:
    """One row of a study's table for each curve and load."""
    return [
        {"curve": label, "users": users, **asdict(crossing)}
        for label, found in measured.items()
        for users, crossing in found.items()
    ]


def measure_curve(study: Study, recipe: Recipe) -> dict[int, Crossing]:
    """The Eb/N0 that each of a recipe's loads needs."""
    stop = Stop(study.effort.frames(recipe.frames), study.effort.precision(recipe.precision))
    starts = dict(study.effort.thin(list(recipe.starts.items())))
    with study.sweep(recipe.setup(), recipe.antennas, recipe.counts) as sweep:
        found = _curves(study.reusable(recipe.counts, sweep.experiment.origin))
        missing = {users: db for users, db in starts.items() if users not in found}
        # A lone user is quicker to measure with one in every slot, which is what mixing does.
        for measure, loads in ((measure_by_mixing, {1}), (measure_directly, missing.keys() - {1})):
            group = {users: db for users, db in missing.items() if users in loads}
            search(partial(measure, sweep), group, TARGET_PUPE, stop)
        measured = _curves(collect(sweep.rows))
        found |= {users: measured[users] for users in missing}
    return {users: find_crossing(found[users], TARGET_PUPE) for users in starts}


def _curves(all_series: Sequence[Series]) -> dict[int, Curve]:
    return {
        users: curve
        for series in all_series
        for users, curve in (series.mixed([1]) | series.by_users()).items()
    }
