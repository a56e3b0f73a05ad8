"""The lines of a results file as cells, however a spreadsheet has separated and quoted them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from flowgraphs.experiments.results.rows import CONFIG_PATTERN
from tinsic_dsp.errors import InputError

_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 20
_HEAD_CHARACTERS = 2**16


@dataclass(frozen=True)
class Record:
    """The cells that begin at a line. A quoted cell may go on over further lines."""

    line: int
    cells: list[str]

    @property
    def header(self) -> tuple[str, ...] | None:
        """The names of the columns, if this is a header."""
        if not any(cell.lower() == "users" for cell in self.cells):
            return None
        names = tuple(re.sub(r"[\s-]+", "_", cell.lower()) for cell in self.cells)
        return names if "ebn0_db" in names else None


def split_records(text: str, name: str) -> list[Record]:
    """The records from the first header on, without the empty ones."""
    top, delimiter = _find_header(text, name)
    return [record for record in _records(text, delimiter, name) if record.line >= top]


def _find_header(text: str, name: str) -> tuple[int, str]:
    for delimiter in _DELIMITERS:
        reader = _reader(text[:_HEAD_CHARACTERS], delimiter)
        for record in islice(reader, _LINES_ABOVE_HEADER):
            if record.header:
                return record.line, delimiter
    raise InputError(
        f"{name} is not a results file of a sweep: it has no header of ours. "
        "A plot takes a file of x and y values as a `curve`"
    )


def _records(text: str, delimiter: str, name: str) -> Iterator[Record]:
    line = 0
    try:
        for record in _reader(text, delimiter):
            line = record.line
            if any(_swallows_a_row(cell, delimiter) for cell in record.cells if "\n" in cell):
                raise csv.Error
            yield record
    except csv.Error:
        raise InputError(
            f"{name}: a quotation mark at or just after line {line} is not closed; delete it"
        ) from None


def _reader(text: str, delimiter: str) -> Iterator[Record]:
    rows = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for row in rows:
        if any(cells := [cell.strip().strip("\ufeff\u200b\x1a") for cell in row]):
            yield Record(line, cells)
        line = rows.line_num + 1


def _swallows_a_row(cell: str, delimiter: str) -> bool:
    return any(delimiter in line and CONFIG_PATTERN.search(line) for line in cell.split("\n")[1:])
