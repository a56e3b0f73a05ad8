"""Hypotheses from pilots that the payloads chose: one for each pilot found in a slot."""

from dataclasses import dataclass, field

import numpy as np

from tinsic_dsp.arrays import Complexes, Indices, Reals, conform
from tinsic_dsp.frames import Hypotheses, Slots
from tinsic_dsp.receiver.estimation.pilot_search import FALSE_PILOTS, find_pilots, pilots_by_slot
from tinsic_dsp.receiver.estimation.soft_symbols import Equalised, SlotModel, equalise
from tinsic_dsp.receiver.hermitian import normalised
from tinsic_dsp.waveforms.waveform import Waveform

ITERATIONS = 2  # tuned on `mimo`, where more gain nothing


@dataclass(frozen=True, eq=False)
class PilotHypotheses(Hypotheses):
    """Hypotheses that also name their pilots, and bring their own equalised symbols.

    Those are better than what `weights` give on the residual, because the decoded users' gains
    were fitted together with the others'.
    """

    pilots: Indices = field(kw_only=True)  # (open, hypotheses)
    symbols: Complexes = field(kw_only=True)  # (open, hypotheses, slot_symbols)

    def __post_init__(self) -> None:
        super().__post_init__()
        (rows, count), length = self.weights.shape[:2], self.slots.layout.slot_symbols
        conform(self, "pilots", np.int64, open=rows, hypotheses=count)
        conform(self, "symbols", np.complex64, open=rows, hypotheses=count, slot_symbols=length)

    def llrs(self, row: int, guess: int) -> Reals:
        """The real parts of one hypothesis's equalised symbols."""
        return np.ascontiguousarray(self.symbols[row, guess].real)

    def equalised(self, rows: Indices, chosen: Indices) -> Complexes:
        """The symbols of several hypotheses, for `Modulation.demap`: (count, symbols)."""
        return self.symbols[rows, chosen]


def estimate_from_pilots(
    slots: Slots,
    waveform: Waveform,
    iterations: int = ITERATIONS,
    false_pilots: float = FALSE_PILOTS,
) -> PilotHypotheses:
    """Find the pilots in each open slot's residual, and offer their users by falling SINR."""
    waveform.require_layout(slots.layout)
    rows = len(slots.samples)
    found = [_estimate_slot(slots, row, waveform, iterations, false_pilots) for row in range(rows)]
    counts = np.array([len(users[0]) if users else 0 for users in found], np.int64)
    shape = rows, int(counts.max(initial=1))
    weights = np.zeros((*shape, 1, slots.antennas), np.complex64)
    symbols = np.zeros((*shape, waveform.slot_symbols), np.complex64)
    pilots = np.zeros(shape, np.int64)
    for row, users in enumerate(found):
        if users:
            numbers, equalised, unit = users
            order = np.argsort(-equalised.sinr, kind="stable")
            filled = row, slice(len(order))
            pilots[filled], symbols[filled] = numbers[order], equalised.symbols[order]
            weights[filled] = equalised.weights[order, None] / np.float64(unit)
    return PilotHypotheses(slots, weights, counts, counts, pilots=pilots, symbols=symbols)


def _estimate_slot(
    slots: Slots, row: int, waveform: Waveform, iterations: int, false_pilots: float
) -> tuple[Indices, Equalised, float] | None:
    """The pilots' numbers, their users, and the unit of the samples that the filters expect."""
    book, slot = waveform.pilot_book("the pilot estimator"), int(slots.index[row])
    residual, unit = normalised(slots.samples[row])
    if not unit:
        return None
    pilots = pilots_by_slot(book, waveform.slots)[slot]
    activity = find_pilots(residual[:, : book.symbols], pilots, false_pilots)
    if not len(activity.numbers):
        return None
    history, length = slots.history, waveform.slot_symbols
    decoded = history.symbols[history.slot == slot] if history else residual[:0]
    # Cancellation took this fraction of the dimensions from the noise and from the other users.
    left = 1 - len(decoded) / length
    pilot_power, data_power = waveform.modulation.powers(length)
    model = SlotModel(
        pilot_power**0.5 * activity.sequences,
        activity.powers / (pilot_power * left**2),
        decoded,
        data_power,
        activity.noise / left,
    )
    received = (slots.received[slot] / np.float64(unit)).astype(np.complex64)
    return activity.numbers, equalise(received, model, iterations), unit
