"""The results file of a running sweep: locked, appended to, and whole after any crash."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from flowgraphs.experiments.results.reading import SIZE_LIMIT, parse_rows
from flowgraphs.experiments.results.rows import COLUMNS, CONFIG_PATTERN, ResultRow
from tinsic_dsp.errors import InputError
from tinsic_dsp.text import decode_text, detect_encoding

_HEADER = ",".join(COLUMNS)


class Results:
    """The rows measured so far. Those added go to `file` too, if there is one."""

    def __init__(self, rows: list[ResultRow] | None = None, file: BinaryIO | None = None) -> None:
        self.rows = rows or []
        self._file = file

    def add(self, row: ResultRow) -> None:
        if self._file:
            _append(self._file, ",".join(row.cells()) + "\n")
        self.rows.append(row)


@contextmanager
def open_results(path: Path | None, *, afresh: bool = False) -> Iterator[Results]:
    """Open or create a results file, keeping its rows unless `afresh`. None keeps no file."""
    if path is None:
        yield Results()
        return
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a plain file; name a CSV file to write")
    with path.open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another sweep is writing {path}; choose another file") from None
        if afresh:
            file.truncate(0)
        yield Results(_recover(file, str(path)), file)


def _recover(file: BinaryIO, name: str) -> list[ResultRow]:
    """Read the rows, and leave the file ready for more: with a header and a last line end."""
    if file.seek(0, os.SEEK_END) > SIZE_LIMIT:
        raise InputError(f"{name} is over the limit of {SIZE_LIMIT:,} bytes; choose another file")
    file.seek(0)
    data = file.read()
    if _HEADER.encode().startswith(data):
        _append(file, _HEADER[len(data) :] + "\n")
        return []

    ended = data.rfind(b"\n") + 1
    last_cell = data[ended:].rpartition(b",")[2].decode(errors="replace").strip()
    whole = data if CONFIG_PATTERN.fullmatch(last_cell) else data[:ended]
    if detect_encoding(data) != "utf-8-sig" or not _has_our_header(whole):
        raise InputError(
            f"{name} is not a results file as a sweep writes it, so no rows can be added; "
            "choose another file, or add --force to overwrite it"
        )
    rows = parse_rows(decode_text(whole, name), name)
    file.truncate(len(whole))
    if not whole.endswith(b"\n"):
        _append(file, "\n")
    return rows


def _has_our_header(data: bytes) -> bool:
    return data.partition(b"\n")[0].decode("utf-8-sig", "replace").strip() == _HEADER


def _append(file: BinaryIO, text: str) -> None:
    """Write all of `text`, or on a full disk none of it."""
    size, rest = file.seek(0, os.SEEK_END), text.encode(errors="replace")
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError as error:
        file.truncate(size)
        raise OSError(error.errno, error.strerror, file.name) from None
