"""Lifting a protograph (Thorpe, 2003) by progressive edge growth (Hu, Eleftheriou, Arnold, 2005).

Entry b of the base matrix becomes a square block with b ones in each row and column. Edges are
added one at a time, each to the allowed check that lies farthest from its variable in the graph
so far, so that the cycles which it closes are as long as they can be.
"""

import numpy as np
from numpy.typing import ArrayLike

from tinsic_dsp.arrays import Indices
from tinsic_dsp.errors import InputError
from tinsic_dsp.ldpc.graph import Checks, as_matrix, require_size
from tinsic_dsp.splitmix import outputs


def lift(base: ArrayLike, factor: int, seed: int = 0) -> Checks:
    """The checks of `factor` interwoven copies of `base`. The seed breaks ties between checks."""
    counts = _checked_base(base, factor, seed)
    graph = _GrowingGraph(len(counts) * factor, counts.shape[1] * factor)
    # SplitMix64, unlike numpy's generators, gives the same draws in every release.
    draws = iter(outputs([seed], int(counts.sum()) * factor)[0].tolist())
    for column in np.argsort(-counts.sum(axis=0), kind="stable").tolist():
        room = np.repeat(counts[:, column], factor).reshape(-1, factor)
        for copy in range(factor):
            variable = column * factor + copy
            for row in np.repeat(np.arange(len(counts)), counts[:, column]).tolist():
                distance = graph.distances(variable)[row * factor : (row + 1) * factor]
                allowed = (room[row] > 0) & (distance > 0)
                # A check that needs an edge from every remaining variable must have this one.
                if (urgent := allowed & (room[row] == factor - copy)).any():
                    allowed = urgent
                allowed &= distance == distance[allowed].max()
                choices = np.flatnonzero(allowed & (room[row] == room[row, allowed].max()))
                choice = int(choices[next(draws) % len(choices)])
                room[row, choice] -= 1
                graph.connect(row * factor + choice, variable)
    return graph.checks()


def _checked_base(base: ArrayLike, factor: int, seed: int) -> Indices:
    counts = as_matrix(base, "the base matrix")
    if counts.dtype.kind not in "iub" or (counts < 0).any():
        raise InputError("the base matrix must be a table of edge counts: whole numbers from 0 up")
    if not (counts.size and counts.any(axis=0).all() and counts.any(axis=1).all()):
        raise InputError("every row and column of the base matrix needs an edge")
    if not isinstance(factor, int | np.integer) or factor < counts.max():
        raise InputError(f"`factor` must be a whole number from {counts.max()} up, not {factor}")
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**64:
        raise InputError(f"`seed` must be a whole number from 0 to 2^64 - 1, not {seed}")
    require_size(len(counts) * factor, counts.shape[1] * factor, int(counts.sum()) * factor)
    return counts.astype(np.int64)


class _GrowingGraph:
    """A Tanner graph as a list of edges."""

    def __init__(self, checks: int, variables: int) -> None:
        self._sizes = checks, variables
        self._check = self._variable = np.zeros(0, np.int64)

    def connect(self, check: int, variable: int) -> None:
        self._check = np.append(self._check, check)
        self._variable = np.append(self._variable, variable)

    def distances(self, variable: int) -> Indices:
        """The other variables on the shortest path to each check; with no path, all variables."""
        checks, variables = self._sizes
        distance, reached = np.full(checks, variables), np.arange(variables) == variable
        for steps in range(variables):
            near = self._check[reached[self._variable]]
            if not len(new := near[distance[near] > steps]):
                break
            distance[new] = steps
            reached[self._variable[distance[self._check] == steps]] = True
        return distance

    def checks(self) -> Checks:
        rows = (self._variable[self._check == check] for check in range(self._sizes[0]))
        return tuple(tuple(sorted(row.tolist())) for row in rows)
