"""Samples as text, a line per time step: CSV from bladeRF-cli, numpy, MATLAB or a spreadsheet.

Columns are I and Q for each antenna in turn, or complex numbers such as `1+2i`. Values are not
scaled. Commas, semicolons, tabs or spaces separate them, and the decimal mark may be a comma. A
title line such as `sample rate, 2.4M` is used. A header that names I and Q picks those columns, and
leading columns that only rise are dropped as an index or a clock.
"""

import io
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Complexes
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq.formats.cells import (
    Numbers,
    find_delimiter,
    has_grouping_points,
    is_number,
    split_cells,
)
from tinsic_dsp.iq.recording import MAX_CHANNELS, Hints, Metadata, Recording, positive
from tinsic_dsp.iq.samples.sample_types import SampleType
from tinsic_dsp.iq.samples.timeline import warn_cut_off
from tinsic_dsp.iq.storage.stored import Stored
from tinsic_dsp.text import looks_like_text, read_lines
from tinsic_dsp.units import parse_quantity

log = logging.getLogger(__name__)

MAX_LINE = 1 << 16
PREVIEW_LINES = 1000
_WIDEST = 4 * MAX_CHANNELS  # I and Q of each antenna, and as many other columns
_FEWEST_COUNTED = 10  # so many samples are in rising order once in 3.6 million times
_PART = r"((rx|ch|channel|ant|antenna)[ _]?\d*[ _.]?)?({})[ _]?(\d+|data|value|samples?|part)?"
_IN_PHASE = re.compile(_PART.format("i|re|real|in[- _]?phase"))
_QUADRATURE = re.compile(_PART.format("q|im|imag|imaginary|quadrature"))
_POLAR = re.compile(r"(?!in_)(\w+_)?(phase|angle|arg|phi|theta|deg(rees)?|rad(ians)?)(?![a-z]).*")
_RATE = re.compile(r'[#%" ]*(?:sampl(?:e|ing)[ _]?rate|samp_rate|fs)[\s",;:=]+(.*)', re.IGNORECASE)

Line = tuple[int, str]  # its number and its text


@dataclass(frozen=True)
class _Layout:
    delimiter: str | None  # None for white space
    first_line: int
    width: int  # cells in a line
    columns: list[int]  # those that hold samples, I before Q
    is_complex: bool  # each cell is a whole sample, such as 1+2i

    @property
    def is_paired(self) -> bool:
        return not self.is_complex and len(self.columns) > 1


def is_table(head: bytes) -> bool:
    """Whether a file that begins with `head` is text, and mostly lines of numbers."""
    if not looks_like_text(head):
        return False
    lines = [text for _, text in islice(_lines(io.BytesIO(head), ""), PREVIEW_LINES)]
    delimiter = find_delimiter(lines)
    rows = [list(map(is_number, split_cells(line, delimiter))) for line in lines]
    # One cell beside I and Q may be a date or a remark.
    numeric = sum(all(row) or sum(row) >= max(2, len(row) - 1) for row in rows)
    return numeric > max(1, len(lines) // 2)


def open_table(file: Stored, hints: Hints) -> Recording:
    """Open a table whose columns are I and Q in turn, or complex numbers, for each antenna."""
    with file.open() as stream:
        preview = list(islice(_lines(stream, file.label), PREVIEW_LINES))
    layout = _find_layout(preview, file.label)
    is_real = not (layout.is_complex or layout.is_paired)

    def read(size: int) -> Iterator[Samples]:
        if is_real:
            log.warning("%s is read as real samples; give I and Q a column each", file.label)
        start, numbers = 0, Numbers(file.label)
        for rows in _batches(file, layout, size):
            for values in numbers.convert(rows, layout.is_complex):
                yield Samples(_to_samples(values, layout), start, start)
                start += len(values)

    titles = [text for number, text in preview if number < layout.first_line]
    channels = len(layout.columns) // (2 if layout.is_paired else 1)
    sample_type, metadata = SampleType("f", 32, not is_real), Metadata(_stated_rate(titles))
    return Recording(file.label, "CSV", sample_type, channels, None, read, metadata)


def _lines(stream: BinaryIO, label: str) -> Iterator[Line]:
    """The lines that hold more than delimiters."""
    numbered = enumerate(read_lines(stream, label, MAX_LINE), 1)
    return ((number, text) for number, text in numbered if text.strip(' \t\n,;|"'))


def _find_layout(preview: list[Line], label: str) -> _Layout:
    delimiter = find_delimiter([text for _, text in preview])
    rows = [(number, split_cells(text, delimiter)) for number, text in preview]
    numeric = [cells for _, cells in rows if sum(map(is_number, cells)) >= min(2, len(cells))]
    if not numeric:
        raise InputError(f"{label} has no line of numbers among its first {PREVIEW_LINES:,}")
    width = int(np.bincount([len(cells) for cells in numeric]).argmax())
    if width > _WIDEST:
        raise InputError(f"{label} has {width:,} numbers in a line; save a line for each time step")
    is_sample = [len(c) == width and (is_number(c[0]) or c in numeric) for _, c in rows]
    start = is_sample.index(True)
    if start and _may_be_samples(preview[start - 1][1], rows[start - 1][1]):
        log.warning("%s, line %d is skipped as a title", label, rows[start - 1][0])
    if start + 1 < len(rows) and _is_pandas_header(rows[start][1], rows[start + 1][1]):
        start += 1
    body = [cells for _, cells in rows[start:] if len(cells) == width]
    headers = [cells for _, cells in rows[:start] if len(cells) in {width, width + 1}]
    names = [re.sub(r"^[#% ]+(?=.)| *[(\[].*", "", n).lower() for n in (headers or [[]])[-1]]
    is_complex = any(re.search(r"[\d.] ?[ij]\)?$", cell) for cells in body for cell in cells)
    columns = _choose_columns(names[-width:], body, is_complex, label)
    if has_grouping_points([cells[column] for cells in body for column in columns]):
        raise InputError(f"{label} seems to write 1234 as 1.234; save it without such separators")
    return _Layout(delimiter, rows[start][0], width, columns, is_complex)


def _may_be_samples(text: str, cells: list[str]) -> bool:
    """Whether a line before the samples could be a damaged one of them."""
    return any(map(is_number, cells)) and not (text.startswith(("#", "%")) or _RATE.match(text))


def _is_pandas_header(cells: list[str], following: list[str]) -> bool:
    """pandas calls unnamed columns 0, 1 and so on. Among fractions, that is no sample."""
    counted = [str(column) for column in range(len(cells))]
    in_order = cells in (counted, ["", *counted[:-1]])
    return in_order and (not cells[0] or any("." in cell for cell in following))


def _choose_columns(
    names: list[str], body: list[list[str]], is_complex: bool, label: str
) -> list[int]:
    named = [
        [column for column, name in enumerate(names) if pattern.fullmatch(name)]
        for pattern in (_IN_PHASE, _QUADRATURE)
    ]
    if named[0] and len(named[0]) == len(named[1]):
        return [column for pair in zip(*named, strict=True) for column in pair]
    if any(map(_POLAR.fullmatch, names)):
        raise InputError(f"{label} holds magnitude and phase; save I and Q instead")
    columns = list(range(len(body[0])))
    while len(columns) > 1 and _is_counter([cells[columns[0]] for cells in body]):
        del columns[0]
    if len(columns) % 2 and len(columns) > 1 and not is_complex:
        raise InputError(
            f"{label} has {len(columns)} columns of numbers, which do not pair up as I and Q; "
            "name two of them I and Q in a header line"
        )
    return columns


def _is_counter(cells: list[str]) -> bool:
    """Whether a column is an index or a clock, which unlike a signal rises and never falls."""
    if not any(map(is_number, cells)):  # dates, perhaps
        return True
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    return len(values) >= _FEWEST_COUNTED and values[0] < values[-1] and values == sorted(values)


def _batches(file: Stored, layout: _Layout, size: int) -> Iterator[list[tuple[int, list[str]]]]:
    """The cells that hold samples, each line's with its number."""
    rows: list[tuple[int, list[str]]] = []
    count, wrong = 0, None
    with file.open() as stream:
        for number, text in _lines(stream, file.label):
            if number < layout.first_line or text.startswith(("#", "%")):
                continue
            cells = split_cells(text, layout.delimiter)
            if not text.endswith("\n") and _is_unfinished(cells, layout):
                warn_cut_off(file.label, count)
                break
            if len(cells) != layout.width:
                wrong = f"line {number}: it has {len(cells)} value(s)"
                break
            rows.append((number, [cells[column] for column in layout.columns]))
            count += 1
            if len(rows) == size:
                yield rows
                rows = []
    if rows:
        yield rows
    if wrong:
        raise InputError(f"{file.label}, {wrong}, but the lines before it have {layout.width}")


def _is_unfinished(cells: list[str], layout: _Layout) -> bool:
    """Whether a line lacks cells, or ends inside a number, such as after its sign."""
    if len(cells) != layout.width:
        return len(cells) < layout.width
    return layout.width - 1 in layout.columns and not is_number(cells[-1])


def _to_samples(values: NDArray[Any], layout: _Layout) -> Complexes:
    with np.errstate(over="ignore", invalid="ignore"):
        if layout.is_paired:
            return values.astype(np.float32).view(np.complex64).T
        return values.astype(np.complex64).T


def _stated_rate(titles: list[str]) -> float | None:
    for match in filter(None, map(_RATE.match, titles)):
        if quantity := parse_quantity(re.sub(r'[",;]', " ", match[1])):
            return positive(quantity.hertz)
    return None
