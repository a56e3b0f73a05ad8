"""Trial decoding, for frame starts that the blind evidence cannot tell apart."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tinsic_dsp.arrays import Complexes, Indices
from tinsic_dsp.frames import Decoded, Slots
from tinsic_dsp.frontend.carrier import line_spectra, measure_carrier, strongest_beams
from tinsic_dsp.frontend.oscillator import rotate
from tinsic_dsp.frontend.sample_buffer import SampleBuffer
from tinsic_dsp.layout import Layout
from tinsic_dsp.receiver.pipeline import receive_frame
from tinsic_dsp.waveforms.waveform import Waveform

_SLOTS_TRIED = 4  # at PUPE 0.1, all of the four clearest hardly ever fail
_TIE = 4.0  # nats: odds of about 50 to 1


Receiver = Callable[[Slots], Decoded]


def built_in_receiver(waveform: Waveform, slots: Slots) -> Decoded:
    """The first user of each slot, by the default estimator, decoder and canceller."""
    *_, decoded = receive_frame(slots, waveform, max_users=1)
    assert isinstance(decoded, Decoded)
    return decoded


class Alignment(NamedTuple):
    """The shift that decodes, and whether another, whole slots away and as likely, does too."""

    shift: int
    in_doubt: bool


class TrialDecoding:
    """The few slots of the frame at `start` in which a user stands out most."""

    def __init__(
        self, buffer: SampleBuffer, start: int, layout: Layout, receiver: Receiver
    ) -> None:
        self.buffer, self.start, self.layout, self.receiver = buffer, start, layout, receiver
        beams = strongest_beams(self._frame(0)[:, : layout.busy_symbols], layout.hop_symbols)
        measured = measure_carrier(beams)
        self._carrier = measured.frequency if measured else 0.0
        offsets, spectra = line_spectra(beams)
        lines = spectra[:, np.abs(offsets - self._carrier).argmin()]
        clearness = layout.gather(np.repeat(lines, layout.hop_symbols)[None]).mean(axis=(1, 2))
        self._slots = np.argsort(-clearness)[:_SLOTS_TRIED]

    def judge(self, lags: dict[int, float]) -> Alignment | None:
        """Try the shifts in order. `lags` holds how far each is behind the first, in nats."""
        best = next(filter(self.decodes, lags), None)
        if best is None:
            return None
        slot = self.layout.slot_symbols
        others = [shift for shift in lags if shift != best and (shift - best) % slot == 0]
        ties = [shift for shift in others if lags[shift] < lags[best] + _TIE]
        return Alignment(best, bool(ties) and self.decodes(ties[0]))

    def holds_a_message(self) -> bool:
        """Whether any slot of the frame gives one. The clearest are tried first."""
        return self.decodes(0) or self.decodes(0, np.arange(self.layout.slots))

    def decodes(self, shift: int, tried: Indices | None = None) -> bool:
        """Whether those slots give a message if the frame begins `shift` symbols later."""
        return self.count(shift, tried) > 0

    def count(self, shift: int, tried: Indices | None = None) -> int:
        """The number of messages that they give."""
        layout, tried = self.layout, self._slots if tried is None else tried
        slots = layout.gather(rotate(self._frame(shift), -self._carrier))
        slots[~np.isin(np.arange(layout.slots) + round(shift / layout.slot_symbols), tried)] = 0
        no_idle = np.empty((slots.shape[1], 0), np.complex64)
        return len(self.receiver(Slots(0, layout, slots, no_idle, layout.slot_starts())))

    def _frame(self, shift: int) -> Complexes:
        return self.buffer.read(self.start + shift, self.start + shift + self.layout.frame_symbols)
