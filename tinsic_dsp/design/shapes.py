"""The frames, CRCs and codes that a design can choose from."""

from dataclasses import replace

from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.design.goal import Goal
from tinsic_dsp.design.levels import Levels
from tinsic_dsp.errors import InputError
from tinsic_dsp.layout import Layout
from tinsic_dsp.polar.construction import design_by_approximation
from tinsic_dsp.waveforms.waveform import FEWEST_HOP_SYMBOLS, HOPS, Waveform

# Shortest first. They are those of 5G NR, DARC, CAN, CCITT, CAN FD (two), 5G NR and Ethernet.
CRCS = tuple(
    Crc.of_polynomial(bits, polynomial)
    for bits, polynomial in (
        (11, 0x621),
        (14, 0x202B),
        (15, 0x4599),
        (16, 0x1021),
        (17, 0x1685B),
        (21, 0x102899),
        (24, 0xB2B117),
        (32, 0x04C11DB7),
    )
)

_LONGEST_CODE = 4096
_LENGTHS = (1, 3 / 4, 1 / 2, 3 / 8, 1 / 4, 1 / 8)  # as fractions of the longest slot that fits
# The receiver takes its noise level from the idle symbols, and 256 give it to 6%. A short frame
# spares only a 32nd of its length.
_IDLE_SYMBOLS, _FRAME_PER_IDLE = 256, 32
_WASTE = 0.015  # a frame may leave this fraction unused, rather than have one more, shorter slot
_HIGHEST_RATE = 0.6  # of payload and CRC bits per symbol; above it, BPSK wastes energy


def layouts(goal: Goal) -> list[Layout]:
    """Frames whose hops each fit in a fade, and lie at least a fade apart."""
    room = goal.frame_symbols - min(_IDLE_SYMBOLS, goal.frame_symbols // _FRAME_PER_IDLE)
    found = []
    for hops in (hops for hops in HOPS if hops <= goal.max_hops):
        longest = min(hops * goal.fade_symbols, _LONGEST_CODE, room // hops)
        for fraction in _LENGTHS:
            layout = _filled(goal, room, hops, max(int(longest * fraction), 1))
            if _is_usable(layout, goal) and layout not in found:
                found.append(layout)
    if not found:
        raise InputError(
            f"no slot can carry {goal.payload_bits} bits within fades of {goal.fade_symbols} "
            f"symbols and a frame of {goal.frame_symbols}; lower `payload_bits`, or raise "
            "`fade_symbols` or `frame_symbols`"
        )
    return found


def build(name: str, layout: Layout, crc: Crc, levels: Levels) -> Waveform:
    """The waveform with this frame, a hashed slot, the scrambler, and a code made for its hops."""
    sizes = layout.slot_symbols, layout.payload_bits, crc
    frame = layout.slots, layout.frame_symbols, layout.hops
    draft = Waveform(
        name, design_by_approximation(*sizes), *frame, "hash", levels.listed, scrambler=True
    )
    code = design_by_approximation(
        *sizes, preferred=draft.sign_positions, inversions=draft.hop_inversions
    )
    return replace(draft, code=code)


def _filled(goal: Goal, room: int, hops: int, length: int) -> Layout:
    slots = room // length
    slots += slots * length < (1 - _WASTE) * room
    length = min(length, room // slots) // hops * hops
    return Layout(slots, length, goal.frame_symbols, goal.payload_bits, hops)


def _is_usable(layout: Layout, goal: Goal) -> bool:
    # One slot's time lies between two hops, unless they wrap round a frame with no slot to spare.
    apart = layout.slot_symbols >= goal.fade_symbols and layout.slots > layout.hops
    return (
        layout.hop_symbols >= FEWEST_HOP_SYMBOLS
        and layout.payload_bits <= _HIGHEST_RATE * layout.slot_symbols - CRCS[-1].bits
        and (layout.hops == 1 or apart)
    )
