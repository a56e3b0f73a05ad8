"""The cells of a text table, and the ways in which programs and locales spell a number."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.errors import InputError

_DELIMITERS = (";", "\t", "|", ",", None)  # a comma comes late because it may be a decimal mark
_TRIED_LINES = 50
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # 1,234 is a thousand in some countries


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """The trimmed cells of a line, without the empty ones at its end."""
    cells = line.split(delimiter)
    if '"' in line:
        with suppress(csv.Error):
            reader = csv.reader([line.rstrip()], delimiter=delimiter or " ", skipinitialspace=True)
            cells = next(reader)
    cells = [cell.strip() for cell in cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def find_delimiter(lines: list[str]) -> str | None:
    """The delimiter that makes the most of the last lines into numbers; None is white space."""

    def merit(delimiter: str | None) -> int:
        rows = [
            split_cells(line, delimiter)
            for line in lines[-_TRIED_LINES:]
            if delimiter is None or delimiter in line.strip()
        ]
        return sum(all(map(is_number, cells)) + any(map(is_number, cells)) for cells in rows)

    return max(_DELIMITERS, key=merit)


def is_number(cell: str) -> bool:
    """Whether a cell holds a real or complex number."""
    return _parse(cell.replace(",", ".")) is not None


def has_grouping_points(cells: list[str]) -> bool:
    """Whether whole numbers stand beside ones like 1.234, which must then be thousands."""
    pointed = [cell for cell in cells if "." in cell]
    has_hundreds = any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in cells)
    grouped = all(_GROUPED.fullmatch(cell.replace(".", ",")) for cell in pointed)
    return bool(pointed) and has_hundreds and grouped


def _parse(cell: str) -> complex | None:
    text = cell.replace("−", "-")
    text = text.removeprefix("(").removesuffix(")") if text.endswith("j)") else text
    if re.search(r"(?:[\d.]|nan|inf) ?[ij]$", text, re.IGNORECASE):
        text = text[:-1].replace(" ", "").replace("+-", "-") + "j"
    elif text.lower().endswith(("j", ")")):  # Python would take a lone j, and an accountant's (5)
        return None
    try:
        return complex(text)
    except ValueError:
        return None


class Numbers:
    """Converts the cells of one file, and remembers whether its commas are decimal marks."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._decimal_comma = False

    def convert(
        self, rows: list[tuple[int, list[str]]], is_complex: bool
    ) -> Iterator[NDArray[Any]]:
        """An array (lines, cells) from each line's number and cells.

        The lines before a bad one are yielded before its error is raised.
        """
        lines: list[list[complex]] = []
        failure = None
        try:
            lines = [list(map(float, cells)) for _, cells in rows]
        except ValueError:
            self._decimal_comma = self._decimal_comma or any(
                "," in cell and not _GROUPED.fullmatch(cell) for _, cells in rows for cell in cells
            )
            try:
                for number, cells in rows:
                    lines.append([self._one(cell, number, is_complex) for cell in cells])
            except InputError as error:
                failure = error
        if lines:
            yield np.array(lines) if is_complex else np.array(lines).real
        if failure:
            raise failure

    def _one(self, cell: str, line: int, is_complex: bool) -> complex:
        place = f"{self._label}, line {line}: {cell[:40]!r}"
        if _GROUPED.fullmatch(cell) and not self._decimal_comma:
            raise InputError(f"{place} can be read two ways; save the numbers without commas")
        value = _parse(cell.replace(",", "."))
        if value is None or (value.imag and not is_complex):
            raise InputError(f"{place} is not a {'' if is_complex else 'real '}number")
        return value
