"""Choosing a polar code's rate matching and information positions."""

from collections.abc import Callable, Sequence

import numpy as np

from tinsic_dsp.arrays import Bits, Doubles, Indices
from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.code import PolarCode
from tinsic_dsp.polar.rate_matching import Method, RateMatching
from tinsic_dsp.polar.signs import sign_checks, sign_positions

__all__ = ["design_by_approximation", "design_by_simulation", "sign_positions"]

WEIGHT_BIAS = 0.5  # tuned on the error rate with a list of 64
_BATCH_SYMBOLS = 2**17
_OVER_CAPACITY = 1.1  # the default design SNR, over the one at which the rate equals the capacity
_TIE_BREAKING_SNR = 1.0  # orders the bits with equal counts of errors; any value would do
_NEARLY_CERTAIN = 30  # -log₂(1 - J), past which 1 - J is close to float64's rounding when squared


def design_by_approximation(
    length: int,
    payload_bits: int,
    crc: Crc,
    ebn0_db: float | None = None,
    *,
    weight_bias: float = WEIGHT_BIAS,
    preferred: Sequence[int] = (),
    inversions: Bits | None = None,
    rate_matching: Method | None = None,
) -> PolarCode:
    """Design for BPSK in Gaussian noise at `ebn0_db`, by Gaussian approximation.

    The default Eb/N0 is just over the Shannon limit of the code's rate. A list decoder gains from
    distance as well as from reliability, so each doubling of a row's weight adds `weight_bias` to
    the logarithm of its mean LLR; 0 is the textbook design. `preferred` positions come first.

    A code with no CRC is built to tell apart the `inversions`, (count, length), that unknown signs
    cause. `inversions=None` means only the sign of the whole codeword. `rate_matching=None` takes
    the best for the length and rate.
    """
    matching = _matching(length, payload_bits + crc.bits, rate_matching)
    if ebn0_db is None:
        snr = _OVER_CAPACITY * (4 ** ((payload_bits + crc.bits) / length) - 1)
    else:
        snr = 2 * 10 ** (ebn0_db / 10) * payload_bits / length
    means = np.maximum(_matched_mean_llrs(matching, snr), 1e-300)
    merits = np.log(means) + weight_bias * np.log2(np.maximum(_row_weights(matching), 1))
    return _best_code(matching, payload_bits, crc, preferred, inversions, merits)


def design_by_simulation(
    length: int,
    payload_bits: int,
    crc: Crc,
    *,
    users: int,
    ebn0_db: float,
    trials: int,
    rng: np.random.Generator,
    preferred: Sequence[int] = (),
    on_progress: Callable[[int], None] = lambda _: None,
    inversions: Bits | None = None,
    rate_matching: Method | None = None,
) -> PolarCode:
    """The paper's Monte-Carlo design, for the strongest of `users` that collide in one slot.

    It counts each bit's errors given all earlier bits. Gaussian approximation breaks ties.
    """
    matching = _matching(length, payload_bits + crc.bits, rate_matching)
    power = 10 ** (ebn0_db / 10) * payload_bits / length
    errors = np.zeros(matching.mother_length, np.int64)
    for done in range(0, trials, step := _BATCH_SYMBOLS // length):
        batch = min(step, trials - done)
        llrs = _strongest_user_llrs(rng, batch, users, length, power)
        errors += genie_errors(matching.mother_llrs(llrs))
        on_progress(done + batch)
    merits = -errors, _matched_mean_llrs(matching, _TIE_BREAKING_SNR)
    return _best_code(matching, payload_bits, crc, preferred, inversions, *merits)


def _matching(length: int, bits: int, method: Method | None) -> RateMatching:
    return RateMatching.best(length, bits) if method is None else RateMatching(length, method)


def mean_llrs(length: int, snr: float | Doubles) -> Doubles:
    """The mean LLR of each bit channel, at a channel `snr` of 1/σ² for all code bits or for each.

    The check node uses Brännström, Rasmussen and Grant's fit to the mutual information of a
    Gaussian LLR, J(σ) = (1 - 2^(-h₁·σ^(2h₂)))^h₃.
    """
    h1, h2 = 0.3073, 0.8935  # h₃ cancels
    variances = np.full((1, length), 4.0 * snr)  # (nodes, bits of a node)
    while len(variances) < length:
        a, b = np.hsplit(h1 * variances**h2, 2)
        checked = -np.log2(np.maximum(1 - (1 - 2**-a) * (1 - 2**-b), 1e-300))
        # Near certainty the check node adds the two 1 - J, which would be lost to rounding.
        checked = np.where(np.minimum(a, b) > _NEARLY_CERTAIN, -np.logaddexp2(-a, -b), checked)
        children = (np.abs(checked) / h1) ** (1 / h2), np.add(*np.hsplit(variances, 2))
        variances = np.hstack(children).reshape(2 * len(variances), -1)
    means: Doubles = variances[:, 0] / 2
    return means


def genie_errors(llrs: Doubles) -> Indices:
    """Each bit's errors, given the earlier bits, over (batch, length) LLRs of all zeros."""
    nodes = llrs.T[None].astype(np.float32)
    while nodes.shape[1] > 1:
        a, b = np.split(nodes, 2, axis=1)
        left = np.maximum(np.minimum(a, b), -np.maximum(a, b))
        nodes = np.stack([left, a + b], axis=1).reshape(-1, *a.shape[1:])
    errors: Indices = (nodes[:, 0] <= 0).sum(axis=1)
    return errors


def _strongest_user_llrs(
    rng: np.random.Generator, batch: int, users: int, length: int, power: float
) -> Doubles:
    """LLRs of a user who sends all zeros, with the others treated as coloured Gaussian noise."""
    gains = rng.normal(0, np.sqrt(power / 2), (batch, users, 2))
    order = np.argsort(-(gains**2).sum(axis=2), axis=1)
    gains = np.take_along_axis(gains, order[..., None], axis=1)
    wanted, others = gains[:, 0], gains[:, 1:]
    covariance = np.eye(2) / 2 + others.swapaxes(1, 2) @ others
    weights = 2 * np.linalg.solve(covariance, wanted[..., None])
    symbols = 1 - 2 * rng.integers(0, 2, (batch, users - 1, length), np.int8)
    interference = np.einsum("bu,but->bt", (others @ weights)[..., 0], symbols)
    noise = rng.normal(0, np.sqrt(0.5), (batch, length)) * np.linalg.norm(weights, axis=1)
    llrs: Doubles = (wanted[:, None] @ weights)[:, 0] + interference + noise
    return llrs


def _matched_mean_llrs(matching: RateMatching, snr: float) -> Doubles:
    return mean_llrs(matching.mother_length, snr * matching.copies.astype(np.float64))


def _row_weights(matching: RateMatching) -> Indices:
    """The sent ones in each row of the transform."""
    weights = matching.copies.copy()
    for stage in range(matching.mother_length.bit_length() - 1):
        pairs = weights.reshape(-1, 2, 1 << stage)
        pairs[:, 1] += pairs[:, 0]
    return weights


def _best_code(
    matching: RateMatching,
    payload_bits: int,
    crc: Crc,
    preferred: Sequence[int],
    inversions: Bits | None,
    *merits: Doubles | Indices,
) -> PolarCode:
    """Take the positions listed most often in `preferred`; each of `merits` breaks ties in turn."""
    size = matching.mother_length
    votes = np.bincount(np.array(preferred, np.int64), minlength=size)
    ranking = np.lexsort((*reversed(merits), votes))
    frozen = [*matching.unsent, *(() if crc.bits else sign_checks(matching, inversions))]
    ranking = ranking[~np.isin(ranking, frozen)]
    if not 1 <= payload_bits <= len(ranking) - crc.bits:
        beside = f"{crc.bits} CRC bits" if crc.bits else "the bits that settle the sign"
        raise InputError(
            f"`payload_bits` must be from 1 to {len(ranking) - crc.bits} to fit in "
            f"{matching.length} code bits beside {beside}, not {payload_bits}"
        )
    positions = tuple(ranking[-(payload_bits + crc.bits) :])
    return PolarCode(matching.length, positions, crc, matching.method)
