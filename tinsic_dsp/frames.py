"""What passes from block to block. Each message checks its own shapes.

    source -Packets-> scheduler -Bursts-> channel -Slots-> estimator -Hypotheses->
    decoder -Words-> canceller -> Slots again, or Decoded

A recording travels as `Samples` until the framer cuts it into `Slots`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tinsic_dsp.arrays import (
    Bits,
    Complexes,
    Doubles,
    Flags,
    Indices,
    Reals,
    Symbols,
    conform,
    conform_optional,
    require_signs,
)
from tinsic_dsp.layout import Layout


@dataclass(frozen=True, eq=False)
class Removed:
    """The interference that was removed from some samples, at the antenna that had the most."""

    power: float  # per sample, in all
    left: float  # the power per sample that remains
    frequencies: Doubles  # (carriers,), in cycles per sample
    powers: Doubles  # (carriers,)
    blanked: float  # the fraction of the samples that lay in impulses


@dataclass(frozen=True, eq=False)
class Samples:
    """A stretch of a sample stream, of any length.

    `start` counts the stream's samples before this stretch, lost ones included, so a jump in it
    is a gap. `origin` is where the first sample lies in the recording, and `stride` is the number
    of recorded samples to each of these. `carrier` is the frequency offset that has been removed,
    in cycles per recorded sample. The interference block sets `removed` on what it has changed.

    A recording does not hold its lost samples, and need not number its first one 0. So `origin`
    tells the time only together with `epoch`: their difference is the number of sample periods
    since the recording began.
    """

    samples: Complexes  # (antennas, length)
    start: int = 0
    origin: float = 0.0
    stride: float = 1.0
    carrier: float = 0.0
    removed: Removed | None = None
    epoch: float = 0.0

    def __post_init__(self) -> None:
        conform(self, "samples", np.complex64, antennas=None, length=None)


@dataclass(frozen=True, eq=False)
class Packets:
    """The payloads and codewords of one frame's active users."""

    frame: int
    payloads: Bits  # (users, payload_bits)
    codewords: Bits  # (users, code bits)

    def __post_init__(self) -> None:
        users, _ = conform(self, "payloads", np.uint8, users=None, payload_bits=None)
        conform(self, "codewords", np.uint8, users=users, code_bits=None)


@dataclass(frozen=True, eq=False)
class Bursts:
    """What each user sends and in which slot. The mean symbol power is 1."""

    frame: int
    layout: Layout
    payloads: Bits  # (users, payload_bits)
    slot: Indices  # (users,)
    symbols: Symbols  # (users, slot_symbols), float32 or complex64
    start: Doubles | None = None  # (users,), in symbols of the frame, if there are no slots

    def __post_init__(self) -> None:
        users, _ = conform(self, "payloads", np.uint8, users=None, payload_bits=None)
        conform(self, "slot", np.int64, users=users)
        kind = np.complex64 if np.iscomplexobj(self.symbols) else np.float32
        conform(self, "symbols", kind, users=users, slot_symbols=self.layout.slot_symbols)
        conform_optional(self, np.float64, users, "start")
        _require_between(self.slot, 0, self.layout.slots - 1, "Bursts.slot")


@dataclass(frozen=True, eq=False)
class Fading:
    """The true gains of one frame: a user's `Bursts.symbols` arrive multiplied by them.

    If users have offsets of their own, it also holds those, as `tinsic_dsp.bursts` defines them.
    """

    gains: Complexes  # (users, hops, antennas)
    offsets: Doubles | None = None  # (users, hops, 3): start in the frame, clock error and carrier
    tracks: Complexes | None = None  # (users, hops, antennas, knots): the gain along each hop

    def __post_init__(self) -> None:
        shape = conform(self, "gains", np.complex64, users=None, hops=None, antennas=None)
        users, hops, antennas = shape
        if self.offsets is not None:
            conform(self, "offsets", np.float64, users=users, hops=hops, values=3)
            axes = {"users": users, "hops": hops, "antennas": antennas}
            conform(self, "tracks", np.complex64, **axes, knots=None)


@dataclass(frozen=True, eq=False)
class History:
    """What the canceller remembers of a frame from one pass to the next."""

    received: Complexes  # (slots, antennas, slot_symbols), before any cancellation
    open_slots: Indices  # (open,), in increasing order
    stuck: Flags  # (open,), the slots whose last pass gave no codeword
    noise: float
    slot: Indices  # (codewords,)
    payloads: Bits  # (codewords, payload_bits)
    symbols: Symbols  # (codewords, slot_symbols)
    # For each pass that closed slots, their numbers and what the canceller left of them.
    closed: tuple[tuple[Indices, Complexes], ...] | None = None

    def __post_init__(self) -> None:
        slots, _, length = conform(
            self, "received", np.complex64, slots=None, antennas=None, slot_symbols=None
        )
        (rows,) = conform(self, "open_slots", np.int64, open=None)
        conform(self, "stuck", np.bool_, open=rows)
        _require_between(self.open_slots, 0, slots - 1, "History.open_slots")
        _conform_words(self, length)


@dataclass(frozen=True, eq=False)
class Slots:
    """The slots of one frame that are still open, minus the users cancelled so far.

    On the first pass these are all the slots as received, and there is no `history`. A slot that
    gives no codeword is closed, unless the estimator has marked it in `retry`: it then comes back
    once as `stuck`, for a more thorough search.
    """

    frame: int
    layout: Layout
    samples: Complexes  # (open, antennas, slot_symbols)
    idle: Complexes  # (antennas, idle_symbols)
    positions: Indices  # (slots,), the sample of the recording at which each slot begins
    history: History | None = None
    retry: Flags | None = None  # (open,)
    carrier: float | None = None  # the offset that was removed, in cycles per recorded sample
    epochs: Doubles | None = None  # (slots,), as in `Samples`; None means 0

    def __post_init__(self) -> None:
        rows, length = len(self.index), self.layout.slot_symbols
        _, antennas, _ = conform(
            self, "samples", np.complex64, open=rows, antennas=None, slot_symbols=length
        )
        conform(self, "idle", np.complex64, antennas=antennas, idle_symbols=None)
        conform(self, "positions", np.int64, slots=self.layout.slots)
        conform_optional(self, np.float64, self.layout.slots, "epochs")
        if self.retry is not None:
            conform(self, "retry", np.bool_, open=rows)
        whole = (self.layout.slots, antennas, length)
        if self.history and self.history.received.shape != whole:
            raise TypeError(f"History.received must be shaped {whole}")

    @classmethod
    def from_air(
        cls, frame: int, layout: Layout, air: Complexes, positions: Indices | None = None
    ) -> Slots:
        """Cut a frame as it was on the air, (antennas, frame_symbols), into slots."""
        if positions is None:
            positions = frame * layout.frame_symbols + layout.slot_starts()
        return cls(frame, layout, layout.gather(air), air[:, layout.busy_symbols :], positions)

    def on_air(self) -> Complexes:
        """The frame as received, in time order: (antennas, frame_symbols)."""
        return np.concatenate([self.layout.scatter(self.received), self.idle], axis=1)

    @property
    def index(self) -> Indices:
        """The slot that each row of `samples` holds."""
        return self.history.open_slots if self.history else np.arange(self.layout.slots)

    @property
    def stuck(self) -> Flags:
        """Whether each row's last pass gave no codeword."""
        return self.history.stuck if self.history else np.zeros(self.layout.slots, np.bool_)

    @property
    def received(self) -> Complexes:
        """All slots before any cancellation: (slots, antennas, slot_symbols)."""
        return self.history.received if self.history else self.samples

    @property
    def antennas(self) -> int:
        """The number of receive antennas."""
        return int(self.samples.shape[1])

    @cached_property
    def noise(self) -> float:
        """The noise power per symbol and antenna, from the idle symbols; 0 if it is unknown."""
        if self.history:
            return self.history.noise
        idle = self.idle[np.isfinite(self.idle)].astype(np.complex128)
        return (
            float(np.mean(idle.real**2 + idle.imag**2))
            if idle.size >= _FEWEST_IDLE_SAMPLES
            else 0.0
        )


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """Hypotheses about a user's channel in each open slot, the most promising first.

    A hypothesis is a linear filter: the LLR of a BPSK symbol y is Re(conj(weight) * y), summed over
    the antennas, with the weights of the symbol's hop. The decoder tries both signs of each hop, or
    all four rotations of QPSK.

    A slot offers its first `counts` hypotheses; by default, all. The decoder stops at the first
    success, but not before it has tried the first `distinct`, which aim at different users.
    """

    slots: Slots
    weights: Complexes  # (open, hypotheses, hops, antennas)
    counts: Indices | None = None  # (open,)
    distinct: Indices | None = None  # (open,)

    def __post_init__(self) -> None:
        rows, hops, antennas = len(self.slots.samples), self.slots.layout.hops, self.slots.antennas
        shape = conform(
            self, "weights", np.complex64, open=rows, hypotheses=None, hops=hops, antennas=antennas
        )
        for name in ("counts", "distinct"):
            if getattr(self, name) is not None:
                conform(self, name, np.int64, open=rows)
                _require_between(getattr(self, name), 0, shape[1], f"Hypotheses.{name}")

    @property
    def frame(self) -> int:
        """The number of the frame."""
        return self.slots.frame

    @property
    def offered(self) -> Indices:
        """The number of hypotheses that each open slot offers."""
        rows, count = self.weights.shape[:2]
        return np.full(rows, count) if self.counts is None else self.counts

    def llrs(self, row: int, guess: int) -> Reals:
        """The LLRs of one hypothesis, in the order of the slot's symbols: (slot_symbols,)."""
        layout = self.slots.layout
        samples = self.slots.samples[row].reshape(-1, layout.hops, layout.hop_symbols)
        filtered = np.einsum("ha,aht->ht", self.weights[row, guess].conj(), samples)
        return np.ascontiguousarray(filtered.real).ravel()

    def equalised(self, rows: Indices, chosen: Indices) -> Complexes:
        """The filtered symbols of several hypotheses, for `Modulation.demap`: (count, symbols)."""
        layout = self.slots.layout
        shape = (len(rows), self.slots.antennas, layout.hops, layout.hop_symbols)
        samples = self.slots.samples[rows].reshape(shape)
        filtered = np.einsum("nha,naht->nht", self.weights[rows, chosen].conj(), samples)
        return np.asarray(filtered.reshape(len(rows), layout.slot_symbols))


@dataclass(frozen=True, eq=False)
class Words:
    """The codewords that one pass found."""

    slots: Slots
    slot: Indices  # (codewords,), each one of `slots.index`
    payloads: Bits  # (codewords, payload_bits)
    symbols: Symbols  # (codewords, slot_symbols) in the slot's order: int8 ±1, or complex64

    def __post_init__(self) -> None:
        require_signs(self.symbols, "Words")
        history = self.slots.history
        if history and not np.size(self.symbols):  # an empty array's type says nothing
            object.__setattr__(self, "symbols", np.asarray(self.symbols, history.symbols.dtype))
        _conform_words(self, self.slots.layout.slot_symbols)
        if not set(self.slot.tolist()) <= set(self.slots.index.tolist()):
            raise ValueError("Words.slot must hold only open slots, as listed in Slots.index")

    @property
    def frame(self) -> int:
        """The number of the frame."""
        return self.slots.frame

    @cached_property
    def advanced(self) -> Indices:
        """The slots that gave a codeword, in increasing order."""
        return np.array(sorted(set(self.slot.tolist())), np.int64)


@dataclass(frozen=True, eq=False)
class Decoded:
    """The messages recovered from one frame, by slot and then in the order found."""

    frame: int
    slot: Indices  # (messages,)
    payloads: Bits  # (messages, payload_bits)
    sample: Indices  # (messages,), where the slot begins in the recording
    gains: Complexes  # (messages, hops, antennas), in the units of the samples
    snr_db: Doubles  # (messages,), per symbol and antenna, over what could not be cancelled
    carrier: Doubles | None = None  # (messages,), in cycles per recorded sample
    start: Doubles | None = None  # (messages,), the recorded sample of the first symbol
    delay: Doubles | None = None  # (messages,), in symbols after the beginning of the slot
    epoch: Doubles | None = None  # (messages,), as in `Samples`; None means 0

    def __post_init__(self) -> None:
        (count,) = conform(self, "slot", np.int64, messages=None)
        conform(self, "payloads", np.uint8, messages=count, payload_bits=None)
        conform(self, "sample", np.int64, messages=count)
        conform(self, "gains", np.complex64, messages=count, hops=None, antennas=None)
        conform(self, "snr_db", np.float64, messages=count)
        conform_optional(self, np.float64, count, "carrier", "start", "delay", "epoch")

    def __len__(self) -> int:
        return len(self.slot)

    @property
    def elapsed(self) -> Doubles:
        """The sample periods from the recording's beginning to each message, lost ones included."""
        starts = self.sample.astype(np.float64) if self.start is None else self.start
        return starts if self.epoch is None else starts - self.epoch

    def only(self, rows: Indices) -> Decoded:
        """Some of the messages."""
        arrays = {name: x for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return Decoded(self.frame, **{name: array[rows] for name, array in arrays.items()})


# With fewer samples, the noise estimate is too inaccurate to decide that a slot is empty.
_FEWEST_IDLE_SAMPLES = 64


def _conform_words(message: Words | History, slot_symbols: int) -> None:
    (codewords,) = conform(message, "slot", np.int64, codewords=None)
    conform(message, "payloads", np.uint8, codewords=codewords, payload_bits=None)
    kind = np.complex64 if np.iscomplexobj(message.symbols) else np.int8
    conform(message, "symbols", kind, codewords=codewords, slot_symbols=slot_symbols)


def _require_between(values: Indices, lowest: int, highest: int, name: str) -> None:
    listed = values.tolist()  # short, and numpy would let go of the GIL
    if listed and not lowest <= min(listed) <= max(listed) <= highest:
        raise ValueError(f"{name} must lie between {lowest} and {highest}")
