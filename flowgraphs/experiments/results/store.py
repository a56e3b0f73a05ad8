"""The results file of a running sweep: locked, appended to, and whole after any crash."""

import csv
import io
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from flowgraphs.experiments.results.reading import SIZE_LIMIT, parse_rows
from flowgraphs.experiments.results.records import Record, split_records
from flowgraphs.experiments.results.rows import (
    COLUMNS,
    CONFIG_PATTERN,
    FORMAT_1_COLUMNS,
    FORMAT_VERSION,
    ResultRow,
)
from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.atomic import replacing
from tinsic_dsp.text import decode_text, detect_encoding

_HEADER = ",".join(COLUMNS)
# How a sweep's own rows begin: the format, a label, and numbers.
_ROW_START = re.compile(rb'[12](,([^,;"\s][^,;"]*)?(,[-+.\de]*(,[^;"]*)?)?)?')
_log = logging.getLogger(__name__)


class Results:
    """The rows measured so far. Those added go to `file` too, if there is one."""

    def __init__(self, rows: list[ResultRow] | None = None, file: BinaryIO | None = None) -> None:
        self.rows = rows or []
        self._file = file

    def add(self, row: ResultRow) -> None:
        if self._file:
            _append(self._file, ",".join(row.cells()) + "\n")
        self.rows.append(row)


class _Replacement(Results):
    """Empties its file only for the first row, so a sweep that fails at once loses nothing."""

    def add(self, row: ResultRow) -> None:
        if self._file and not self.rows:
            self._file.truncate(0)
            _append(self._file, _HEADER + "\n")
        super().add(row)


@contextmanager
def open_results(path: Path | None, *, afresh: bool = False) -> Iterator[Results]:
    """Open or create a results file, keeping its rows unless `afresh`. None keeps no file."""
    if path is None:
        yield Results()
        return
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a plain file; name a CSV file to write")
    with path.open("a+b", buffering=0) as file:
        _lock(file)
        if afresh and path.stat().st_size:
            yield _Replacement(file=file)
            return
        rows, records = _recover(file, str(path))
        if not any(record.header == FORMAT_1_COLUMNS for record in records):
            yield Results(rows, file)
            return
    # Windows cannot replace a file that is open.
    with replacing(path) as draft:
        draft.write_bytes(_with_new_columns(records).encode())
    _log.warning("%s now has the columns of format %d, and all its rows", path, FORMAT_VERSION)
    with open_results(path) as results:
        yield results


def _lock(file: BinaryIO) -> None:
    """Keep other sweeps out until `file` is closed, where the system and the disk allow it."""
    try:
        if os.name == "nt":
            windows = import_module("msvcrt")
            file.seek(2 * SIZE_LIMIT)  # beyond the end, since a locked byte cannot be read
            windows.locking(file.fileno(), windows.LK_NBLCK, 1)
        else:
            unix = import_module("fcntl")
            unix.flock(file, unix.LOCK_EX | unix.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"another sweep is writing {file.name}; choose another file") from None
    except (ImportError, OSError):
        _log.info("%s cannot be locked, so let no other sweep write to it", file.name)


def _recover(file: BinaryIO, name: str) -> tuple[list[ResultRow], list[Record]]:
    """Read the file, and leave it ready for more: with a header and a last line end."""
    if file.seek(0, os.SEEK_END) > SIZE_LIMIT:
        raise InputError(f"{name} is over the limit of {SIZE_LIMIT:,} bytes; choose another file")
    file.seek(0)
    data = file.read()
    if _HEADER.encode().startswith(data):
        _append(file, _HEADER[len(data) :] + "\n")
        return [], []

    last_line = data[max(data.rfind(b"\n"), data.rfind(b"\r")) + 1 :]
    cut = last_line if _is_cut_row(last_line) else b""
    kept = data.removesuffix(cut)
    ending = "" if kept.endswith(b"\n") else "\n"
    records = _our_records(kept, name)
    rows = parse_rows(decode_text(kept, name) + ending, name)
    if cut:
        _log.warning("%s: removed a row that was cut short: %r", name, cut.decode(errors="replace"))
        file.truncate(len(kept))
    _append(file, ending)
    return rows, records


def _is_cut_row(line: bytes) -> bool:
    is_whole = CONFIG_PATTERN.search(line.decode(errors="replace"))
    return not is_whole and bool(_ROW_START.fullmatch(line))


def _our_records(data: bytes, name: str) -> list[Record]:
    """The records of a file that is laid out as a sweep writes it."""
    if detect_encoding(data) == "utf-8-sig":
        text = decode_text(data, name)
        first_line = text.partition("\n")[0].replace('"', "").strip()
        with suppress(InputError):
            records = split_records(text, name)
            headers = {record.header for record in records} | {tuple(first_line.split(","))}
            if headers <= {None, COLUMNS, FORMAT_1_COLUMNS}:
                return records
    raise InputError(
        f"{name} is not a results file as a sweep writes it, so no rows can be added; "
        "choose another file, or overwrite it with `force`"
    )


def _with_new_columns(records: list[Record]) -> str:
    """The file under the present header. Old rows keep their format and leave new cells empty."""
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    columns: tuple[str, ...] = COLUMNS
    for record in records:
        if record.header:
            columns = record.header
        else:
            writer.writerow(dict(zip(columns, record.cells, strict=False)))
    return text.getvalue()


def _append(file: BinaryIO, text: str) -> None:
    """Write all of `text`, or on a full disk none of it."""
    size, rest = file.seek(0, os.SEEK_END), text.encode(errors="replace")
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError as error:
        file.truncate(size)
        raise OSError(error.errno, error.strerror, file.name) from None
