"""Results go to standard output; notes, warnings and progress to standard error."""

import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from flowgraphs.cli.advice import in_flags
from tinsic_dsp.errors import InputError
from tinsic_dsp.printing import printable

_PACKAGES = ("tinsic_dsp", "blocks", "flowgraphs")
_UNLIMITED_WIDTH = 10_000


def print_json(value: object) -> None:
    """Print one line of strict JSON, in ASCII so that any locale can, with null for NaN."""
    print(json.dumps(json.loads(msgspec.json.encode(value, enc_hook=_plain))))


def _plain(value: Any) -> object:
    return str(value) if isinstance(value, Path) else value.tolist()


def format_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Lay rows out in columns. Only a terminal's width wraps a cell, and none is cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(
        *(Column(printable(header), overflow="fold") for header in headers),
        box=box.SIMPLE_HEAD,
        show_header=any(headers),
        show_edge=False,
        pad_edge=False,
    )
    for row in rows:
        table.add_row(*(printable(str(cell), keep="\n") for cell in row))
    width = None if sys.stdout.isatty() else _UNLIMITED_WIDTH
    console = Console(width=width, markup=False, emoji=False, highlight=False, color_system=None)
    with console.capture() as capture:
        console.print(table)
    return "\n".join(line.rstrip() for line in capture.get().splitlines())


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(format_table(headers, rows))


def print_record(fields: Mapping[str, object]) -> None:
    """Print one result as a column of labels beside a column of values."""
    print_table(("", ""), fields.items())


def note(text: str) -> None:
    """Tell the user something that is not a result."""
    if sys.stderr is not None:  # or else it would land among the results
        print(printable(text, keep="\n\t"), file=sys.stderr)


def guard_outputs(*paths: str | Path, force: bool) -> None:
    """Refuse, before any work is done, files that cannot be written or would be overwritten."""
    for path in map(Path, paths):
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file to write")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if path.is_file() and not force:
            raise InputError(f"{path} exists; choose another name, or add --force to overwrite it")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied; choose another place")


class _StderrHandler(logging.Handler):
    """Looks standard error up for each record, because a progress bar swaps it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        note(prefix + in_flags(record.getMessage()))


@contextmanager
def warnings_on_stderr() -> Iterator[None]:
    """Show everyone's warnings, and our own packages' notices too."""
    for package in _PACKAGES:
        logging.getLogger(package).setLevel(logging.INFO)
    handler = _StderrHandler()
    logging.root.addHandler(handler)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)
