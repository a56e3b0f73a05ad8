"""The list decoder as a textbook has it: slow, and there to check the fast one."""

import numpy as np
from numpy.typing import ArrayLike

from tinsic_dsp.arrays import Bits, Doubles, Indices
from tinsic_dsp.polar.code import PolarCode
from tinsic_dsp.polar.decoder import DecodeResult


class ReferenceDecoder:
    """Min-sum successive-cancellation list decoding, one bit at a time, for finite LLRs."""

    def __init__(self, code: PolarCode, list_size: int = 64) -> None:
        self.code = code
        self.list_size = list_size
        self._is_info = np.isin(np.arange(code.matching.mother_length), code.positions)

    def decode(self, llrs: ArrayLike) -> DecodeResult:
        """Decode (batch, length) LLRs, as `ListDecoder.decode` does."""
        best, ok = [], []
        for row in np.asarray(llrs, np.float64):
            codewords, _ = self.final_list(row)
            passes = ~self.code.syndromes(codewords).any(axis=1)
            best.append(codewords[np.argmax(passes)])
            ok.append(passes.any())
        return DecodeResult(self.code.payloads_of(np.array(best)), np.array(ok))

    def final_list(self, llrs: Doubles) -> tuple[Bits, Doubles]:
        """The surviving codewords for one row of LLRs and their metrics, best first."""
        matching = self.code.matching
        mother = matching.mother_llrs(llrs[None])
        # Where two copies of a bit disagree, every path pays for the weaker one.
        unavoidable = (np.abs(llrs).sum() - np.abs(mother).sum(axis=1)) / 2
        codewords, metrics, _ = self._decode_node(mother, unavoidable, 0)
        order = np.argsort(metrics, kind="stable")
        return codewords[order][:, matching.sent], metrics[order]

    def _decode_node(
        self, llrs: Doubles, metrics: Doubles, start: int
    ) -> tuple[Bits, Doubles, Indices]:
        """From (paths, size) LLRs to each survivor's bits, metric and the path it came from."""
        if llrs.shape[1] == 1:
            return self._decide_bit(llrs[:, 0], metrics, start)
        a, b = np.hsplit(llrs, 2)
        left_llrs = np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b))
        left, metrics, first = self._decode_node(left_llrs, metrics, start)
        right_llrs = b[first] + (1.0 - 2.0 * left) * a[first]
        right, metrics, second = self._decode_node(right_llrs, metrics, start + a.shape[1])
        return np.hstack([left[second] ^ right, right]), metrics, first[second]

    def _decide_bit(
        self, llrs: Doubles, metrics: Doubles, position: int
    ) -> tuple[Bits, Doubles, Indices]:
        branches = [metrics + np.maximum(-llrs, 0)]
        if self._is_info[position]:
            branches.append(metrics + np.maximum(llrs, 0))
        costs = np.concatenate(branches)
        survivors = np.argsort(costs, kind="stable")[: self.list_size]
        bits, origins = np.divmod(survivors, len(metrics))
        return bits.astype(np.uint8)[:, None], costs[survivors], origins
