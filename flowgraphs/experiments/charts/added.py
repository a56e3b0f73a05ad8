"""Curves that join a plot of results: published ones, files of x and y, and values from Python."""

import logging
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from flowgraphs.experiments.published import PUBLISHED, Published
from flowgraphs.experiments.results.rows import Origin
from flowgraphs.plotting.chart import Chart, Trace
from flowgraphs.plotting.style import literal
from flowgraphs.plotting.xy_files import read_curves
from tinsic_dsp.errors import InputError

AddedCurve = (
    str | os.PathLike[str] | Mapping[float, float] | tuple[Iterable[float], Iterable[float]]
)

_log = logging.getLogger(__name__)


def published_among(curves: Sequence[AddedCurve]) -> list[Published]:
    """The published curves that `curves` names."""
    return [PUBLISHED[name] for name in curves if isinstance(name, str) and name in PUBLISHED]


def added_chart(curve: AddedCurve) -> Chart:
    """The traces of one added curve. A file may hold several, and may name the axes."""
    if published := published_among([curve]):
        credit = f"{curve}: {published[0].credit}"
        print(credit, file=sys.stderr)  # a notebook would not show a line that is only logged
        trace = Trace.through(published[0].label, published[0].ebn0_db, linestyle=":")
        return Chart([replace(trace, credit=credit)], "", "")
    if isinstance(curve, str | os.PathLike):
        path = Path(curve)
        if not (path.exists() or path.suffix or ":" in path.name):
            raise InputError(
                f"there is no file or published curve {str(curve)!r}; "
                f"the published ones are {', '.join(PUBLISHED)}"
            )
        curves, (xlabel, ylabel) = read_curves(path)
        traces = [Trace(literal(name), x, y) for name, (x, y) in curves.items()]
        return Chart(traces, literal(xlabel), literal(ylabel))
    try:
        pairs = curve.items() if isinstance(curve, Mapping) else zip(*curve, strict=True)
        if isinstance(curve, list) and all(isinstance(point, tuple) for point in curve):
            pairs = curve
        points = [(float(x), float(y)) for x, y in pairs]
    except (TypeError, ValueError):
        raise InputError(
            "each of `curves` is a name, a file, a dict from x to y, or a pair of lists (x, y); "
            f"got {curve!r:.60}"
        ) from None
    return Chart([Trace("added curve", [x for x, _ in points], [y for _, y in points])], "", "")


def warn_of_mismatch(published: Published, origins: Sequence[Origin], target: float) -> None:
    """Warn if no sweep in the plot was made under the conditions of a `published` curve."""
    conditions = published.antennas, published.frame_symbols, published.payload_bits
    ours = {(at.antennas, at.frame_symbols, at.payload_bits) for at in origins} or {conditions}
    if target != published.target_pupe or conditions not in ours:
        _log.warning(
            "the curve of %s is for PUPE %g, %d antenna(s), frames of %d symbols and %d bits, "
            "and the rest of the plot is not",
            *(published.label, published.target_pupe, *conditions),
        )
