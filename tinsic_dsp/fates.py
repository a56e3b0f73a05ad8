"""What became of each user of a simulated frame, and why.

A user with gains h meets the covariance C of the noise and of the users in its slot that had not
been decoded before it. Its SINR is hᴴC⁻¹h, averaged over the hops. A lost user is put down to its
fade if it carries too little information even alone, and to interference if it does at its SINR.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from tinsic_dsp.arrays import Bits, Doubles, Flags, Indices
from tinsic_dsp.frames import Bursts, Decoded, Fading
from tinsic_dsp.payloads import as_keys, to_hex

# A user needs this many times its payload in capacity to be decoded reliably. Derived from the
# `paper` code, which decodes half of all lone users at 1.27 times, and nearly all at 1.5.
_CAPACITY_MARGIN = 1.5
_LEAST_NOISE = 1e-9


class Fate(StrEnum):
    """How a user's message ended."""

    DECODED = "decoded"
    FADE = "deep fade"
    INTERFERENCE = "interference"
    MISSED = "missed by the receiver"  # its SINR was enough, or is unknown
    DROPPED = "dropped after decoding"  # by the limit on users, or by the final checks
    SAME_PAYLOAD = "same payload"


@dataclass(frozen=True, eq=False)
class Passes:
    """The payloads that the decoder has found in a frame, and the pass of each, counted from 1."""

    count: int
    payloads: Bits  # (found, payload_bits)
    found_in: Indices  # (found,)

    def after(self, payloads: Bits) -> "Passes":
        """The record after one more pass, which found `payloads`."""
        numbers = np.append(self.found_in, np.full(len(payloads), self.count + 1))
        return Passes(self.count + 1, np.concatenate([self.payloads, payloads]), numbers)


def frame_fates(
    sent: Bursts, decoded: Decoded, fading: Fading | None, passes: Passes | None, noise: float = 1.0
) -> list[dict[str, Any]]:
    """One row for each user, by slot and from the strongest down. `noise` is the channel's."""
    keys, heard = as_keys(sent.payloads), set(as_keys(decoded.payloads))
    found = zip(as_keys(passes.payloads), passes.found_in.tolist(), strict=True) if passes else ()
    first_pass = dict(reversed(list(found)))
    cancelled = np.array([first_pass.get(key, 1) if key in heard else np.inf for key in keys])
    gain, alone, among = _ratios(sent, fading, cancelled, max(noise, _LEAST_NOISE))
    needed = _CAPACITY_MARGIN * sent.layout.payload_bits / sent.layout.slot_symbols
    is_faded, is_masked = (np.log2(1 + ratio).mean(axis=1) < needed for ratio in (alone, among))
    _, twin, twins = np.unique(sent.payloads, axis=0, return_inverse=True, return_counts=True)
    causes = {
        Fate.SAME_PAYLOAD: twins[twin.ravel()] > 1,
        Fate.DECODED: np.isfinite(cancelled),
        Fate.DROPPED: np.array([key in first_pass for key in keys], bool),
        Fate.FADE: is_faded,
        Fate.INTERFERENCE: is_masked,
    }
    fates = np.select(list(causes.values()), list(map(str, causes)), str(Fate.MISSED))
    crowds, payloads = np.bincount(sent.slot), to_hex(sent.payloads)
    with np.errstate(divide="ignore"):
        gain_db, sinr_db = 10 * np.log10(gain), 10 * np.log10(among.mean(axis=1))
    return [
        {
            "frame": sent.frame,
            "slot": int(sent.slot[user]),
            "users_in_slot": int(crowds[sent.slot[user]]),
            "payload": payloads[user],
            "gain_db": float(gain_db[user]),
            "sinr_db": float(sinr_db[user]),
            "pass": first_pass.get(keys[user]),
            "fate": str(fates[user]),
        }
        for user in np.lexsort((-gain, sent.slot))
    ]


def _ratios(
    sent: Bursts, fading: Fading | None, cancelled: Doubles, noise: float
) -> tuple[Doubles, Doubles, Doubles]:
    """Each user's received power per antenna; and for each hop, its SNR and its SINR."""
    if fading is None:
        unknown = np.full((len(sent.slot), 1), np.nan)
        return unknown[:, 0], unknown, unknown
    amplitudes = np.sqrt(np.mean(np.abs(sent.symbols) ** 2, axis=1, dtype=float))
    gains = (fading.gains * amplitudes[:, None, None]).astype(np.complex128)
    among = np.empty(gains.shape[:2])
    for present, overlaps, is_now in _crowds(sent, cancelled):
        columns = (gains[present] * np.sqrt(overlaps)[:, None, None]).transpose(1, 2, 0)
        covariance = columns @ columns.conj().swapaxes(1, 2) + noise * np.eye(gains.shape[2])
        explained = np.sum(columns.conj() * np.linalg.solve(covariance, columns), axis=1).real.T
        # Sherman and Morrison's formula takes the user itself out of the covariance.
        among[present[is_now]] = (explained / np.maximum(1 - explained, 1e-15))[is_now]
    powers = np.abs(gains) ** 2
    return powers.mean(axis=(1, 2)), powers.sum(axis=2) / noise, among


def _crowds(sent: Bursts, cancelled: Doubles) -> Iterator[tuple[Indices, Doubles, Flags]]:
    """Who is on the air as some users are decoded, how far each overlaps, and which those are."""
    if sent.start is None:
        for slot, turn in set(zip(sent.slot.tolist(), cancelled.tolist(), strict=True)):
            present = np.flatnonzero((sent.slot == slot) & (cancelled >= turn))
            yield present, np.ones(len(present)), cancelled[present] == turn
        return
    period = sent.layout.frame_symbols  # a simulated frame is its own neighbour
    for user, start in enumerate(sent.start):
        apart = np.abs((sent.start - start + period / 2) % period - period / 2)
        overlaps = 1 - apart / sent.layout.slot_symbols
        present = np.flatnonzero((overlaps > 0) & (cancelled >= cancelled[user]))
        yield present, overlaps[present], present == user
