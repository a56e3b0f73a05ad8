"""How a user gets on the air: its slot, its power and its symbols."""

import numpy as np

from tinsic_dsp import splitmix
from tinsic_dsp.arrays import Bits, Indices, Symbols
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.waveforms.waveform import Waveform

mix = subkernel(splitmix.mix)


def pick_slots(waveform: Waveform, payloads: Bits, rng: np.random.Generator) -> Indices:
    """Each user's slot, by the waveform's rule: (users, payload_bits) to (users,)."""
    named = named_slots(waveform, payloads)
    return rng.integers(0, waveform.slots, len(payloads)) if named is None else named


def named_slots(waveform: Waveform, payloads: Bits) -> Indices | None:
    """The slot that each payload must be sent in, or None if the waveform leaves that open."""
    if waveform.slot_choice == "hash":
        return hashed_slots(waveform.scrambled(payloads), waveform.slots)
    pilots = waveform.chosen_pilots(payloads)
    return None if pilots is None else pilots % waveform.slots


def modulate(
    waveform: Waveform, codewords: Bits, rng: np.random.Generator, payloads: Bits | None = None
) -> Symbols:
    """The symbols of each codeword, at a random power level. The mean power is 1."""
    levels = np.array(waveform.power_levels)
    amplitudes = rng.choice(np.sqrt(levels / levels.mean()).astype(np.float32), len(codewords))
    symbols: Symbols = amplitudes[:, None] * waveform.symbols_of(codewords, payloads)
    return symbols


@kernel
def hashed_slots(payloads: Bits, slots: int) -> Indices:
    """`hashed_slot` of each row."""
    chosen = np.empty(len(payloads), np.int64)
    for user in range(len(payloads)):
        chosen[user] = hashed_slot(payloads[user], slots)
    return chosen


@subkernel
def hashed_slot(payload: Bits, slots: int) -> int:
    """FNV-1a over the payload's bits, one at a time, then SplitMix64's `mix`, modulo `slots`.

    The carries of the products keep it from being linear over GF(2), as the CRC is.
    """
    state = np.uint64(0xCBF29CE484222325)
    for bit in payload:
        state = (state ^ np.uint64(bit)) * np.uint64(0x100000001B3)
    return int(np.int64(mix(state) % np.uint64(slots)))
