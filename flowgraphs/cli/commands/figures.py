"""`tinsic figures`."""

from pathlib import Path
from typing import Annotated

import typer

from blocks.registry.catalog import suggest
from flowgraphs.cli.options.common import flag
from flowgraphs.cli.output import note
from flowgraphs.cli.progress import progress
from flowgraphs.experiments.paper.studies import STUDIES
from flowgraphs.experiments.paper.study import EFFORTS, Study
from flowgraphs.experiments.running.workers import local_workers
from tinsic_dsp import InputError


def figures(
    setting: Annotated[str, typer.Argument(metavar="SETTING", help=" or ".join(EFFORTS))],
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Where to write, and to resume from.")
    ],
    studies: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STUDY]...", help=f"By default all of {', '.join(STUDIES)}."),
    ] = None,
    reuse: Annotated[
        bool,
        flag("--reuse", "Draw Eb/N0 curves from FOLDER's counts even if the code has changed."),
    ] = False,
) -> None:
    """Measure what FOLDER does not hold yet, and write the manual's figures and tables there."""
    if setting not in EFFORTS:
        raise InputError(f"there is no setting {setting!r}; {suggest(setting, list(EFFORTS))}")
    for name in studies or ():
        if name not in STUDIES:
            raise InputError(f"there is no study {name!r}; {suggest(name, list(STUDIES))}")
    folder.mkdir(parents=True, exist_ok=True)
    with local_workers() as workers:
        for name in studies or STUDIES:
            STUDIES[name](Study(name, folder, EFFORTS[setting], workers, progress, reuse))
            note(f"wrote {folder / name}.*")
