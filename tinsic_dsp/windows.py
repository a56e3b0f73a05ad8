"""What passes from block to block when each user has its own start time and carrier.

    channel or framer -Window-> estimator -BurstHypotheses-> decoder -BurstWords->
    canceller -> Window again, or Decoded

Times are in symbols from a window's first sample, and frequencies in cycles per symbol.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tinsic_dsp.arrays import (
    Bits,
    Complexes,
    Doubles,
    Indices,
    Reals,
    Signs,
    conform,
    conform_optional,
    require_signs,
)
from tinsic_dsp.bursts import CARRIER, START
from tinsic_dsp.layout import Layout
from tinsic_dsp.spread import Spread

# A cell's next search. It begins again at QUICK whenever its residual changes.
QUICK, THOROUGH, CLOSED = 0, 1, 2
SAME_BURST = 2.0  # symbols between two starts of one payload, under which they are one burst

# A burst lies within an eighth of its length of a cell, which then keeps 7/8 of its spectral line.
_CELLS_PER_BURST = 4
# Bursts beyond a window's end cannot be cancelled, and hide those that they overlap. That effect
# fades with each burst's length that lies between.
_MARGIN_BURSTS = 4
_GUARD_SYMBOLS = 96  # the pulse's tails at the lowest roll-off, and an uncertain slot grid
_USABLE_BAND = 0.94  # of a window's sample rate; the rest is the resampler's transition band


@dataclass(frozen=True, eq=False)
class Search:
    """Where bursts may be. A cell is a slot, or else a short range of start times.

    Hop h of a burst in cell c begins within ± `delay` of `starts[c, h]`, at a frequency between
    `carriers`. Those ranges cover the doubt about the common timing and carrier too. The spreads
    say how far users lie from the common values, so each user found narrows the ranges.
    """

    starts: Doubles  # (cells, hops)
    delay: float
    carriers: tuple[float, float]
    delay_spread: float
    carrier_spread: float
    slot: Indices | None = None  # (cells,); None if there are no slots
    clock: float = 0.0  # by how much the users' symbols are longer than the window's

    def __post_init__(self) -> None:
        cells, _ = conform(self, "starts", np.float64, cells=None, hops=None)
        conform_optional(self, np.int64, cells, "slot")

    @classmethod
    def of_frame(
        cls, layout: Layout, slotted: bool, spread: Spread, zero: float, clock: float = 0.0
    ) -> Search:
        """The search of a frame that is known to begin at the time `zero`, on a known carrier."""
        carriers = -spread.cycles, spread.cycles
        if slotted:
            starts, slot = zero + (1 + clock) * layout.hop_starts(), np.arange(layout.slots)
            return cls(starts, spread.delay, carriers, spread.delay, spread.cycles, slot, clock)
        step = math.ceil(layout.slot_symbols / _CELLS_PER_BURST)
        last = 2 * zero + layout.frame_symbols - layout.slot_symbols
        starts = np.arange(step / 2, last, step)[:, None]
        return cls(starts, step / 2, carriers, math.inf, spread.cycles)


@dataclass(frozen=True, eq=False)
class Cancelled:
    """The bursts that the canceller has removed from a window, and what is left to search."""

    cell: Indices  # (bursts,)
    payloads: Bits  # (bursts, payload_bits)
    symbols: Signs  # (bursts, slot_symbols)
    offsets: Doubles  # (bursts, hops, 3): start, clock error and carrier
    tracks: Complexes  # (bursts, hops, antennas, knots): the gain along each hop
    fitted_in: Doubles  # (bursts, hops): the residual's energy under each, when it was last fitted
    stage: Indices  # (cells,): QUICK, THOROUGH or CLOSED
    energy: Doubles  # (2, cells): as received, and when the cell's search last began again

    def __post_init__(self) -> None:
        (bursts,) = conform(self, "cell", np.int64, bursts=None)
        conform(self, "payloads", np.uint8, bursts=bursts, payload_bits=None)
        conform(self, "symbols", np.int8, bursts=bursts, slot_symbols=None)
        _, hops, _ = conform(self, "offsets", np.float64, bursts=bursts, hops=None, values=3)
        conform(self, "tracks", np.complex64, bursts=bursts, hops=hops, antennas=None, knots=None)
        conform(self, "fitted_in", np.float64, bursts=bursts, hops=hops)
        (cells,) = conform(self, "stage", np.int64, cells=None)
        conform(self, "energy", np.float64, kinds=2, cells=cells)

    @property
    def places(self) -> Doubles:
        """The start and the carrier of each burst's first hop, (bursts, 2)."""
        return np.ascontiguousarray(self.offsets[:, 0, [START, CARRIER]])


@dataclass(frozen=True, eq=False)
class Window:
    """One frame of an oversampled stream with a margin at each end, minus the users cancelled.

    The samples have not passed the matched filter. The frame begins at the time `zero`. `origin`,
    `stride` and `carrier` point into the recording, as those of `Samples` do. The origin jumps at a
    gap, so `stretches` has the time, the origin and the epoch at which each unbroken part begins.
    """

    frame: int
    layout: Layout
    samples: Complexes  # (antennas, length)
    oversampling: int
    rolloff: float
    zero: float
    search: Search
    origin: float = 0.0
    stride: float = 1.0
    carrier: float = 0.0
    history: Cancelled | None = None
    stretches: Doubles | None = None  # (stretches, 3); None means one, with the epoch 0

    def __post_init__(self) -> None:
        antennas, _ = conform(self, "samples", np.complex64, antennas=None, length=None)
        if self.stretches is not None:
            conform(self, "stretches", np.float64, stretches=None, values=3)
        if self.oversampling < 2 or not 0 < self.rolloff <= 1:
            raise ValueError("a Window needs 2 or more samples per symbol, and a roll-off up to 1")
        if self.search.starts.shape[1] != self.layout.hops:
            raise TypeError(f"Search.starts must be shaped (cells, hops={self.layout.hops})")
        if self.history:
            found = self.history.tracks.shape[1:3], self.history.symbols.shape[1], len(self.stage)
            if found != ((self.layout.hops, antennas), self.layout.slot_symbols, self.cells):
                raise TypeError("Window.history belongs to a window of another shape")

    @property
    def antennas(self) -> int:
        """The number of receive antennas."""
        return len(self.samples)

    @property
    def cells(self) -> int:
        """The number of cells."""
        return len(self.search.starts)

    @property
    def same_burst(self) -> tuple[float, float]:
        """Equal codewords are one burst if their starts and carriers differ by less than these."""
        slotted = 0 if self.search.slot is None else 2 * self.search.delay
        return SAME_BURST + slotted, 1 / self.layout.hop_symbols

    @property
    def stage(self) -> Indices:
        """Each cell's next search: QUICK, THOROUGH or CLOSED."""
        return self.history.stage if self.history else np.full(self.cells, QUICK)

    def in_recording(self, times: Doubles) -> tuple[Doubles, Doubles]:
        """The recorded sample at each of `times`, and its epoch."""
        rows = np.array([[0, self.origin, 0.0]]) if self.stretches is None else self.stretches
        begin, origin, epoch = rows[np.searchsorted(rows[1:, 0], times, "right")].T
        return origin + (times - begin) * self.stride * self.oversampling, epoch


@dataclass(frozen=True, eq=False)
class BurstHypotheses:
    """Hypotheses about a user's start, carrier and gain, each with the LLRs that follow from it.

    They are sorted by cell, and in each the most promising is first. The decoder takes a cell's
    first success, and tries both signs of each hop. The LLRs may have any scale.
    """

    window: Window
    cell: Indices  # (hypotheses,)
    delay: Doubles  # (hypotheses,), after the cell's start
    carrier: Doubles  # (hypotheses,)
    llrs: Reals  # (hypotheses, slot_symbols), of the symbols as they are on the air

    def __post_init__(self) -> None:
        count = _conform_places(self)
        conform(self, "llrs", np.float32, count=count, slot_symbols=self.window.layout.slot_symbols)

    @property
    def frame(self) -> int:
        """The number of the frame."""
        return self.window.frame


@dataclass(frozen=True, eq=False)
class BurstWords:
    """The codewords that one pass found, and roughly where."""

    window: Window
    cell: Indices  # (codewords,)
    delay: Doubles  # (codewords,)
    carrier: Doubles  # (codewords,)
    payloads: Bits  # (codewords, payload_bits)
    symbols: Signs  # (codewords, slot_symbols), +1 or -1

    def __post_init__(self) -> None:
        count, layout = _conform_places(self), self.window.layout
        require_signs(self.symbols, "BurstWords")
        conform(self, "payloads", np.uint8, codewords=count, payload_bits=layout.payload_bits)
        conform(self, "symbols", np.int8, codewords=count, slot_symbols=layout.slot_symbols)

    @property
    def frame(self) -> int:
        """The number of the frame."""
        return self.window.frame


def margin_for(layout: Layout, slotted: bool, spread: Spread) -> int:
    """The symbols that a window holds before and after its frame."""
    beyond = math.ceil(2 * spread.delay) if slotted else _MARGIN_BURSTS * layout.slot_symbols
    return beyond + _GUARD_SYMBOLS


def oversampling_for(carrier_reach: float, rolloff: float) -> int:
    """The fewest samples per symbol that hold users up to `carrier_reach` off centre."""
    return max(2, math.ceil((1 + rolloff + 2 * carrier_reach) / _USABLE_BAND))


def implied_range(
    found: Doubles, spread: float, doubt: float, prior: tuple[float, float]
) -> tuple[float, float]:
    """The part of `prior` that is within twice the spread of all values found, or between them."""
    lowest, highest = float(found.min()), float(found.max())
    low = min(lowest, highest - 2 * spread) - doubt
    high = max(highest, lowest + 2 * spread) + doubt
    return min(max(low, prior[0]), prior[1]), max(min(high, prior[1]), prior[0])


def _conform_places(message: BurstHypotheses | BurstWords) -> int:
    (count,) = conform(message, "cell", np.int64, count=None)
    conform_optional(message, np.float64, count, "delay", "carrier")
    name = type(message).__name__
    if count and not 0 <= message.cell.min() <= message.cell.max() < message.window.cells:
        raise ValueError(f"{name}.cell must lie between 0 and {message.window.cells - 1}")
    if not (np.abs(message.delay) + np.abs(message.carrier) < 1e9).all():
        raise ValueError(f"{name}.delay and {name}.carrier must be finite")
    return count
