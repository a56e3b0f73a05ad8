"""How a user gets on the air: its slot, its power and its symbols."""

import numpy as np

from tinsic_dsp.arrays import Bits, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.waveforms.waveform import Waveform


def pick_slots(waveform: Waveform, payloads: Bits, rng: np.random.Generator) -> Indices:
    """Each user's slot, by the waveform's rule: (users, payload_bits) to (users,)."""
    if waveform.slot_choice == "hash":
        return hashed_slots(payloads, waveform.slots)
    return rng.integers(0, waveform.slots, len(payloads))


def modulate(waveform: Waveform, codewords: Bits, rng: np.random.Generator) -> Reals:
    """BPSK, bit 0 as +1, interleaved and at a random power level. The mean power is 1."""
    levels = np.array(waveform.power_levels)
    amplitudes = rng.choice(np.sqrt(levels / levels.mean()).astype(np.float32), len(codewords))
    signs = 1 - 2 * codewords.take(waveform.interleaver, axis=1).view(np.int8)
    symbols: Reals = amplitudes[:, None] * signs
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
    """FNV-1a over the payload's bits, one at a time, then `scramble`, modulo `slots`.

    The carries of the products keep it from being linear over GF(2), as the CRC is.
    """
    state = np.uint64(0xCBF29CE484222325)
    for bit in payload:
        state = (state ^ np.uint64(bit)) * np.uint64(0x100000001B3)
    return int(np.int64(scramble(state) % np.uint64(slots)))


@subkernel
def scramble(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64: every input bit reaches every output bit."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))
