"""`tinsic plot`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from flowgraphs.cli.options.common import Force, flag, option
from flowgraphs.cli.options.number_lists import parse_counts
from flowgraphs.cli.output import guard_outputs, note
from flowgraphs.experiments.results.reading import read_rows
from flowgraphs.experiments.results.series import collect
from tinsic_dsp.errors import InputError


class Against(StrEnum):
    """What a plot of PUPE has on its horizontal axis."""

    EBN0 = "ebn0"
    USERS = "users"


def plot(
    files: Annotated[list[Path], typer.Argument(metavar="FILE.csv...", help="Results of sweeps.")],
    out: Annotated[
        Path | None,
        option("--out", "FILE", "A .png, .pdf or .svg file. By default the first file's name.png."),
    ] = None,
    against: Annotated[
        Against | None,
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
    no_bounds: Annotated[bool, flag("--no-bounds", "Leave the bounds out.")] = False,
    title: Annotated[str | None, option("--title", "TEXT", "A title above the plot.")] = None,
    force: Force = False,
) -> None:
    """Draw the results of sweeps with 95% error bars, beside the bounds."""
    from flowgraphs.experiments.charts import views
    from flowgraphs.plotting.style import figure_in, literal

    if target_pupe is not None and not 0 < target_pupe < 1:
        raise InputError(f"--target-pupe must lie between 0 and 1, not {target_pupe}")
    rows = [row for file in files for row in read_rows(file)]
    shown = views.families(collect(rows), parse_counts(mix, "--mix") if mix else ())
    if not shown:
        lack = "no Eb/N0 with every order that --mix needs" if rows else "no rows yet"
        raise InputError(f"{', '.join(map(str, files))}: {lack}; run the sweep further")
    out = out or files[0].with_suffix(".png")
    guard_outputs(out, force=force)

    bounded = [family for family in shown if not no_bounds and family.origin.antennas == 1]
    one_ebn0 = len({row.point.ebn0_db for row in rows}) == 1
    many_loads = any(len(family.curves) > 1 for family in shown)
    with figure_in(out) as figure:
        axes = figure.add_subplot(title=literal(title or ""))
        if target_pupe is not None:
            views.ebn0_against_users(axes, shown, bounded, target_pupe)
        elif against is Against.USERS or (against is None and one_ebn0 and many_loads):
            views.pupe_against_users(axes, shown, bounded)
        else:
            views.pupe_against_ebn0(axes, shown, bounded)
        axes.legend()
    note(f"wrote {out}")
