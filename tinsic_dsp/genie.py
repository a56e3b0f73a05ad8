"""Estimation and cancellation by a genie who knows what was sent and how it faded.

No real receiver can do this. It shows how much a blind one loses.
"""

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.arrays import Bits, Complexes, Indices, Symbols
from tinsic_dsp.channel import superpose
from tinsic_dsp.frames import Bursts, Fading, Hypotheses, Slots, Words
from tinsic_dsp.payloads import as_keys

# The noise level assumed on a noise-free channel, as a fraction of the power received.
_LEAST_NOISE = 1e-9


def true_hypotheses(slots: Slots, sent: Bursts, fading: Fading) -> Hypotheses:
    """The best linear filter for each user not yet decoded, by falling SINR.

    In the real dimensions of one hop, let C be the covariance of the noise and of the slot's other
    such users. A user with gain h then has the LLR 2·hᵀC⁻¹y and the SINR hᵀC⁻¹h. Complex
    symbols are circular, so the same holds for them in complex dimensions.
    """
    gains, counts = _waiting_gains(slots, sent, fading)
    columns = gains.transpose(0, 2, 3, 1)  # (open, hops, dimensions, users)
    parts = 1 if np.iscomplexobj(gains) else 2  # dimensions that share an antenna's noise
    noise = _noise_power(slots, sent, fading) / parts * np.eye(columns.shape[2])
    filters = np.linalg.solve(columns @ columns.conj().swapaxes(2, 3) + noise, columns)
    # Sherman and Morrison's formula takes the user itself out of the covariance.
    filters /= 1 - np.sum(columns.conj() * filters, axis=2, keepdims=True).real
    sinr = np.sum(columns.conj() * filters, axis=(1, 2)).real
    order = np.argsort(-sinr, axis=1, kind="stable")[:, :, None, None]
    weights = np.take_along_axis(4 / parts * filters.transpose(0, 3, 1, 2), order, axis=1)
    return Hypotheses(slots, np.ascontiguousarray(weights).view(np.complex128), counts)


def true_residuals(words: Words, sent: Bursts, fading: Fading) -> Complexes:
    """The slots `words.advanced`, minus every decoded user at its true gain."""
    decoded = _was_decoded(words.slots, sent) | _is_listed(sent, words.slot, words.payloads)
    cancelled = superpose(sent, fading.gains * decoded[:, None, None])
    return words.slots.received[words.advanced] - cancelled[words.advanced]


def _waiting_gains(slots: Slots, sent: Bursts, fading: Fading) -> tuple[Symbols, Indices]:
    """Each open slot's undecoded users as (open, users, hops, dimensions), zero-padded; counts."""
    amplitudes = np.sqrt(np.mean(np.abs(sent.symbols) ** 2, axis=1))
    gains = (fading.gains * amplitudes[:, None, None]).astype(np.complex128)
    gains = gains if np.iscomplexobj(sent.symbols) else gains.view(np.float64)
    waiting = (sent.slot == slots.index[:, None]) & ~_was_decoded(slots, sent)
    counts = waiting.sum(axis=1)
    rows, users = np.nonzero(waiting)
    padded = np.zeros((len(counts), counts.max(initial=1), *gains.shape[1:]), gains.dtype)
    padded[rows, waiting.cumsum(axis=1)[rows, users] - 1] = gains[users]
    return padded, counts


def _noise_power(slots: Slots, sent: Bursts, fading: Fading) -> float:
    noise = np.mean(np.abs(slots.received - superpose(sent, fading.gains)) ** 2, dtype=float)
    received = np.mean(np.abs(slots.received) ** 2, dtype=float)
    return float(max(noise, _LEAST_NOISE * received)) or 1.0


def _was_decoded(slots: Slots, sent: Bursts) -> NDArray[np.bool_]:
    if slots.history is None:
        return np.zeros(len(sent.slot), np.bool_)
    return _is_listed(sent, slots.history.slot, slots.history.payloads)


def _is_listed(sent: Bursts, slot: Indices, payloads: Bits) -> NDArray[np.bool_]:
    listed = set(zip(slot.tolist(), as_keys(payloads), strict=True))
    users = zip(sent.slot.tolist(), as_keys(sent.payloads), strict=True)
    return np.array([user in listed for user in users], np.bool_)
