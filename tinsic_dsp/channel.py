"""The block-fading multiple-access channel."""

import numpy as np

from tinsic_dsp.arrays import Complexes, Indices, Symbols
from tinsic_dsp.compiling import kernel
from tinsic_dsp.frames import Bursts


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
