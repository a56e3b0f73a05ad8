"""`tinsic keygen`."""

from pathlib import Path
from typing import Annotated

import typer

from blocks.runtime.remote.security import KEY_FILES, generate_keys
from flowgraphs.cli.options.common import Force
from flowgraphs.cli.output import guard_outputs, print_table

_NEEDED_BY = {
    "block.key_secret": "tinsic serve",
    "graph.key": "tinsic serve",
    "graph.key_secret": "the flowgraph",
    "block.key": "the flowgraph",
}


def keygen(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write the keys.")],
    force: Force = False,
) -> None:
    """Make the CURVE keys that encrypt and authenticate a link between hosts.

    Copy each host its two files, and pass the folder to both programs as --keys.
    """
    if folder.is_dir():
        guard_outputs(*(folder / name for name in KEY_FILES), force=force)
    generate_keys(folder)
    print_table(("file", "needed by"), [(folder / name, by) for name, by in _NEEDED_BY.items()])
