"""Figures that fit a paper: vector text, colours that survive colour blindness and grey print."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from io import BytesIO
from numbers import Real
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.atomic import write_whole
from tinsic_dsp.printing import drawable

FORMATS = ("png", "pdf", "svg")
EBN0_LABEL = "$E_b/N_0$ (dB)"
USERS_LABEL = "Active users $K_a$"
GREY = "#555555"
SIZE = (6.4, 4.0)

_ZERO_WIDTH = "\u200b"  # a legend leaves out a label that begins with an underscore
_SMALLEST_INCHES, _LARGEST_INCHES = 1.5, 40

# Okabe and Ito's palette, with a wine red for its yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#000000")
_MARKERS = "os^Dv<>Pp"
_STYLE: dict[Any, Any] = {
    "font.family": "serif",
    "mathtext.fontset": "dejavuserif",
    "font.size": 9,
    "legend.fontsize": 7.5,
    "legend.framealpha": 0.9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "errorbar.capsize": 2,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "tinsic",
}


@contextmanager
def figure_in(path: Path, size: tuple[float, float] = SIZE) -> Iterator[Figure]:
    """A figure of `size` inches, saved on leaving in the format that the file's name gives."""
    with axes_for(path, size, is_shown=False) as axes:
        figure = axes.figure
        assert isinstance(figure, Figure)
        axes.remove()
        yield figure


@contextmanager
def axes_for(
    out: Path | None,
    size: tuple[float, float] = SIZE,
    axes: Axes | None = None,
    is_shown: bool | None = None,
) -> Iterator[Axes]:
    """The given `axes` or new ones, whose figure is saved to `out` on leaving.

    A new figure `is_shown` by pyplot if it is not saved, and also in a notebook.
    """
    if out and out.suffix.lower().removeprefix(".") not in FORMATS:
        raise InputError(f"cannot draw to {out}; end its name in .png, .pdf or .svg")
    if not is_number_pair(size) or not all(
        _SMALLEST_INCHES <= side <= _LARGEST_INCHES for side in size
    ):
        raise InputError(
            f"`size` takes a width and a height of {_SMALLEST_INCHES} to {_LARGEST_INCHES} inches"
        )
    if is_shown is None:
        is_shown = out is None or "ipykernel" in sys.modules
    # pyplot sets a notebook up with its first figure, and leaving the style would undo that.
    make = import_module("matplotlib.pyplot").figure if is_shown and axes is None else Figure
    blank = make(figsize=size, layout="constrained")
    with mpl.rc_context(_STYLE):
        axes = axes or blank.add_subplot()
        figure = axes.figure.figure
        yield axes
        if out:
            drawn = BytesIO()  # so that a failure leaves no broken file
            figure.savefig(drawn, format=out.suffix.lower().removeprefix("."))
            write_whole(out, drawn.getvalue())


def is_number_pair(value: Any) -> bool:
    """Whether `value` holds just two real numbers, as a size and the limits of an axis do."""
    try:
        return len(value) == 2 and all(isinstance(number, Real) for number in value)
    except TypeError:
        return False


def look(index: int) -> dict[str, Any]:
    """The colour and marker of the curve with this number."""
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics or hidden from the legend."""
    return _visible(text).replace("$", r"\$")


def plain(text: str) -> str:
    """A text of matplotlib's as the user wrote it."""
    return text.replace(r"\$", "$").replace(_ZERO_WIDTH, "")


def mathematical(text: str) -> str:
    """A user's text in which $…$ is mathematics."""
    try:
        MathTextParser("path").parse(text := _visible(text) or " ")
    except (ValueError, RecursionError) as error:
        reason = str(error).strip().splitlines()[-1]
        raise InputError(f"cannot typeset {text!r}: {reason}") from None
    return text


def _visible(text: str) -> str:
    return _ZERO_WIDTH * text.startswith("_") + drawable(text)
