"""What became of each user of a simulated frame, and why.

A user with gains h meets the covariance C of the noise and of the users in its slot that had not
been decoded before it. Its SINR is hᴴC⁻¹h, averaged over the hops. A lost user is put down to its
fade if it carries too little information even alone, and to interference if it does at its SINR.
`gain_db` is its true received power over N0, per symbol and antenna.

Where users have their own offsets, each counts in C with the part of its power that passes the
other's matched filter while both are on the air. Pulses are taken to have a roll-off of 0.35.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Any

import numpy as np

from tinsic_dsp.arrays import Bits, Doubles, Flags, Indices
from tinsic_dsp.bursts import CARRIER, START
from tinsic_dsp.frames import Bursts, Decoded, Fading
from tinsic_dsp.payloads import as_keys, to_hex

# A user needs this many times its payload in capacity to be decoded reliably. Derived from the
# `paper` code, which decodes half of all lone users at 1.27 times, and nearly all at 1.5.
_CAPACITY_MARGIN = 1.5
_LEAST_NOISE = 1e-9
_ROLLOFF = 0.35  # the channel's default
_SPECTRUM_STEP = 1 / 256  # of the symbol rate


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
    hops, antennas = gains.shape[1:]
    bursts = gains.reshape(-1, antennas)  # a row for each hop of each user
    among = np.empty(len(bursts))
    for present, shares, is_now in _crowds(sent, fading, np.repeat(cancelled, hops)):
        columns = bursts[present].T * np.sqrt(shares)
        covariance = columns @ columns.conj().T + noise * np.eye(antennas)
        explained = np.sum(columns.conj() * np.linalg.solve(covariance, columns), axis=0).real
        # Sherman and Morrison's formula takes the user itself out of the covariance.
        among[present[is_now]] = (explained / np.maximum(1 - explained, 1e-15))[is_now]
    powers = np.abs(gains) ** 2
    return powers.mean(axis=(1, 2)), powers.sum(axis=2) / noise, among.reshape(-1, hops)


def _crowds(
    sent: Bursts, fading: Fading, cancelled: Doubles
) -> Iterator[tuple[Indices, Doubles, Flags]]:
    """The bursts on the air as some are decoded, each one's share of power, and which those are."""
    hops = fading.gains.shape[1]
    if fading.offsets is not None:
        starts, carriers = (fading.offsets[..., place].ravel() for place in (START, CARRIER))
    elif sent.start is not None:
        starts, carriers = np.repeat(sent.start, hops), np.zeros(len(cancelled))
    else:
        cells = (sent.slot[:, None] * hops + np.arange(hops)).ravel()
        for cell, turn in set(zip(cells.tolist(), cancelled.tolist(), strict=True)):
            present = np.flatnonzero((cells == cell) & (cancelled >= turn))
            yield present, np.ones(len(present)), cancelled[present] == turn
        return
    period = sent.layout.frame_symbols  # a simulated frame is its own neighbour
    for burst, start in enumerate(starts):
        apart = np.abs((starts - start + period / 2) % period - period / 2)
        overlaps = 1 - apart / sent.layout.hop_symbols
        present = np.flatnonzero((overlaps > 0) & (cancelled >= cancelled[burst]))
        passed = _passed_power(carriers[present] - carriers[burst], apart[present])
        yield present, overlaps[present] * passed, present == burst


def _passed_power(carrier: Doubles, delay: Doubles) -> Doubles:
    """The power that a unit signal leaves in the symbols of a matched filter that is not its own.

    It is `carrier` symbol rates and `delay` symbols away. Let Q(f) be the product of the two
    pulses' spectra. Sampling folds Q once, which gives ∫Q(f)² + 2·cos(2π·delay)·∫Q(f)·Q(f − 1).
    """
    shifts, *integrals = _spectral_overlaps()
    direct, folded = (np.interp(np.abs(carrier), shifts, values) for values in integrals)
    return np.asarray(direct + 2 * np.cos(2 * np.pi * delay) * folded)


@cache
def _spectral_overlaps() -> tuple[Doubles, Doubles, Doubles]:
    """Carrier offsets up to where the spectra no longer meet, and the two integrals at each."""

    def root_raised_cosine(frequency: Doubles) -> Doubles:
        return np.sin(np.pi / 2 * np.clip(0.5 + (0.5 - np.abs(frequency)) / _ROLLOFF, 0, 1))

    shifts, band = np.arange(0, 2, _SPECTRUM_STEP), np.arange(-1, 1, _SPECTRUM_STEP)
    product, image = (
        root_raised_cosine(at) * root_raised_cosine(at - shifts[:, None]) for at in (band, band - 1)
    )
    direct, folded = ((product * other).sum(axis=1) * _SPECTRUM_STEP for other in (product, image))
    return shifts, direct, folded
