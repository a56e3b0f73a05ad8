"""What the commands that write one recording share."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from flowgraphs.cli.options.common import option
from flowgraphs.cli.options.recording import PANEL, is_address
from flowgraphs.cli.output import guard_outputs, print_json, print_record
from tinsic_dsp import InputError
from tinsic_dsp.iq.formats.raw import STANDARD_STREAM
from tinsic_dsp.iq.writing.destination import Destination
from tinsic_dsp.text import as_unicode

Format = Annotated[
    str | None, option("--format", "TYPE", "Sample type: cf32, cf64, cs16, cs8, cu8, …", PANEL)
]


def check_output(
    name: str, sample_format: str | None, force: bool, reads: Iterable[Path] = ()
) -> list[Path]:
    """Refuse an output that cannot be written, and return its files. A pipe has none."""
    if is_address(name):
        raise InputError("this command writes a file or a pipe, and not a socket")
    if name == STANDARD_STREAM and sys.stdout.isatty():
        raise InputError("raw samples would garble the terminal; pipe them, or name a file")
    files = Destination.named(name, sample_format).files
    check_files(files, force, reads)
    return files


def check_files(files: Sequence[Path], force: bool, reads: Iterable[Path]) -> None:
    """Refuse to write files that the command `reads`, or that exist, unless by `force`."""
    for file in {file.resolve() for file in files} & {file.resolve() for file in reads}:
        raise InputError(f"{file} is being read; give the output another name")
    guard_outputs(*files, force=force)


def print_written(
    result: Mapping[str, object], name: str, files: Sequence[Path], as_json: bool
) -> None:
    """Print a result and its files, on standard error if the samples took standard output."""
    names = [as_unicode(str(file)) for file in files]
    with redirect_stdout(sys.stderr if name == STANDARD_STREAM else sys.stdout):
        if as_json:
            print_json({**result, "files": names})
        else:
            print_record({**result, "files": ", ".join(names) or "none"})
