"""Choosing a polar code's information positions."""

from collections.abc import Callable

import numpy as np

from tinsic_dsp.arrays import Doubles, Indices
from tinsic_dsp.errors import InputError
from tinsic_dsp.polar.code import PolarCode, require_length
from tinsic_dsp.polar.crc import Crc

_BATCH_SYMBOLS = 2**17


def design_by_approximation(
    length: int,
    payload_bits: int,
    crc: Crc,
    ebn0_db: float | None = None,
    like: PolarCode | None = None,
) -> PolarCode:
    """Design for BPSK in Gaussian noise at `ebn0_db`, by Gaussian approximation.

    The default Eb/N0 is a little above what the code's rate needs. The positions of `like` are
    preferred to all others.
    """
    size = _info_bits(length, payload_bits, crc)
    if ebn0_db is None:
        snr = 2 * (4 ** (size / length) - 1)  # 3 dB over the Shannon limit
    else:
        snr = 2 * 10 ** (ebn0_db / 10) * payload_bits / length
    preferred = np.isin(np.arange(length), like.info_positions if like else ())
    ranking = np.lexsort((mean_llrs(length, snr), preferred))
    return PolarCode(length, tuple(ranking[-size:]), crc)


def design_by_simulation(
    length: int,
    payload_bits: int,
    crc: Crc,
    *,
    users: int,
    ebn0_db: float,
    trials: int,
    rng: np.random.Generator,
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
    ranking = np.lexsort((mean_llrs(length, 1.0), -errors))
    return PolarCode(length, tuple(ranking[-size:]), crc)


def mean_llrs(length: int, snr: float) -> Doubles:
    """The mean LLR of each bit channel, at a channel `snr` of 1/σ² with σ² the real variance.

    The check node uses Brännström, Rasmussen and Grant's fit to the mutual information of a
    Gaussian LLR, J(σ) = (1 - 2^(-h₁·σ^(2h₂)))^h₃.
    """
    h1, h2, h3 = 0.3073, 0.8935, 1.1064
    variances = np.array([4.0 * snr])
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


def _info_bits(length: int, payload_bits: int, crc: Crc) -> int:
    require_length(length)
    if not 1 <= payload_bits <= length - crc.bits:
        raise InputError(
            f"payload_bits must be from 1 to {length - crc.bits} to fit in {length} symbols "
            f"beside {crc.bits} CRC bits, not {payload_bits}"
        )
    return payload_bits + crc.bits
