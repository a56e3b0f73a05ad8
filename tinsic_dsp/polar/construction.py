"""Choosing a polar code's information positions."""

from collections.abc import Callable, Sequence

import numpy as np

from tinsic_dsp.arrays import Bits, Doubles, Indices, count_bits
from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.code import PolarCode, polar_transform, require_length

WEIGHT_BIAS = 0.5
_BATCH_SYMBOLS = 2**17


def design_by_approximation(
    length: int,
    payload_bits: int,
    crc: Crc,
    ebn0_db: float | None = None,
    *,
    weight_bias: float = WEIGHT_BIAS,
    preferred: Sequence[int] = (),
) -> PolarCode:
    """Design for BPSK in Gaussian noise at `ebn0_db`, by Gaussian approximation.

    The default Eb/N0 is just over the Shannon limit of the code's rate. A list decoder gains from
    distance as well as from reliability, so each doubling of a row's weight adds `weight_bias` to
    the logarithm of its mean LLR; 0 is the textbook design. `preferred` positions come first.
    """
    size = _info_bits(length, payload_bits, crc)
    if ebn0_db is None:
        snr = 1.1 * (4 ** (size / length) - 1)
    else:
        snr = 2 * 10 ** (ebn0_db / 10) * payload_bits / length
    log_weights = count_bits(np.arange(length))
    merits = np.log(np.maximum(mean_llrs(length, snr), 1e-300)) + weight_bias * log_weights
    return _best_code(size, crc, preferred, merits)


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
) -> PolarCode:
    """The paper's Monte-Carlo design, for the strongest of `users` that collide in one slot.

    It counts each bit's errors given all earlier bits. Gaussian approximation breaks ties.
    """
    size = _info_bits(length, payload_bits, crc)
    power = 10 ** (ebn0_db / 10) * payload_bits / length
    errors = np.zeros(length, np.int64)
    for done in range(0, trials, step := _BATCH_SYMBOLS // length):
        batch = min(step, trials - done)
        errors += genie_errors(_strongest_user_llrs(rng, batch, users, length, power))
        on_progress(done + batch)
    return _best_code(size, crc, preferred, -errors, mean_llrs(length, 1.0))


def sign_positions(code: PolarCode, inversions: Bits) -> tuple[int, ...]:
    """The reliable information positions that make `inversions`, (count, length), codewords."""
    used = np.flatnonzero(polar_transform(inversions).any(axis=0))
    quadratic = count_bits(code.length - 1 - used) <= 2
    return tuple(used[quadratic].tolist())


def mean_llrs(length: int, snr: float) -> Doubles:
    """The mean LLR of each bit channel, at a channel `snr` of 1/σ² with σ² the real variance.

    The check node uses Brännström, Rasmussen and Grant's fit to the mutual information of a
    Gaussian LLR, J(σ) = (1 - 2^(-h₁·σ^(2h₂)))^h₃.
    """
    h1, h2, h3 = 0.3073, 0.8935, 1.1064
    variances: Doubles = np.array([4.0 * snr])
    while len(variances) < length:
        exponents = h1 * variances**h2
        information = (1 - 2**-exponents) ** h3
        # Near certainty the check node doubles 1 - J, which would be lost to rounding.
        checked = -np.log2(np.maximum(1 - information ** (2 / h3), 1e-300))
        checked = np.where(exponents > 30, exponents - 1, checked)
        variances = np.column_stack([(np.abs(checked) / h1) ** (1 / h2), 2 * variances]).ravel()
    return variances / 2


def genie_errors(llrs: Doubles) -> Indices:
    """Each bit's errors, given the earlier bits, over (batch, length) LLRs of the all-zero word."""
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


def _best_code(
    size: int, crc: Crc, preferred: Sequence[int], *merits: Doubles | Indices
) -> PolarCode:
    """Take the positions listed most often in `preferred`; each of `merits` breaks ties in turn."""
    length = len(merits[0])
    votes = np.bincount(np.array(preferred, np.int64), minlength=length)
    ranking = np.lexsort((*reversed(merits), votes))
    return PolarCode(length, tuple(ranking[-size:]), crc)


def _info_bits(length: int, payload_bits: int, crc: Crc) -> int:
    require_length(length)
    if not 1 <= payload_bits <= length - crc.bits:
        raise InputError(
            f"payload_bits must be from 1 to {length - crc.bits} to fit in {length} symbols "
            f"beside {crc.bits} CRC bits, not {payload_bits}"
        )
    return payload_bits + crc.bits
