"""The sum-product decoder, on batches of LLRs."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from tinsic_dsp.arrays import Bits, Flags, Indices, Reals
from tinsic_dsp.errors import InputError
from tinsic_dsp.ldpc import sum_product
from tinsic_dsp.ldpc.graph import Graph

ITERATIONS = 50
MAX_ITERATIONS = 10_000
# Both are tuned on the `ldpc` preset. Giving up early saves half the time on noise, and costs
# about 0.02 dB. The gap may be 0.5 dB off either way with no measurable loss.
TOLERANCE = 1e-3
_GAP_TO_CAPACITY_DB = 2.4


class _Code(Protocol):
    """What is needed of `LdpcCode`, which imports this module."""

    @property
    def payload_bits(self) -> int: ...

    @property
    def graph(self) -> Graph: ...

    def payloads_of(self, codewords: Bits) -> Bits: ...


@dataclass(frozen=True, eq=False)
class SoftResult:
    """What the decoder believes of each row when it stops."""

    payloads: Bits  # (batch, payload_bits)
    ok: Flags  # (batch,), whether the decisions satisfy every check
    llrs: Reals  # (batch, length), a posteriori; minus the input, they are the extrinsic LLRs
    iterations: Indices  # (batch,)
    agreement: Reals  # (batch,), the mean over the checks of Pr[satisfied] - Pr[unsatisfied]


class SumProductDecoder:
    """Belief propagation with soft output. One decoder may serve several threads.

    A row stops when it satisfies every check, after `iterations`, or when an iteration changes its
    agreement by less than the fraction `tolerance`. With `tolerance=0` it never gives up early.

    >>> from tinsic_dsp import Waveform
    >>> code = Waveform.load("ldpc").code
    >>> llrs = 2.0 - 4.0 * code.encode(np.ones((1, 100), np.uint8))
    >>> llrs[:, :20] *= -1
    >>> result = SumProductDecoder(code).decode(llrs)
    >>> bool(result.ok[0]), int(result.payloads.sum())
    (True, 100)
    """

    def __init__(
        self, code: _Code, iterations: int = ITERATIONS, tolerance: float = TOLERANCE
    ) -> None:
        if not hasattr(code, "graph"):
            raise InputError(f"sum-product decoding needs an LdpcCode, not a {type(code).__name__}")
        if not 1 <= iterations <= MAX_ITERATIONS:
            raise InputError(f"`iterations` must be from 1 to {MAX_ITERATIONS:,}, not {iterations}")
        if not 0 <= tolerance < 1:
            raise InputError(f"`tolerance` must be at least 0 and under 1, not {tolerance}")
        self.code = code
        self._limits = int(iterations), float(tolerance)

    def decode(self, llrs: ArrayLike) -> SoftResult:
        """Decode (batch, length) true LLRs, whose scale matters. A positive LLR means bit 0.

        A row that holds a NaN, or nothing but zeros, is never `ok`.
        """
        ratios, (ok, iterations, agreement) = self._run(self._as_llrs(llrs))
        return SoftResult(self._payloads(ratios), ok, np.log(ratios), iterations, agreement)

    def candidates(self, llrs: ArrayLike) -> tuple[Indices, Bits]:
        """The rows of (batch, length) LLRs, of any scale, that decode, and their payloads.

        A blind receiver knows a user's SNR poorly. So each row is scaled to the lowest SNR at which
        the code works: a weaker user would fail anyway, and a stronger one decodes all the same.
        """
        batch = self._as_llrs(llrs)
        rate = self.code.payload_bits / batch.shape[1]
        snr = (4**rate - 1) * 10 ** (_GAP_TO_CAPACITY_DB / 10)
        # True LLRs have the mean 2·snr and the variance 4·snr.
        ratios, (ok, _, _) = self._run(_scaled(batch, 2 * math.sqrt(snr * (1 + snr))))
        return np.flatnonzero(ok), self._payloads(ratios[ok])

    def _run(self, llrs: Reals) -> tuple[Reals, tuple[Flags, Indices, Reals]]:
        graph, rows = self.code.graph, len(llrs)
        ratios = np.clip(llrs, -sum_product.LARGEST_LLR, sum_product.LARGEST_LLR)
        np.exp(ratios, out=ratios)
        ratios[np.isnan(ratios.sum(axis=1))] = 1
        if is_punctured := len(graph.sent) < graph.columns:
            sent, ratios = ratios, np.ones((rows, graph.columns), np.float32)
            ratios[:, graph.sent] = sent
        results = np.zeros(rows, np.bool_), np.zeros(rows, np.int64), np.zeros(rows, np.float32)
        work = sum_product.make_work(graph)
        sum_product.run((graph.starts, graph.variables), ratios, self._limits, work, results)
        return ratios[:, graph.sent] if is_punctured else ratios, results

    def _payloads(self, ratios: Reals) -> Bits:
        return self.code.payloads_of((ratios < 1).view(np.uint8))

    def _as_llrs(self, values: ArrayLike) -> Reals:
        llrs, length = np.asarray(values), len(self.code.graph.sent)
        if llrs.ndim != 2 or llrs.shape[1] != length or llrs.dtype.kind not in "iuf":
            raise InputError(
                f"llrs must be real and shaped (batch, {length}), not {llrs.dtype} {llrs.shape}"
            )
        with np.errstate(over="ignore"):  # an LLR beyond float32 is as good as infinite
            return np.ascontiguousarray(llrs, np.float32)


def _scaled(llrs: Reals, rms: float) -> Reals:
    """Give the finite values of each row this root mean square."""
    energy = np.einsum("bt,bt->b", llrs, llrs, dtype=np.float64)
    for row in np.flatnonzero(np.isinf(energy)):
        energy[row] = np.square(llrs[row, np.isfinite(llrs[row])], dtype=np.float64).sum()
    with np.errstate(over="ignore", invalid="ignore"):
        factors = rms * np.sqrt(llrs.shape[1] / np.where(energy > 0, energy, 1))
        return np.asarray(llrs * factors.astype(np.float32)[:, None])
