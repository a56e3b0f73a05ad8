"""`flowgraphs.plot`, which `tinsic plot` calls."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from matplotlib.axes import Axes

from flowgraphs.experiments.charts import views
from flowgraphs.experiments.charts.added import (
    AddedCurve,
    added_chart,
    published_among,
    warn_of_mismatch,
)
from flowgraphs.experiments.charts.families import families
from flowgraphs.experiments.charts.limits import model_of
from flowgraphs.experiments.planning.plan import Numbers, as_counts, require_fraction
from flowgraphs.experiments.results.reading import read_rows
from flowgraphs.experiments.results.rows import ResultRow
from flowgraphs.experiments.results.series import Series, collect
from flowgraphs.experiments.results.table import SweepTable
from flowgraphs.plotting.chart import Chart, Limits, Trace, draw_chart
from flowgraphs.plotting.export import exporter
from flowgraphs.plotting.style import SIZE, axes_for, is_number_pair, literal, mathematical
from flowgraphs.plotting.xy_files import split_source
from tinsic_dsp.bounds import System
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.atomic import write_whole

File = str | os.PathLike[str]
Source = SweepTable | File


def plot(
    *results: Source | Sequence[Source],
    out: File | None = None,
    against: Literal["ebn0", "users"] | None = None,
    target_pupe: float | None = None,
    mix: Numbers | None = None,
    curves: AddedCurve | Sequence[AddedCurve] = (),
    bounds: bool | None = None,
    labels: str | Sequence[str] = (),
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    math: bool = False,
    size: tuple[float, float] = SIZE,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    export: File | None = None,
    axes: Axes | None = None,
) -> Axes:
    """Draw `results`, which are tables from `sweep` or results files, and return the axes.

    `curves` adds published curves by name, files of x and y, dicts from x to y, or pairs (x, y).
    `labels` renames the experiments and then the added curves, in order. `bounds` is True to draw
    bounds whatever the channel, False for none, and None for those that hold. The rest are the
    options of `tinsic plot`, which docs/commands.md describes.
    """
    sources = [source for given in results for source in _listed(given)]
    tables = [source for source in sources if isinstance(source, SweepTable)]
    others = _listed_curves(curves if curves is not None else ())
    if not (sources or others):
        raise InputError("there is nothing to draw; give a results file or a `curve`")
    if against not in (None, "ebn0", "users"):
        raise InputError(f"`against` is ebn0 or users, not {against!r}")
    if against == "ebn0" and target_pupe:
        raise InputError("`target_pupe` draws Eb/N0 against users; leave out `against`")
    files = [at for at in (*sources, *others) if isinstance(at, str | os.PathLike)]
    read = {Path(split_source(Path(at))[0]).resolve() for at in files}
    if export and Path(export).resolve() in read:
        raise InputError(f"{export} is being read; `export` to another file")
    require_fraction(target_pupe, "target_pupe")
    target = target_pupe or _implied_target(tables, others, against)
    loads = (
        [n for table in tables for n in table.mixed_for] if mix is None else as_counts(mix, "mix")
    )

    all_series = collect(row for source in sources for row in _rows(source))
    if sources and not all_series:
        raise InputError("the results have no rows yet; run the sweep further")
    typeset = mathematical if math else literal
    charts = [added_chart(curve) for curve in others]
    added = [trace for chart in charts for trace in chart.traces]
    names = [*(typeset(series.origin.label) for series in all_series), *(at.label for at in added)]
    given = _listed_labels(labels)
    if len(given) > len(names):
        raise InputError(f"`label` is given {len(given)} times, but the plot takes {len(names)}")
    names[: len(given)] = map(typeset, given)
    added = [
        replace(at, label=name) for at, name in zip(added, names[len(all_series) :], strict=True)
    ]
    for published in published_among(others):
        warn_of_mismatch(published, [series.origin for series in all_series], target or 0.0)

    if all_series or against or target:
        chart = _chart(all_series, names[: len(all_series)], added, against, target, loads, bounds)
    else:
        headed = next((chart for chart in charts if chart.xlabel), charts[0])
        chart = views.curves_alone(added, headed.xlabel, headed.ylabel)
    xlim, ylim = _checked(xlim, "xlim"), _checked(ylim, "ylim") or chart.ylim
    wording = {"title": title, "xlabel": xlabel, "ylabel": ylabel}
    texts: dict[str, Any] = {name: typeset(str(text)) for name, text in wording.items() if text}
    chart = replace(chart, xlim=xlim, ylim=ylim, **texts)
    exported = exporter(Path(export))(chart) if export else ""
    with axes_for(Path(out) if out else None, size, axes) as drawn:
        draw_chart(drawn, chart)
    if export:
        write_whole(Path(export), exported.encode())
    return drawn


def _chart(
    all_series: Sequence[Series],
    names: Sequence[str],
    added: Sequence[Trace],
    against: str | None,
    target: float | None,
    mix_for: Sequence[int],
    bounds: bool | None,
) -> Chart:
    points = {point for series in all_series for point in series.scores}
    if against is None and len({point.ebn0_db for point in points}) == 1:
        against = "users" if len(mix_for or points) > 1 else "ebn0"
    shown = families(all_series, names, mix_for, one_axis=bool(target) or against == "users")
    if all_series and not shown:
        raise InputError("no Eb/N0 has every order that `mix` needs; run the sweep further")
    origins = dict.fromkeys(family.origin for family in shown if bounds is not False)
    models = {at: model_of(at, target or System.pupe, forced=bool(bounds)) for at in origins}
    if target:
        return views.ebn0_against_users(shown, models, added, target)
    view = views.pupe_against_users if against == "users" else views.pupe_against_ebn0
    return view(shown, models, added)


def _implied_target(
    tables: Sequence[SweepTable], curves: Sequence[AddedCurve], against: str | None
) -> float | None:
    """The PUPE of a search or of a published curve, which are both of Eb/N0 against users."""
    published = [curve.target_pupe for curve in published_among(curves)]
    if against and published:
        raise InputError("a published curve is of Eb/N0 against users; leave out `against`")
    searched = [table.target_pupe for table in tables if table.target_pupe and not against]
    return next(iter([*searched, *published]), None)


def _listed(given: Source | Sequence[Source]) -> Sequence[Source]:
    listed = (
        given if isinstance(given, list | tuple) and not isinstance(given, SweepTable) else [given]
    )
    for source in listed:
        if not isinstance(source, SweepTable | str | os.PathLike):
            raise InputError(
                f"a plot takes files or whole tables of `sweep()`, not a {type(source).__name__}; "
                "give other values as curves=(x, y)"
            )
    return listed  # type: ignore[return-value]


def _listed_curves(curves: AddedCurve | Sequence[AddedCurve]) -> Sequence[AddedCurve]:
    """A tuple is one curve if it begins with a list of numbers."""
    if isinstance(curves, str | os.PathLike | Mapping) or not isinstance(curves, Iterable):
        return [curves]
    is_pair = isinstance(curves, tuple) and len(curves) == 2
    if is_pair and not isinstance(curves[0], str | os.PathLike | Mapping):
        return [curves]  # type: ignore[list-item]
    return list(curves)  # type: ignore[arg-type]


def _listed_labels(labels: object) -> list[str]:
    if isinstance(labels, Iterable) and not isinstance(labels, str):
        return list(map(str, labels))
    return [] if labels is None else [str(labels)]


def _rows(source: Source) -> Sequence[ResultRow]:
    return source.batches if isinstance(source, SweepTable) else read_rows(Path(source))


def _checked(limits: Limits | None, name: str) -> Limits | None:
    if limits is None:
        return None
    if not is_number_pair(limits) or not -math.inf < limits[0] < limits[1] < math.inf:
        raise InputError(f"`{name}` takes a lower and a higher limit; got {limits}")
    return limits[0], limits[1]
