"""Figures that fit a paper: vector text, colours that survive colour blindness and grey print."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from tinsic_dsp.errors import InputError

FORMATS = ("png", "pdf", "svg")
EBN0_LABEL = "$E_b/N_0$ (dB)"
USERS_LABEL = "Active users $K_a$"
GREY = "#555555"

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
def figure_in(path: Path, size: tuple[float, float] = (6.4, 4.0)) -> Iterator[Figure]:
    """A figure of `size` inches, saved on leaving in the format that the file's name gives."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"cannot draw to {path}; end its name in .png, .pdf or .svg")
    with mpl.rc_context(_STYLE):
        figure = Figure(size, layout="constrained")
        yield figure
        drawn = BytesIO()  # so that a failure leaves no broken file
        figure.savefig(drawn, format=kind)
    path.write_bytes(drawn.getvalue())


def look(index: int) -> dict[str, Any]:
    """The colour and marker of the curve with this number."""
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def literal(text: str) -> str:
    """A user's text, kept from being read as mathematics or hidden from the legend."""
    return text.replace("$", r"\$").lstrip("_")
