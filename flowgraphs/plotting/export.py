"""The plotted points of a chart, as a pgfplots picture or as a table."""

import csv
import io
import re
from collections.abc import Callable
from pathlib import Path

from flowgraphs.plotting.chart import Chart
from flowgraphs.plotting.pgfplots import as_pgfplots
from flowgraphs.plotting.style import plain
from tinsic_dsp.errors import InputError


def exporter(path: Path) -> Callable[[Chart], str]:
    """The function that gives the text for a file of this name."""
    writers = {".tex": as_pgfplots, ".dat": _as_dat, ".csv": _as_csv}
    if path.suffix.lower() not in writers:
        raise InputError(f"cannot export to {path}; end its name in .tex, .dat or .csv")
    return writers[path.suffix.lower()]


def _as_csv(chart: Chart) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(("curve", "x", "y", "low", "high"))
    for trace in chart.traces:
        name = re.sub(r"^[-=+@]", r"'\g<0>", plain(trace.label))  # so that it is no formula
        writer.writerows((name, *map(_number, point)) for point in trace.points())
    return text.getvalue()


def _as_dat(chart: Chart) -> str:
    """Columns between spaces. Curves are numbered from 0, and an empty line lies between two."""
    traces = [trace for trace in chart.traces if len(trace.x)]
    names = "".join(f"# curve {index}: {plain(at.label)}\n" for index, at in enumerate(traces))
    names += "".join(f"# {credit}\n" for credit in chart.credits)
    blocks = (
        "".join(f"{' '.join(map(_number, point))} {index}\n" for point in trace.points())
        for index, trace in enumerate(traces)
    )
    return names + "x y low high curve\n" + "\n".join(blocks)


def _number(value: float) -> str:
    return f"{value:.6g}"
