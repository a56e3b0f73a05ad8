"""The fading multiple-access channel, for synchronous users and for users with offsets."""

import math

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Indices, Symbols
from tinsic_dsp.bursts import START, add_bursts, pulse_banks
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frames import Bursts, Fading
from tinsic_dsp.pulses import pulse_reach
from tinsic_dsp.windows import Window

_FEWEST_RAYS = 8  # with one more for each half cycle of Doppler, their mean is J₀ to six digits


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Independent CN(0, 1) draws."""
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


def symbol_power(ebn0_db: float, payload_bits: int, slot_symbols: int) -> float:
    """The mean power of a symbol, over noise of variance 1, that spends Eb/N0 on each bit."""
    return float(10 ** (ebn0_db / 10) * payload_bits / slot_symbols)


def superpose(bursts: Bursts, gains: Complexes) -> Complexes:
    """The noise-free slots, (slots, antennas, slot_symbols), for gains (users, hops, antennas)."""
    layout = bursts.layout
    if gains.ndim != 3 or gains.shape[:2] != (len(bursts.slot), layout.hops):
        raise TypeError(
            f"gains must be shaped (users={len(bursts.slot)}, hops={layout.hops}, antennas), "
            f"not {gains.shape}"
        )
    slots = np.zeros((layout.slots, gains.shape[2], layout.slot_symbols), np.complex64)
    _add_users(slots, bursts.slot, bursts.symbols, np.ascontiguousarray(gains, np.complex64))
    return slots


@kernel
def _add_users(slots: Complexes, slot: Indices, symbols: Symbols, gains: Complexes) -> None:
    users, hops, antennas = gains.shape
    width = symbols.shape[1] // hops
    for user in range(users):
        for hop in range(hops):
            sent = symbols[user, hop * width :]
            for antenna in range(antennas):
                gain, received = (
                    gains[user, hop, antenna],
                    slots[slot[user], antenna, hop * width :],
                )
                for t in range(width):
                    received[t] += gain * sent[t]


def superpose_shaped(window: Window, symbols: Symbols, fading: Fading, wrap: bool) -> None:
    """Add each user's pulse-shaped burst to a window's samples, in place.

    With `wrap`, the frame is also heard just before and after itself, as its neighbours would be.
    """
    users, offsets = arrivals(window, fading, wrap)
    assert fading.tracks is not None
    add_users(window.samples, window, symbols[users], offsets, fading.tracks[users])


def arrivals(window: Window, fading: Fading, wrap: bool) -> tuple[Indices, Doubles]:
    """Each user that a window hears, once for each time, and its offsets in the window's time."""
    if fading.offsets is None:
        raise TypeError(
            "a channel that gives a Window must attach a Fading with offsets and tracks"
        )
    layout, length = window.layout, window.samples.shape[1] / window.oversampling
    copies = math.ceil((window.zero + layout.slot_symbols) / layout.frame_symbols) if wrap else 0
    shifts = window.zero + layout.frame_symbols * np.arange(-copies, copies + 1)
    starts, reach = shifts[:, None, None] + fading.offsets[:, :, START], pulse_reach(window.rolloff)
    heard = (starts > -layout.hop_symbols - reach) & (starts < length + reach)
    copy, users = np.nonzero(heard.any(axis=2))
    offsets = fading.offsets[users]
    offsets[:, :, START] = starts[copy, users]
    return users, offsets


def add_users(
    samples: Complexes, window: Window, symbols: Symbols, offsets: Doubles, tracks: Complexes
) -> None:
    """Add users, hop by hop, to `samples` that are laid out as those of `window`."""
    bank, _ = pulse_banks(window.rolloff)
    parts = symbols.reshape(-1, window.layout.hop_symbols)
    tracks = tracks.reshape(len(parts), *tracks.shape[2:])
    for values, turn in ((parts.real, 1), (parts.imag, 1j))[: 1 + np.iscomplexobj(parts)]:
        sent, gains = values.astype(np.float32), np.complex64(turn) * tracks
        add_bursts(samples, window.oversampling, bank, sent, offsets.reshape(-1, 3), gains)


def phase_noise(rng: np.random.Generator, shape: tuple[int, ...], linewidth: float) -> Complexes:
    """Wiener phase noise along the last axis, for a 3 dB `linewidth` in cycles per step."""
    steps = rng.standard_normal(shape, np.float32) * np.float32(math.sqrt(2 * math.pi * linewidth))
    phase = steps.cumsum(axis=-1)
    return np.asarray(np.cos(phase) + 1j * np.sin(phase), np.complex64)


def doppler_fading(
    rng: np.random.Generator, gains: Complexes, steps: int, doppler: float
) -> Complexes:
    """Gains that move by Clarke's model along a new last axis, and equal `gains` in its middle.

    `doppler` is the largest shift, in cycles per step. The model is a sum of sinusoids, which is
    conditioned on the middle value through its correlation, J₀(2π·doppler·t).
    """
    time = np.arange(steps) - (steps - 1) / 2
    rays = _FEWEST_RAYS + math.ceil(math.pi * doppler * steps)
    shifts = doppler * np.cos(np.pi * (np.arange(rays) + 0.5) / rays)
    tones = np.exp(2j * np.pi * shifts[:, None] * time).astype(np.complex64)
    amplitudes = complex_normal(rng, (*gains.shape, rays)) / math.sqrt(rays)
    moving = amplitudes @ tones + (gains - amplitudes.sum(axis=-1))[..., None] * tones.mean(axis=0)
    return np.asarray(moving, np.complex64)
