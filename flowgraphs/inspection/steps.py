"""One slot at each step of its cancellation."""

from dataclasses import dataclass

import numpy as np

from blocks.runtime.core.plain_loop import PlainLoop
from tinsic_dsp.arrays import Bits, Complexes
from tinsic_dsp.bursts import START
from tinsic_dsp.frames import Slots, Words
from tinsic_dsp.receiver.receive_filter import receive_banks
from tinsic_dsp.receiver.user_view import residual_along
from tinsic_dsp.windows import BurstWords, Window


@dataclass(frozen=True)
class Step:
    """What was left of a slot, (antennas, slot_symbols), and the payloads found in it."""

    residual: Complexes
    payloads: Bits

    @property
    def found(self) -> int:
        """The number of users found."""
        return len(self.payloads)


def cancellation_steps(frame: Slots | Window, slot: int, receiver: PlainLoop) -> list[Step]:
    """One slot on each pass of the receiver for which it was open."""
    if isinstance(frame, Window):
        return _burst_steps(frame, slot, receiver)
    return [
        Step(words.slots.samples[row], words.payloads[words.slot == slot])
        for words in receiver.steps(frame)
        if isinstance(words, Words)
        for row in np.flatnonzero(words.slots.index == slot)
    ]


def _burst_steps(window: Window, slot: int, receiver: PlainLoop) -> list[Step]:
    """Each user of the slot just before it was cancelled, at its own timing and frequency."""
    passes = [step.window for step in receiver.steps(window) if isinstance(step, BurstWords)]
    history, width = passes[-1].history, window.layout.hop_symbols
    if history is None:
        return []
    if window.search.slot is None:
        slots = ((history.offsets[:, 0, START] - window.zero) // width).astype(np.int64)
        slots = np.where(slots > window.layout.slots, -1, slots.clip(max=window.layout.slots - 1))
    else:
        slots = window.search.slot[history.cell]
    users = np.flatnonzero(slots == slot).tolist()
    known = [len(before.history.cell) if before.history else 0 for before in passes]

    def seen_by(user: int, before: Window) -> Complexes:
        gain = history.tracks[user, 0].mean(axis=1)
        view = before.samples, window.oversampling, receive_banks(window.rolloff)
        along, _ = residual_along(view, history.offsets[user, 0], gain, width)
        return np.asarray(np.linalg.norm(gain) * (along[:1] + 1j * along[1:]), np.complex64)

    steps = []
    for user in users:
        before = passes[np.searchsorted(known, user, "right") - 1]
        steps.append(Step(seen_by(user, before), history.payloads[[user]]))
    return steps + [Step(seen_by(user, passes[-1]), history.payloads[:0]) for user in users[-1:]]
