"""The plotted points of a chart, as a pgfplots picture or as a table."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from flowgraphs.plotting.chart import Chart, Trace
from flowgraphs.plotting.style import ZERO_WIDTH
from tinsic_dsp.errors import InputError

_DOLLAR = re.compile(r"(?<!\\)\$")
_TEX_SPECIALS = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    ZERO_WIDTH: "",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_TEX_DASHES = {"--": "dashed", ":": "dotted", "-.": "dashdotted", "none": "only marks"}


def exporter(path: Path) -> Callable[[Chart], str]:
    """The function that gives the text for a file of this name."""
    writers = {".tex": _as_tex, ".dat": _as_dat, ".csv": _as_csv}
    if path.suffix.lower() not in writers:
        raise InputError(f"cannot export to {path}; end its name in .tex, .dat or .csv")
    return writers[path.suffix.lower()]


def _as_csv(chart: Chart) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(("curve", "x", "y", "low", "high"))
    for trace in chart.traces:
        name = re.sub(r"^[-=+@]", r"'\g<0>", _plain(trace.label))  # so that it is no formula
        writer.writerows((name, *map(_number, point)) for point in _points(trace))
    return text.getvalue()


def _as_dat(chart: Chart) -> str:
    """Columns between spaces. Curves are numbered from 0, and an empty line lies between two."""
    traces = [trace for trace in chart.traces if len(trace.x)]
    names = "".join(f"# curve {index}: {_plain(at.label)}\n" for index, at in enumerate(traces))
    blocks = (
        "".join(f"{' '.join(map(_number, point))} {index}\n" for point in _points(trace))
        for index, trace in enumerate(traces)
    )
    return names + "x y low high curve\n" + "\n".join(blocks)


def _as_tex(chart: Chart) -> str:
    options = [f"{name}={{{_tex(getattr(chart, name))}}}" for name in ("xlabel", "ylabel", "title")]
    options += ["grid=major", "legend pos=outer north east", "legend cell align=left"]
    options += ["ymode=log"] * chart.is_logarithmic
    for axis, limits in (("x", chart.xlim), ("y", chart.ylim)):
        if limits:
            options += [f"{axis}min={limits[0]:g}", f"{axis}max={limits[1]:g}"]
    lines = [r"\begin{tikzpicture}", r"\begin{axis}[", *(f"  {text}," for text in options), "]"]
    for trace in chart.traces:
        lines += _tex_plot(trace)
    return "\n".join([*lines, r"\end{axis}", r"\end{tikzpicture}", ""])


def _tex_plot(trace: Trace) -> Iterator[str]:
    from matplotlib.colors import to_rgb

    red, green, blue = to_rgb(trace.style.get("color", "black"))
    options = [f"color={{rgb,1:red,{red:.3f};green,{green:.3f};blue,{blue:.3f}}}"]
    options.append(_TEX_DASHES.get(trace.style.get("linestyle", ""), "solid"))
    options.append("mark=x" if trace.style.get("marker") else "mark=none")
    if not len(trace.x):
        yield rf"\addlegendimage{{{', '.join(options)}}}"
    else:
        options += ["forget plot"] * (not trace.listed)
        options += ["error bars/.cd, y dir=both, y explicit"] * (trace.low is not None)
        yield rf"\addplot[{', '.join(options)}] table[y error minus=below, y error plus=above] {{"
        yield "x y below above"
        for x, y, low, high in _points(trace):
            bars = (bar if math.isfinite(bar) else 0.0 for bar in (y - low, high - y))
            yield " ".join(map(_number, (x, y, *bars)))
        yield "};"
    if trace.listed:
        yield rf"\addlegendentry{{{_tex(trace.label)}}}"


def _points(trace: Trace) -> Iterator[tuple[float, float, float, float]]:
    return zip(trace.x, trace.y, trace.low or trace.y, trace.high or trace.y, strict=True)


def _number(value: float) -> str:
    return f"{value:.6g}"


def _plain(text: str) -> str:
    return text.replace(r"\$", "$").replace(ZERO_WIDTH, "")


def _tex(text: str) -> str:
    """Mathematics stays as it is, and the text around it is escaped."""
    table = str.maketrans(_TEX_SPECIALS)
    parts = enumerate(_DOLLAR.split(text))
    return "$".join(part if index % 2 else _plain(part).translate(table) for index, part in parts)
