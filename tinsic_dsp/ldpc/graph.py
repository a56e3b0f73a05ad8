"""A parity-check matrix H as a Tanner graph, and its reduction to an encoder."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tinsic_dsp.arrays import Bits, Indices
from tinsic_dsp.errors import InputError

# The encoder is a dense matrix, which takes seconds to find at this size.
MAX_NODES = 8192
MAX_EDGES = 100_000  # keeps a waveform file under its limit of 1 MiB

Checks = tuple[tuple[int, ...], ...]  # for each row of H, the columns that hold a one


class Graph(NamedTuple):
    """The edges of check c are `starts[c]` to `starts[c + 1]`, and edge e meets `variables[e]`."""

    starts: Indices  # (checks + 1,)
    variables: Indices  # (edges,)
    sent: Indices  # the columns that are not punctured
    columns: int

    @classmethod
    def of(cls, checks: Checks, columns: int, punctured: Sequence[int]) -> "Graph":
        """The graph of checks that `checked` has passed."""
        starts = np.cumsum([0, *map(len, checks)], dtype=np.int64)
        variables = np.fromiter(chain.from_iterable(checks), np.int64)
        return cls(starts, variables, np.delete(np.arange(columns), list(punctured)), columns)

    def matrix(self) -> Bits:
        """H itself: (checks, columns)."""
        matrix = np.zeros((len(self.starts) - 1, self.columns), np.uint8)
        matrix[np.repeat(np.arange(len(matrix)), np.diff(self.starts)), self.variables] = 1
        return matrix


def as_matrix(values: ArrayLike, name: str) -> NDArray[Any]:
    """Check that `values` has rows and columns."""
    try:
        matrix = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    if matrix.ndim != 2:
        raise InputError(f"{name} must be shaped (checks, columns), not {matrix.shape}")
    return matrix


def require_size(rows: int, columns: int, edges: int) -> None:
    """Refuse a matrix that is empty or too large."""
    if not (1 <= rows <= MAX_NODES and 2 <= columns <= MAX_NODES):
        raise InputError(
            f"an LDPC code needs 1 to {MAX_NODES:,} checks and 2 to {MAX_NODES:,} columns, "
            f"not {rows:,} and {columns:,}"
        )
    if edges > MAX_EDGES:
        raise InputError(f"a parity-check matrix may hold {MAX_EDGES:,} ones, not {edges:,}")


def checked(indices: Iterable[int], columns: int, name: str) -> tuple[int, ...]:
    """Distinct column numbers, in increasing order."""
    listed = list(indices) if isinstance(indices, Iterable) else [None]
    if not all(isinstance(index, int | np.integer) for index in listed):
        raise InputError(f"{name} must be a list of whole numbers")
    if outside := [index for index in listed if not 0 <= index < columns]:
        raise InputError(f"{name} lists column {outside[0]}, outside 0 to {columns - 1}")
    if len(set(listed)) < len(listed):
        raise InputError(f"{name} lists a column twice")
    return tuple(sorted(map(int, listed)))


def eliminate(matrix: Bits, order: Iterable[int]) -> tuple[Indices, Bits]:
    """Gauss-Jordan elimination over GF(2), which takes its pivots from the columns in `order`.

    Returns the pivot columns and one row for each. A row is zero in the other pivot columns.
    """
    rows = np.packbits(matrix, axis=1, bitorder="little")
    unused = np.ones(len(rows), np.bool_)
    pivots: dict[int, int] = {}
    for column in order:
        has_one = (rows[:, column // 8] >> column % 8 & 1).astype(np.bool_)
        if len(candidates := np.flatnonzero(has_one & unused)):
            pivots[column] = row = int(candidates[0])
            has_one[row] = unused[row] = False
            rows[has_one] ^= rows[row]
    kept = rows[list(pivots.values())]
    reduced = np.unpackbits(kept, axis=1, count=matrix.shape[1], bitorder="little")
    return np.array(list(pivots), np.int64), reduced
