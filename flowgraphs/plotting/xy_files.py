"""Curves from a text file of x and y values, such as a paper's data or an export of ours.

Commas, semicolons, tabs or spaces separate the columns. A line that begins with `#` or `%` is a
comment.
"""

import csv
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from tinsic_dsp.errors import InputError
from tinsic_dsp.text import read_text

Points = tuple[list[float], list[float]]

_SIZE_LIMIT = 16 * 2**20
_NUMBER = re.compile(r"[-+−]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|inf|nan)", re.IGNORECASE)
_DECIMAL_COMMAS = re.compile(r"([-+−]?\d+(,\d+)?(e[-+]?\d+)?(\s+|$)){2,}", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d\d0")


class XyFile(NamedTuple):
    """A file's curves by name, and the headings of x and y, which may be empty."""

    curves: dict[str, Points]
    headings: tuple[str, str]


def read_curves(source: str | Path) -> XyFile:
    """The curves in FILE or FILE:X:Y, by name. X and Y name columns, or count them from 1.

    By default x and y are the first two columns of numbers. A column called `curve`, or a first
    column of text, tells several curves apart.
    """
    path, wanted = split_source(source)
    return parse_curves(read_text(path, _SIZE_LIMIT), path, wanted)


def split_source(source: str | Path) -> tuple[str, list[str]]:
    """The file and the two columns of FILE:X:Y, or the file alone."""
    path, *wanted = [str(source)] if Path(source).exists() else str(source).rsplit(":", 2)
    return (path, wanted) if len(wanted) == 2 else (str(source), [])


def parse_curves(text: str, name: str, wanted: list[str]) -> XyFile:
    """The curves in the text of the file called `name`, with the `wanted` columns if any."""
    headings, rows = _table(text, name)
    header = [heading.lower() for heading in headings]
    if not wanted and {"format", "config", "ebn0_db"} <= set(header):
        raise InputError(f"{name} is a results file; give it without `curve`")
    cells_down = list(zip(*rows.values(), strict=True))
    numeric = [place for place, cells in enumerate(cells_down) if _numbers_in(cells)]
    group = header.index("curve") if "curve" in header else None if 0 in numeric else 0
    usable = [place for place in numeric if place != group and header[place : place + 1] != [""]]
    columns = [_column(choice, header, len(cells_down), name) for choice in wanted] or usable[:2]
    if len(columns) < 2:
        raise InputError(f"{name} has no two columns of numbers, for x and y")
    used = {line: [cells[place] for place in columns] for line, cells in rows.items()}
    _refuse_thousands(list(zip(*used.values(), strict=True)), name)

    curves: dict[str, Points] = {}
    for line, cells in used.items():
        if not all(cells):  # a point that was not measured
            continue
        if wrong := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
            raise InputError(f"{name}, line {line}: {wrong[0][:40]!r} is not a number")
        title = Path(name).stem if group is None else rows[line][group]
        for values, cell in zip(curves.setdefault(title, ([], [])), cells, strict=True):
            values.append(float(cell.replace(",", ".").replace("−", "-")))
    if not curves:
        raise InputError(f"{name} has no line with both an x and a y")
    x_heading, y_heading = (headings[place] if headings else "" for place in columns)
    return XyFile(curves, (x_heading, y_heading))


def _refuse_thousands(columns: list[tuple[str, ...]], name: str) -> None:
    if all(any(mark in cell for column in columns for cell in column) for mark in ".,"):
        raise InputError(f"{name} has both . and , in its numbers; leave out thousands separators")
    for column in columns:
        # A spreadsheet that writes 50 with no decimals would not write 1.5 as 1,500.
        if any(map(str.isdigit, column)) and (found := [*filter(_THOUSANDS.fullmatch, column)]):
            raise InputError(f"{name} has the number {found[0]}; leave out thousands separators")


def _table(text: str, name: str) -> tuple[list[str], dict[int, list[str]]]:
    """The header, if there is one, and the cells of each line from the first that holds data."""
    lines = {
        number: line
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t,;\x1a\ufeff") and not line.lstrip().startswith(("#", "%"))
    }
    delimiter = _delimiter(list(lines.values()))
    try:
        rows = {number: _split(line, delimiter) for number, line in lines.items()}
    except csv.Error as error:
        raise InputError(f"{name} is not a table of x and y values: {error}") from None
    header: list[str] = []
    width = max(map(len, list(rows.values())[-1:]), default=0)
    for number, cells in list(rows.items()):
        if _numbers_in(cells) >= 2 or (_numbers_in(cells) and len(cells) == width):
            break
        header = rows.pop(number)
    if not rows:
        raise InputError(f"{name} has no two columns of numbers, for x and y")
    if delimiter != "," and 1 < len(header) == width - 1:
        header = ["", *header]  # R and pandas leave the column of row numbers unnamed
    if delimiter == "," and 1 < len(header) < width:
        raise InputError(f"{name} has more cells than columns; write decimals with a point")
    if uneven := [number for number, cells in rows.items() if len(cells) != width]:
        raise InputError(f"{name}, line {uneven[0]}: it does not have {width} cells like the last")
    return header if len(header) == width else [], rows


def _numbers_in(cells: Iterable[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _delimiter(lines: list[str]) -> str | None:
    """What lies between the cells of the last line; None stands for any white space."""
    last = re.sub(r'"[^"]*"', "", lines[-1]).strip(" ") if lines else ""
    for delimiter in ";\t|":
        if delimiter in last:
            return delimiter
    return "," if "," in last and not _DECIMAL_COMMAS.fullmatch(last) else None


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return line.split()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _column(choice: str, header: list[str], width: int, name: str) -> int:
    known = [*header, *map(str, range(1, width + 1))]
    if choice.lower() not in known:
        raise InputError(f"{name} has no column {choice!r}; choose from {', '.join(known)}")
    return known.index(choice.lower()) % width
