"""A binary code given by a sparse parity-check matrix H: the words x for which H·x = 0 mod 2."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tinsic_dsp.arrays import Bits, Flags, Indices, as_bits
from tinsic_dsp.errors import InputError
from tinsic_dsp.ldpc import alist, protograph
from tinsic_dsp.ldpc.graph import Checks, Graph, as_matrix, checked, eliminate, require_size


class _Encoder(NamedTuple):
    payload_positions: Indices
    parity_positions: Indices
    parities: Bits  # (parity bits, payload bits)


@dataclass(frozen=True)
class LdpcCode:
    """An LDPC code of `length` sent bits. `checks` lists the columns of the ones in each row of H.

    H also has the `punctured` columns, which are not sent. Redundant checks are allowed. The code
    is systematic: going from the last column to the first, a column holds a parity bit if it is
    independent of those chosen so far and of the punctured ones. The payload fills the others.

    >>> hamming = LdpcCode(7, [[0, 1, 3, 4], [0, 2, 3, 5], [1, 2, 3, 6]])
    >>> hamming.encode([[1, 0, 1, 1]]).tolist()
    [[1, 0, 1, 1, 0, 1, 0]]
    """

    decoder: ClassVar[str] = "bp"

    length: int
    checks: Checks = field(repr=False)
    punctured: tuple[int, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.length, int | np.integer) or not isinstance(self.checks, Iterable):
            raise InputError("an LDPC code needs a whole number as `length` and a list of `checks`")
        object.__setattr__(self, "length", int(self.length))
        columns = self.length + len(self.punctured)
        rows = [checked(row, columns, f"check {n}") for n, row in enumerate(self.checks)]
        require_size(len(rows), columns, sum(map(len, rows)))
        if () in rows:
            raise InputError(f"check {rows.index(())} is empty")
        object.__setattr__(self, "checks", tuple(rows))
        object.__setattr__(self, "punctured", checked(self.punctured, columns, "punctured"))
        if self.payload_bits < 1:
            raise InputError(f"the {len(rows)} checks leave no bit free for a payload")

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, punctured: Iterable[int] = ()) -> LdpcCode:
        """The code of a parity-check matrix of zeros and ones, (checks, columns)."""
        table = as_matrix(matrix, "the parity-check matrix")
        ones = as_bits(table, table.shape[1], "the parity-check matrix")
        checks = tuple(tuple(np.flatnonzero(row).tolist()) for row in ones if row.any())
        return cls._of_columns(ones.shape[1], checks, punctured)

    @classmethod
    def from_alist(
        cls, path: str | Path, punctured: Iterable[int] = (), *, rows_first: bool | None = None
    ) -> LdpcCode:
        """The code in an alist file. `punctured` counts columns from 0.

        MacKay's format gives the columns first, but some programs write the `rows_first`. By
        default that is assumed, with a warning, of a matrix that would have more rows than columns.
        """
        return cls._of_columns(*alist.read(path, rows_first), punctured)

    @classmethod
    def from_protograph(
        cls, base: ArrayLike, factor: int, seed: int = 0, punctured: Iterable[int] = ()
    ) -> LdpcCode:
        """Lift a base matrix of edge counts by `factor`. `punctured` lists columns of the base."""
        checks, columns = protograph.lift(base, factor, seed), np.shape(base)[1]
        blocks = checked(punctured, columns, "punctured")
        unsent = [block * factor + copy for block in blocks for copy in range(factor)]
        return cls._of_columns(columns * factor, checks, unsent)

    @classmethod
    def _of_columns(cls, columns: int, checks: Checks, punctured: Iterable[int]) -> LdpcCode:
        unsent = checked(punctured, columns, "punctured")
        return cls(columns - len(unsent), checks, unsent)

    def to_alist(self) -> str:
        """The text of H's alist file, which does not say what is punctured."""
        return alist.format_checks(self.graph.columns, self.checks)

    def shortened(self, bits: int = 1) -> LdpcCode:
        """This code with its first payload bits fixed at 0. They are still sent."""
        if not 0 <= bits < self.payload_bits:
            raise InputError(f"`bits` must be from 0 to {self.payload_bits - 1}, not {bits}")
        fixed = self.graph.sent[self._encoder.payload_positions[:bits]].tolist()
        return replace(self, checks=(*((column,) for column in fixed), *self.checks))

    @property
    def payload_bits(self) -> int:
        """The bits of a codeword that the user chooses: the columns of H minus its rank."""
        return len(self._encoder.payload_positions)

    @cached_property
    def graph(self) -> Graph:
        """The Tanner graph. `graph.matrix()` is H."""
        return Graph.of(self.checks, self.length + len(self.punctured), self.punctured)

    def encode(self, payloads: ArrayLike) -> Bits:
        """Encode (batch, payload_bits) zeros and ones into uint8 (batch, length)."""
        bits, encoder = as_bits(payloads, self.payload_bits, "payloads"), self._encoder
        codewords = np.empty((len(bits), self.length), np.uint8)
        codewords[:, encoder.payload_positions] = bits
        # einsum keeps this small product away from BLAS and its threads; wrapping keeps parity.
        codewords[:, encoder.parity_positions] = np.einsum("bm,pm->bp", bits, encoder.parities) & 1
        return codewords

    def payloads_of(self, codewords: Bits) -> Bits:
        """Undo `encode`, with no check: (batch, length) to (batch, payload_bits)."""
        return codewords.take(self._encoder.payload_positions, axis=1)

    def is_codeword(self, words: ArrayLike) -> Flags:
        """Whether each row of (batch, length) belongs to the code."""
        bits = as_bits(words, self.length, "words")
        return np.asarray((self.encode(self.payloads_of(bits)) == bits).all(axis=1))

    def decode(self, llrs: ArrayLike) -> tuple[Indices, Bits]:
        """The rows of (batch, length) LLRs, of any scale, that decode, and their payloads."""
        from tinsic_dsp.ldpc.decoder import SumProductDecoder  # which imports numba

        return SumProductDecoder(self).candidates(llrs)

    @cached_property
    def _encoder(self) -> _Encoder:
        sent, unsent = self.graph.sent, len(self.punctured)
        pivots, rows = eliminate(self.graph.matrix(), [*self.punctured, *sent[::-1].tolist()])
        if tuple(pivots[:unsent].tolist()) != self.punctured:
            raise InputError("the sent bits do not determine the punctured ones; puncture fewer")
        parity_positions = np.searchsorted(sent, pivots[unsent:])
        payload_positions = np.delete(np.arange(self.length), parity_positions)
        parities = rows[unsent:].take(sent[payload_positions], axis=1)
        return _Encoder(payload_positions, parity_positions, parities)


def require_ldpc(code: object, user: str, waveform_name: str) -> LdpcCode:
    """The code of a waveform, for a `user` that works with LDPC codes only."""
    if not isinstance(code, LdpcCode):
        raise InputError(
            f"{user} needs an LDPC code, but waveform {waveform_name!r} has a "
            f'{type(code).__name__}; set `waveform` to "ldpc" or to a file with such a code'
        )
    return code
