"""A chart as a pgfplots picture, which pdfLaTeX can typeset."""

import re
import unicodedata
from collections.abc import Iterator

from matplotlib.colors import to_rgb

from flowgraphs.plotting.chart import Chart, Trace
from flowgraphs.plotting.style import plain

_DOLLAR = re.compile(r"(?<!\\)\$")
_SPECIALS = {
    **{letter: f"\\{letter}" for letter in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
# pdfLaTeX stops at these characters, so they become mathematics.
_SYMBOLS = {
    **{
        letter: "\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: "\\" + unicodedata.name(letter).split()[-1].title().replace("Lamda", "Lambda")
        for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"
    },
    **{letter: "_" + unicodedata.normalize("NFKC", letter) for letter in "₀₁₂₃₄₅₆₇₈₉ₐᵢₖₙₛ"},
    "−": "-",
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "≈": r"\approx",
    "∞": r"\infty",
}
_AS_MATHEMATICS = str.maketrans(
    {key: rf"\ensuremath{{{{}}{tex}}}" for key, tex in _SYMBOLS.items()}
)
_DASHES = {"--": "dashed", ":": "dotted", "-.": "dashdotted", "none": "only marks"}
# For each of matplotlib's markers, the mark and its rotation in degrees.
_MARKS = {
    "o": ("*", 0),
    "s": ("square*", 0),
    "D": ("square*", 45),
    "^": ("triangle*", 0),
    "<": ("triangle*", 90),
    "v": ("triangle*", 180),
    ">": ("triangle*", 270),
    "P": ("+", 0),
    "p": ("pentagon*", 0),
}


def as_pgfplots(chart: Chart) -> str:
    """The text of a whole tikzpicture, after a comment for each credit."""
    options = [f"{name}={{{_tex(getattr(chart, name))}}}" for name in ("xlabel", "ylabel", "title")]
    options += ["grid=major", "legend pos=outer north east", "legend cell align=left"]
    options += ["ymode=log"] * chart.is_logarithmic
    for axis, limits in (("x", chart.xlim), ("y", chart.ylim)):
        if limits:
            options += [f"{axis}min={limits[0]:g}", f"{axis}max={limits[1]:g}"]
    lines = [f"% {credit}" for credit in chart.credits]
    lines += [r"\begin{tikzpicture}", r"\begin{axis}[", *(f"  {text}," for text in options), "]"]
    for trace in chart.traces:
        lines += _plots(trace, chart.is_rate)
    return "\n".join([*lines, r"\end{axis}", r"\end{tikzpicture}", ""])


def _plots(trace: Trace, is_rate: bool) -> Iterator[str]:
    red, green, blue = to_rgb(trace.style.get("color", "black"))
    colour = f"color={{rgb,1:red,{red:.3f};green,{green:.3f};blue,{blue:.3f}}}"
    options = [colour, _DASHES.get(trace.style.get("linestyle", ""), "solid"), _mark(trace)]
    points, arrows = trace.marks(is_rate)
    if points:
        options += ["forget plot"] * (not trace.listed)
        options += ["error bars/.cd, y dir=both, y explicit"] * (trace.low is not None)
        yield rf"\addplot[{', '.join(options)}] table[y error minus=below, y error plus=above] {{"
        yield "x y below above"
        yield from (" ".join(f"{value:.6g}" for value in point) for point in points)
        yield "};"
    elif trace.listed:
        yield rf"\addlegendimage{{{', '.join(options)}}}"
    if trace.listed:
        yield rf"\addlegendentry{{{_tex(trace.label)}}}"
    for x, y, rise, is_limit in arrows:
        ends = f"({x:.6g},{y:.6g}) ({x:.6g},{y + rise:.6g})"
        yield rf"\addplot[{colour}, {'|' * is_limit}->, forget plot] coordinates {{{ends}}};"


def _mark(trace: Trace) -> str:
    if not (marker := trace.style.get("marker")):
        return "mark=none"
    mark, degrees = _MARKS.get(marker, ("x", 0))
    fill = ", fill=white" * (trace.style.get("markerfacecolor") == "white")
    return f"mark={mark}, mark options={{solid, rotate={degrees}{fill}}}"


def _tex(text: str) -> str:
    """Mathematics stays as it is, and the text around it is escaped."""
    table = str.maketrans(_SPECIALS)
    parts = enumerate(_DOLLAR.split(text))
    escaped = (part if index % 2 else plain(part).translate(table) for index, part in parts)
    return "$".join(escaped).translate(_AS_MATHEMATICS)
