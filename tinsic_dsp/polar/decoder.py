"""The CRC-aided list decoder, on batches of LLRs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tinsic_dsp.arrays import Bits, Doubles, Reals
from tinsic_dsp.compiling import kernel
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.candidates import (
    Plan,
    Scratch,
    final_paths,
    find_candidates,
    make_plan,
    read_candidate,
    require_list_size,
    thread_scratch,
)
from tinsic_dsp.polar.code import PolarCode


@dataclass(frozen=True, eq=False)
class DecodeResult:
    """The best path that passes the CRC where `ok`, and otherwise the best path."""

    payloads: Bits  # (batch, payload_bits)
    ok: NDArray[np.bool_]  # (batch,)


@dataclass(frozen=True, eq=False)
class ListResult:
    """Every path that the decoder ended with, best first.

    A path's metric is the sum of |LLR| over the bits where its codeword disagrees with the LLR's
    sign. For true LLRs that is -ln of its likelihood, plus a constant.
    """

    payloads: Bits  # (batch, paths, payload_bits)
    codewords: Bits  # (batch, paths, length)
    metrics: Doubles  # (batch, paths)
    ok: NDArray[np.bool_]  # (batch, paths): whether the path passes the CRC


class ListDecoder:
    """Successive-cancellation list decoding with a CRC. One decoder may serve several threads.

    >>> from tinsic_dsp import Waveform
    >>> code = Waveform.load("paper").code
    >>> llrs = 1.0 - 2.0 * code.encode(np.ones((1, 100), np.uint8))
    >>> result = ListDecoder(code, list_size=64).decode(llrs)
    >>> bool(result.ok[0]), int(result.payloads.sum())
    (True, 100)
    """

    def __init__(self, code: PolarCode, list_size: int = 64) -> None:
        require_list_size(list_size)
        self.code = code
        self.list_size = int(list_size)
        self._plan = make_plan(code)

    def decode(self, llrs: ArrayLike) -> DecodeResult:
        """Decode (batch, length) LLRs, of any scale. A positive LLR means bit 0.

        A row that holds a NaN, or nothing but zeros, is never `ok`.
        """
        batch = _as_llrs(llrs, self.code.length)
        payloads = np.empty((len(batch), self.code.payload_bits), np.uint8)
        ok = np.empty(len(batch), np.bool_)
        scratch = thread_scratch(self.code.length, self.list_size)
        _decode_batch(batch, self._plan, self.list_size, scratch, payloads, ok)
        return DecodeResult(payloads, ok)

    def decode_list(self, llrs: ArrayLike) -> ListResult:
        """Like `decode`, but return all `list_size` paths, or every codeword if there are fewer.

        A row that holds a NaN, or nothing but zeros, has infinite metrics and no `ok` path.
        """
        code, batch = self.code, _as_llrs(llrs, self.code.length)
        shape = len(batch), min(self.list_size, 2 ** len(code.info_positions))
        codewords, metrics = np.zeros((*shape, code.length), np.uint8), np.full(shape, np.inf)
        scratch = thread_scratch(code.length, self.list_size)
        decoded = np.zeros(shape, np.bool_)
        best = np.empty((1, code.payload_bits), np.uint8), np.empty(1, np.bool_)
        for row, values in enumerate(batch):
            _decode_batch(values[None], self._plan, self.list_size, scratch, *best)
            paths = final_paths(scratch, self._plan)
            costs = np.where(paths != (values < 0), np.abs(values), 0).sum(axis=1, dtype=np.float64)
            order, filled = np.argsort(costs, kind="stable"), (row, slice(len(paths)))
            codewords[filled], metrics[filled], decoded[filled] = paths[order], costs[order], True
        flat = codewords.reshape(-1, code.length)
        ok = decoded & ~code.syndromes(flat).any(axis=1).reshape(shape)
        payloads = code.payloads_of(flat).reshape(*shape, code.payload_bits)
        return ListResult(payloads, codewords, metrics, ok)


def _as_llrs(values: ArrayLike, length: int) -> Reals:
    llrs = np.asarray(values)
    if llrs.ndim != 2 or llrs.shape[1] != length or llrs.dtype.kind not in "iuf":
        raise InputError(
            f"llrs must be real and shaped (batch, {length}), not {llrs.dtype} {llrs.shape}"
        )
    with np.errstate(over="ignore"):  # an LLR beyond float32 is as good as infinite
        return np.require(llrs, np.float32, ["C", "A", "W"])


@kernel
def _decode_batch(
    llrs: Reals,
    plan: Plan,
    list_size: int,
    scratch: Scratch,
    payloads: Bits,
    ok: NDArray[np.bool_],
) -> None:
    for row in range(len(llrs)):
        ok[row] = find_candidates(llrs[row], plan, list_size, scratch) > 0
        read_candidate(scratch, 0, plan, payloads[row, :0], payloads[row])
