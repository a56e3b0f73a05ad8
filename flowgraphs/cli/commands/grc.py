"""`tinsic grc`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from flowgraphs.cli.options.common import option
from flowgraphs.cli.output import note
from flowgraphs.companion.installing import default_folder, install, remove
from tinsic_dsp.printing import printable


def grc(
    action: Annotated[
        Literal["install", "remove"], typer.Argument(metavar="ACTION", help="install or remove.")
    ],
    folder: Annotated[
        Path | None,
        option("--folder", "FOLDER", "A folder of blocks. By default the user's own."),
    ] = None,
) -> None:
    """Add a receiver, a transmitter and a simulated crowd to GNU Radio Companion's palette.

    The blocks run this installation of tinsic, so install them again after an upgrade or a move.

    Example: tinsic grc install
    """
    place = folder or default_folder()
    if action == "remove":
        removed = remove(place)
        print(printable(f"Removed {removed}" if removed else f"No blocks of ours are in {place}"))
        return
    installed = install(place)
    print(printable(f"Installed {installed}"))
    note("Start Companion, or choose Reload Blocks in it, and look under TIN-SIC in the palette.")
    if folder:
        note(f"If Companion does not read {installed.parent}, add it to GRC_BLOCKS_PATH.")
