"""MacKay's alist format for a sparse matrix. Its lines hold:

    the numbers of columns and of rows
    the largest weight of a column, and of a row
    the weight of each column
    the weight of each row
    for each column, the rows of its ones, counted from 1
    for each row, the columns of its ones

A list may be padded with zeros. Line breaks carry no meaning here, and `#` begins a comment.
"""

import logging
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from tinsic_dsp.errors import InputError
from tinsic_dsp.ldpc.graph import Checks, require_size
from tinsic_dsp.text import read_text

_MAX_FILE_BYTES = 2**23
_MOST_DIGITS = 9


def read(path: str | Path, rows_first: bool | None = None) -> tuple[int, Checks]:
    """The number of columns and the checks in a file."""
    text = read_text(path, _MAX_FILE_BYTES)
    try:
        return parse(text, rows_first)
    except InputError as error:
        raise InputError(f"{path} cannot be read as an alist: {error}") from None


def parse(text: str, rows_first: bool | None = None) -> tuple[int, Checks]:
    """The number of columns and the checks in a file's text. Empty rows are left out."""
    numbers = _Numbers(text)
    sizes = [numbers.take(f"the number of {name}") for name in ("columns", "rows")]
    require_size(sizes[1], sizes[0], 0)
    largest = [numbers.take(f"the largest {name} weight") for name in ("column", "row")]
    column_weights, row_weights = (
        [numbers.take(f"the weight of {name} {n + 1}", most) for n in range(size)]
        for name, size, most in zip(("column", "row"), sizes, largest, strict=True)
    )
    require_size(sizes[1], sizes[0], max(sum(column_weights), sum(row_weights)))
    by_column = numbers.take_lists("column", column_weights, sizes[1])
    by_row = numbers.take_lists("row", row_weights, sizes[0])
    numbers.require_end()
    for row, (listed, implied) in enumerate(zip(by_row, _turn(by_column, sizes[1]), strict=True)):
        if listed != implied:
            column = min(set(listed) ^ set(implied))
            raise InputError(f"the lists of row {row + 1} and column {column + 1} disagree")
    if rows_first is None and (rows_first := sizes[0] < sizes[1]):
        logging.getLogger(__name__).warning(
            "the alist gives %d columns and %d rows, so it is read transposed, as a code of length "
            "%d; set `rows_first` to True to confirm that, or to False if checks are redundant",
            *(*sizes, sizes[1]),
        )
    if rows_first:
        return sizes[1], tuple(filter(None, by_column))
    return sizes[0], tuple(filter(None, by_row))


def format_checks(columns: int, checks: Checks) -> str:
    """The text of a file, padded with zeros."""
    halves = _turn(checks, columns), checks
    weights = [list(map(len, half)) for half in halves]
    lines = [[columns, len(checks)], list(map(max, weights)), *weights]
    for half, width in zip(halves, lines[1], strict=True):
        lines += [[index + 1 for index in ones] + [0] * (width - len(ones)) for ones in half]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _turn(lists: Checks, size: int) -> Checks:
    """The lists of the transposed matrix, of which there are `size`."""
    turned: list[list[int]] = [[] for _ in range(size)]
    for number, ones in enumerate(lists):
        for index in ones:
            turned[index].append(number)
    return tuple(map(tuple, turned))


class _Numbers:
    """The numbers of a text that have not been taken yet, each with its line."""

    def __init__(self, text: str) -> None:
        self._left: deque[tuple[int, int]] = deque()
        self._line = 0
        for line, content in enumerate(text.split("\n"), 1):
            for word in content.partition("#")[0].split():
                if not (word.isascii() and word.isdigit() and len(word) <= _MOST_DIGITS):
                    raise InputError(f"line {line}: {word[:20]!r} is not a count or an index")
                self._left.append((line, int(word)))

    def take(self, what: str, most: int | None = None) -> int:
        if not self._left:
            raise InputError(f"it ends before {what}")
        self._line, value = self._left.popleft()
        if most is not None and value > most:
            raise InputError(f"line {self._line}: {what} is {value}, but may be {most} at most")
        return value

    def take_lists(self, name: str, weights: Sequence[int], size: int) -> Checks:
        lists = []
        for number, weight in enumerate(weights, 1):
            ones = [self.take(f"an entry of {name} {number}", size) - 1 for _ in range(weight)]
            if len(set(ones) - {-1}) < weight:
                raise InputError(
                    f"line {self._line}: {name} {number} must list {weight} different entries, "
                    "counted from 1"
                )
            lists.append(tuple(sorted(ones)))
            while self._left and self._left[0][1] == 0:
                self._left.popleft()
        return tuple(lists)

    def require_end(self) -> None:
        if self._left:
            raise InputError(f"line {self._left[0][0]}: there are more numbers after the last row")
