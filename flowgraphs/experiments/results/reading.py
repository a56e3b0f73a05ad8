"""Reading a results file, also after a spreadsheet has saved it."""

import csv
import logging
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from flowgraphs.experiments.estimates.points import Point
from flowgraphs.experiments.results.rows import (
    COLUMNS,
    CONFIG_PATTERN,
    FORMAT_VERSION,
    Origin,
    ResultRow,
)
from tinsic_dsp.errors import InputError
from tinsic_dsp.scoring import Score
from tinsic_dsp.text import read_text

SIZE_LIMIT = 256 * 2**20

_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 20
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'’\s])\d{3}(\1\d{3})*")
_ONE_OR_THOUSAND = re.compile(r"[1-9]\d{0,2}[.,]000")

_Record = TypeVar("_Record", Origin, Point, Score)
_FIELD_TYPES = {kind: get_type_hints(kind) for kind in (Origin, Point, Score)}


@dataclass(frozen=True)
class _Cells:
    """The text of one line by column, and the decimal marks that its file is seen to use."""

    texts: Mapping[str, str]
    decimal_marks: set[str]

    def record(self, kind: type[_Record]) -> _Record:
        return kind(**{name: self.value(name, hint) for name, hint in _FIELD_TYPES[kind].items()})

    def value(self, column: str, kind: type) -> Any:
        text = self.texts.get(column, "").removeprefix("'")
        if kind is str:
            return text
        try:
            return _count(text, self.decimal_marks) if kind is int else _decimal(text)
        except ValueError:
            wanted = "a whole number, 0 or more, in plain digits" if kind is int else "a number"
            raise ValueError(f"{column} is {text[:40]!r}; write {wanted}") from None


def read_rows(path: Path) -> list[ResultRow]:
    """All rows of a results file. A last line that was cut short is left out, with a warning."""
    return parse_rows(read_text(path, SIZE_LIMIT), str(path))


def parse_rows(text: str, name: str) -> list[ResultRow]:
    """The rows in the text of the results file called `name`."""
    lines = text.split("\n")
    records = list(_records(lines, name))
    marks = {mark for _, cells in records for mark in ".," if mark in cells.get("ebn0_db", "")}
    rows = []
    for number, cells in records:
        if number == len(lines) and not CONFIG_PATTERN.fullmatch(cells.get("config", "")):
            logging.getLogger(__name__).warning("%s: left out a last line that is cut short", name)
            break
        try:
            rows.append(_parse_row(_Cells(cells, marks)))
        except ValueError as error:
            raise InputError(f"{name}, line {number}: {error}") from None
    return rows


def _records(lines: list[str], name: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The number and the cells of each line under the header that holds counts."""
    top, delimiter = _find_header(lines, name)
    header = _column_names(lines[top], delimiter)
    if missing := [column for column in COLUMNS if column not in header]:
        raise InputError(
            f"{name} has no column {', '.join(missing)}; keep all of a sweep's columns"
        )
    if doubled := [column for column in COLUMNS if header.count(column) > 1]:
        raise InputError(f"{name} has two columns called {doubled[0]}; rename one")
    for number, line in enumerate(lines[top + 1 :], top + 2):
        cells = _split(line, delimiter)
        if any(cells[len(header) :]):
            raise InputError(f"{name}, line {number}: more cells than columns; mend or delete it")
        # Files that were joined end to end repeat the header.
        if any(cells) and _column_names(line, delimiter) != header:
            yield number, dict(zip(header, cells, strict=False))


def _find_header(lines: list[str], name: str) -> tuple[int, str]:
    for index, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        for delimiter in _DELIMITERS:
            if {"users", "ebn0_db"} <= set(_column_names(line, delimiter)):
                return index, delimiter
    raise InputError(f"{name} is not a results file of `tinsic sweep`: it has no header of ours")


def _column_names(line: str, delimiter: str) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.lower()) for cell in _split(line, delimiter)]


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip().strip("\ufeff\u200b\x1a") for cell in cells]


def _parse_row(cells: _Cells) -> ResultRow:
    if (version := cells.value("format", int)) != FORMAT_VERSION:
        raise ValueError(f"format {version} is not {FORMAT_VERSION}; upgrade tinsic-dsp to read it")
    origin, point, score = cells.record(Origin), cells.record(Point), cells.record(Score)
    if not CONFIG_PATTERN.fullmatch(origin.config):
        raise ValueError(f"config is {origin.config!r}, which no sweep wrote; delete the line")
    if score.missed > score.sent or not score.frames:
        raise ValueError("these counts are not those of any run; delete the line")
    return ResultRow(origin, point, cells.value("first_frame", int), score)


def _decimal(text: str) -> float:
    value = float(text.replace(",", ".").replace("−", "-"))
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _count(text: str, decimal_marks: set[str]) -> int:
    if text.isdecimal():
        return int(text)
    if _ONE_OR_THOUSAND.fullmatch(text) and len(decimal_marks) != 1:
        raise ValueError(text)
    if (grouped := _GROUPED.fullmatch(text)) and grouped[1] not in decimal_marks:
        return int(re.sub(r"\D", "", text))
    value = _decimal(text)
    if value < 0 or not value.is_integer():
        raise ValueError(text)
    return int(value)
