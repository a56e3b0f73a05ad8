"""`tinsic plot`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from flowgraphs.cli.options.common import Force, flag, option
from flowgraphs.cli.options.number_lists import parse_counts
from flowgraphs.cli.output import guard_outputs, note
from flowgraphs.experiments.published import PUBLISHED
from tinsic_dsp.errors import InputError

_LOOK = "Look"


def plot(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE.csv...", help="Results of sweeps.")
    ] = None,
    out: Annotated[
        Path | None,
        option("--out", "FILE", "A .png, .pdf or .svg file. By default the first file's name.png."),
    ] = None,
    against: Annotated[
        Literal["ebn0", "users"] | None,
        typer.Option(help="The axis for PUPE. By default users if there is one Eb/N0, else ebn0."),
    ] = None,
    target_pupe: Annotated[
        float | None,
        option("--target-pupe", "P", "Draw the Eb/N0 that reaches this PUPE, against users."),
    ] = None,
    mix: Annotated[
        str | None,
        option("--mix", "LIST", "Mix the rows of fixed users per slot into these active users."),
    ] = None,
    curves: Annotated[
        list[str] | None,
        option(
            "--curve",
            "NAME|FILE[:X:Y]",
            f"Add a file of x and y values, or a published curve: {', '.join(PUBLISHED)}.",
        ),
    ] = None,
    bounds: Annotated[
        bool, flag("--bounds", "Draw the bounds for Rayleigh fading even if they may not hold.")
    ] = False,
    no_bounds: Annotated[bool, flag("--no-bounds", "Leave the bounds out.")] = False,
    export: Annotated[
        Path | None,
        option(
            "--export", "FILE", "Write the plotted points too: .tex for pgfplots, .dat or .csv."
        ),
    ] = None,
    labels: Annotated[
        list[str] | None,
        option(
            "--label",
            "TEXT",
            "Rename the experiments and then the added curves, in turn.",
            _LOOK,
        ),
    ] = None,
    title: Annotated[
        str | None, option("--title", "TEXT", "A title above the plot.", _LOOK)
    ] = None,
    xlabel: Annotated[str | None, option("--xlabel", "TEXT", "Rename the x axis.", _LOOK)] = None,
    ylabel: Annotated[str | None, option("--ylabel", "TEXT", "Rename the y axis.", _LOOK)] = None,
    math: Annotated[bool, flag("--math", "Typeset $...$ in labels and the title.", _LOOK)] = False,
    size: Annotated[str, option("--size", "W,H", "Width and height in inches.", _LOOK)] = "6.4,4",
    xlim: Annotated[str | None, option("--xlim", "LOW,HIGH", "The x axis.", _LOOK)] = None,
    ylim: Annotated[str | None, option("--ylim", "LOW,HIGH", "The y axis.", _LOOK)] = None,
    force: Force = False,
) -> None:
    """Draw the results of sweeps with 95% error bars, beside the bounds that hold for them.

    Example: tinsic plot results.csv --target-pupe 0.1 --curve andreev --export figure.tex
    """
    from flowgraphs.experiments.charts.plot import plot as draw

    if bounds and no_bounds:
        raise InputError("give either --bounds or --no-bounds")
    out = out or (files[0].with_suffix(".png") if files and files[0].name else Path("plot.png"))
    written = [out, export] if export else [out]
    guard_outputs(*written, force=force)
    draw(
        *files or (),
        out=out,
        against=against,
        target_pupe=target_pupe,
        mix=parse_counts(mix, "--mix") if mix else None,
        curves=curves or [],
        bounds=False if no_bounds else bounds or None,
        labels=labels or (),
        title=title,
        xlabel=xlabel,
        ylabel=ylabel,
        math=math,
        size=_pair(size, "--size"),
        xlim=_pair(xlim, "--xlim") if xlim else None,
        ylim=_pair(ylim, "--ylim") if ylim else None,
        export=export,
    )
    note(f"wrote {' and '.join(map(str, written))}")


def _pair(text: str, name: str) -> tuple[float, float]:
    try:
        first, second = map(float, re.split("[,:x]", text))
    except ValueError:
        raise InputError(f"{name} takes two numbers, such as 3.5,8; got {text!r}") from None
    return first, second
