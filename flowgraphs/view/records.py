"""What the view remembers of one frame, and what follows from it."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import msgspec
import numpy as np

from tinsic_dsp import Waveform
from tinsic_dsp.arrays import Bits, Complexes, Doubles
from tinsic_dsp.byte_messages import as_text, unpack_bytes
from tinsic_dsp.frames import Decoded, Slots
from tinsic_dsp.payloads import to_hex
from tinsic_dsp.printing import printable
from tinsic_dsp.windows import Window

_FEWEST_POWER_BINS = 25  # in a frame; longer slots are divided
_BINS_PER_BURST = 4  # without slots


class Label(msgspec.Struct):
    """A payload as it is shown: its text if it holds any, or else its hex digits."""

    content: str
    is_text: bool


class Mark(msgspec.Struct):
    """A decoded burst. Its start is a recorded sample, and its carrier in cycles per sample."""

    frame: int
    slot: int
    start: float
    elapsed: float  # as in `Decoded`
    carrier: float
    snr_db: float
    label: Label


@dataclass(frozen=True)
class PowerProfile:
    """The mean power per sample in bins of `bin_samples`, which follow on from a frame's start."""

    bin_samples: float
    before: Doubles
    after: Doubles


def labels_of(payloads: Bits) -> list[Label]:
    """The label of each row of (count, payload_bits)."""
    texts = map(as_text, unpack_bytes(payloads))
    return [
        Label(printable(text) if text else digits, bool(text))
        for text, digits in zip(texts, to_hex(payloads), strict=True)
    ]


@dataclass(eq=False)
class Messages:
    """One frame's messages."""

    decoded: Decoded

    @cached_property
    def marks(self) -> list[Mark]:
        """The messages in order of time."""
        decoded = self.decoded
        if not len(decoded):
            return []
        starts = decoded.sample if decoded.start is None else decoded.start.round(1)
        carriers = np.zeros(len(decoded)) if decoded.carrier is None else decoded.carrier.round(8)
        columns = decoded.slot, starts, decoded.elapsed.round(1), carriers, decoded.snr_db.round(1)
        rows = zip(*(x.tolist() for x in columns), labels_of(decoded.payloads), strict=True)
        return sorted((Mark(int(decoded.frame), *row) for row in rows), key=lambda x: x.start)


@dataclass(eq=False)
class FrameRecord:
    """A frame as it entered the receiver's loop, as it began its last pass, and its messages.

    The parts arrive on different threads, in any order, and a flowgraph need not supply them all.
    """

    number: int
    waveform: Waveform = field(repr=False)
    samples_per_symbol: float  # of the recording
    received: Slots | Window | None = None
    last_pass: Slots | Window | None = None
    messages: Messages | None = None

    @property
    def begin(self) -> float:
        """The recorded sample at which the frame begins."""
        frame = self.received or self.last_pass
        if isinstance(frame, Window):
            return frame.origin + frame.zero * frame.stride * frame.oversampling
        if frame is None:
            return self.number * self.waveform.frame_symbols * self.samples_per_symbol
        # The first slots' positions are cut off at 0 if the recording begins within the frame.
        before_last = frame.layout.busy_symbols - frame.layout.slot_symbols
        return float(frame.positions[-1]) - before_last * self.samples_per_symbol

    @property
    def end(self) -> float:
        """The recorded sample at which the next frame begins."""
        return self.begin + self.waveform.frame_symbols * self.samples_per_symbol

    def power(self) -> PowerProfile | None:
        """The power before and after cancellation, if both are known."""
        return self._power if self.received and self.last_pass else None

    @cached_property
    def _power(self) -> PowerProfile:
        assert self.received
        assert self.last_pass
        layout = self.received.layout
        parts = math.ceil(_FEWEST_POWER_BINS * layout.hop_symbols / layout.frame_symbols)
        width = layout.hop_symbols // (parts if self.waveform.is_slotted else _BINS_PER_BURST)
        if isinstance(self.received, Window):
            width *= self.received.oversampling
        before, after = (
            _binned_power(samples_left(frame), width) for frame in (self.received, self.last_pass)
        )
        symbols = width / getattr(self.received, "oversampling", 1)
        return PowerProfile(symbols * self.samples_per_symbol, before, after)


def samples_left(frame: Slots | Window) -> Complexes:
    """A frame's samples in order of time, minus the users cancelled so far: (antennas, length)."""
    if isinstance(frame, Window):
        first = max(0, round(frame.zero * frame.oversampling))
        return frame.samples[:, first : first + frame.layout.frame_symbols * frame.oversampling]
    if frame.history is None:
        return frame.on_air()
    slots = frame.received.copy()
    for index, residuals in (*(frame.history.closed or ()), (frame.index, frame.samples)):
        slots[index] = residuals
    return np.concatenate([frame.layout.scatter(slots), frame.idle], axis=1)


def _binned_power(samples: Complexes, width: int) -> Doubles:
    powers = np.square(np.abs(samples), dtype=np.float64).mean(axis=0)
    firsts = np.arange(0, len(powers), width)
    return np.asarray(np.add.reduceat(powers, firsts) / np.diff(firsts, append=len(powers)))
