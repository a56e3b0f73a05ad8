"""Reading a results file of any format, also after a spreadsheet has saved it."""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from flowgraphs.experiments.estimates.points import Point
from flowgraphs.experiments.results.records import split_records
from flowgraphs.experiments.results.rows import (
    COLUMNS,
    CONFIG_PATTERN,
    FORMAT_1_COLUMNS,
    FORMAT_VERSION,
    ROUNDED_FROM,
    Origin,
    ResultRow,
)
from tinsic_dsp.errors import InputError
from tinsic_dsp.scoring import Score
from tinsic_dsp.text import read_text

SIZE_LIMIT = 256 * 2**20

_COLUMNS_OF = {1: FORMAT_1_COLUMNS, FORMAT_VERSION: COLUMNS}
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'’\s])\d{3}(\1\d{3})*")
_ONE_OR_THOUSAND = re.compile(r"[1-9]\d{0,2}[.,]000")
# No run reaches these. They keep a damaged file from overflowing the arithmetic.
_LARGEST_COUNT = 10**18
_LARGEST_DB = 1000

_Record = TypeVar("_Record", Origin, Point, Score)
_FIELD_TYPES = {kind: get_type_hints(kind) for kind in (Origin, Point, Score)}
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Cells:
    """The text of one line by column, and the decimal marks that its file is seen to use."""

    texts: Mapping[str, str]
    decimal_marks: set[str]

    def record(self, kind: type[_Record], columns: tuple[str, ...]) -> _Record:
        hints = _FIELD_TYPES[kind].items()
        return kind(**{name: self.value(name, hint) for name, hint in hints if name in columns})

    def value(self, column: str, kind: type) -> Any:
        if column not in self.texts:
            raise ValueError(f"there is no column {column}; keep all of a sweep's columns")
        text = self.texts[column].removeprefix("'")
        try:
            if kind is int:
                return _count(text, self.decimal_marks, is_seed=column == "seed")
            return text if kind is str else float(_decimal(text, _LARGEST_DB))
        except ValueError as error:
            raise ValueError(f"{column} is {text[:40]!r}; {error}") from None


def read_rows(path: Path) -> list[ResultRow]:
    """All rows of a results file. Notes, and a last line that was cut short, give a warning."""
    return parse_rows(read_text(path, SIZE_LIMIT), str(path))


def parse_rows(text: str, name: str) -> list[ResultRow]:
    """The rows in the text of the results file called `name`."""
    lines = list(_lines(text, name))
    marks = {mark for _, cells in lines for mark in ".," if mark in cells["ebn0_db"]}
    unended = text.count("\n") + 1
    rows = []
    for number, cells in lines:
        if number == unended and not CONFIG_PATTERN.fullmatch(cells["config"].removeprefix("'")):
            _log.warning("%s: left out a last line that is not a whole row", name)
        elif not (cells["config"] or cells["version"] or cells["format"].isdecimal()):
            _log.warning("%s, line %d: left out a line that is not a row", name, number)
        else:
            try:
                rows.append(_parse_row(_Cells(cells, marks)))
            except ValueError as error:
                raise InputError(f"{name}, line {number}: {error}") from None
    return rows


def _lines(text: str, name: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The number of each line that is not a header, and its cells by column."""
    columns: tuple[str, ...] = ()
    for record in split_records(text, name):
        if header := record.header:  # files that were joined end to end have several
            columns = _checked(header, name)
        elif any(record.cells[len(columns) :]):
            raise InputError(
                f"{name}, line {record.line}: more cells than columns; mend or delete it"
            )
        else:
            cells = dict(zip(columns, record.cells, strict=False))
            yield record.line, dict.fromkeys(columns, "") | cells


def _checked(header: tuple[str, ...], name: str) -> tuple[str, ...]:
    if missing := [column for column in FORMAT_1_COLUMNS if column not in header]:
        raise InputError(
            f"{name} has no column {', '.join(missing)}; keep all of a sweep's columns. "
            "A plot takes a file of x and y values as a `curve`"
        )
    if doubled := [column for column in COLUMNS if header.count(column) > 1]:
        raise InputError(f"{name} has two columns called {doubled[0]}; rename one")
    return header


def _parse_row(cells: _Cells) -> ResultRow:
    if not (columns := _COLUMNS_OF.get(version := cells.value("format", int))):
        raise ValueError(f"format {version} is unknown; upgrade tinsic-dsp to read it")
    origin, point = cells.record(Origin, columns), cells.record(Point, columns)
    score = cells.record(Score, columns)
    if not CONFIG_PATTERN.fullmatch(origin.config):
        raise ValueError(f"config is {origin.config[:40]!r}, which no sweep wrote; delete the line")
    if score.missed > score.sent or not (score.frames and origin.slots and point.users):
        raise ValueError("these counts are not those of any run; delete the line")
    return ResultRow(origin, point, cells.value("first_frame", int), score)


def _decimal(text: str, largest: int) -> Decimal:
    try:
        value = Decimal(text.replace(",", ".").replace("−", "-"))
    except InvalidOperation:
        value = Decimal("NaN")
    if not value.is_finite():
        raise ValueError("write a number in plain digits")
    if value.copy_abs() > largest:
        raise ValueError("no run has so large a value")
    return value


def _count(text: str, decimal_marks: set[str], *, is_seed: bool) -> int:
    if is_seed and text.isdecimal():
        return int(text)
    grouped = _GROUPED.fullmatch(text)
    is_ambiguous = _ONE_OR_THOUSAND.fullmatch(text) and len(decimal_marks) != 1
    if grouped and grouped[1] not in decimal_marks:
        text = re.sub(r"\D", "", text)
    value = _decimal(text, _LARGEST_COUNT)
    # R writes an exact 100000 as 1e+05. A spreadsheet writes a capital E, and drops digits.
    if int(value.as_tuple().exponent) > 0 and ("E" in text or value >= ROUNDED_FROM):
        raise ValueError("a spreadsheet has rounded it; put its digits back")
    if is_ambiguous or value < 0 or value != value.to_integral_value():
        raise ValueError("write a whole number, 0 or more, in plain digits")
    return int(value)
