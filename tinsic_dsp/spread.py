"""How far users may stray from the common carrier and from their slots."""

import math
from dataclasses import dataclass

from tinsic_dsp.errors import InputError
from tinsic_dsp.layout import Layout

SYMBOL_RATE = 100_000.0
# The band of a window grows with the carrier spread, and its search with both spreads.
MAX_CARRIER_SPREAD = 16.0  # symbol rates
_SLOTS_PER_DELAY_SPREAD = 8


@dataclass(frozen=True)
class Spread:
    """Users lie within ± `carrier` Hz of the common carrier, and ± `delay` symbols of their slot.

    It is true if either is above zero, which is when users need the burst receiver.
    """

    carrier: float = 0.0
    delay: float = 0.0
    symbol_rate: float = SYMBOL_RATE

    def __post_init__(self) -> None:
        for name, value in (("carrier_spread", self.carrier), ("delay_spread", self.delay)):
            if not 0 <= value < math.inf:
                raise InputError(f"`{name}` is a ± range, so it must be 0 or more, not {value:g}")
        if not 0 < self.symbol_rate < math.inf:
            raise InputError(f"`symbol_rate` must be above 0, not {self.symbol_rate:g}")
        if self.cycles > MAX_CARRIER_SPREAD:
            raise InputError(
                f"`carrier_spread` may be at most {MAX_CARRIER_SPREAD:g} times the symbol rate, "
                f"which is {MAX_CARRIER_SPREAD * self.symbol_rate:,.10g} Hz"
            )

    def __bool__(self) -> bool:
        return bool(self.carrier or self.delay)

    @property
    def cycles(self) -> float:
        """The carrier spread in cycles per symbol."""
        return self.carrier / self.symbol_rate

    def require_fit(self, layout: Layout, slotted: bool) -> None:
        """Refuse a delay spread that the slots cannot hold."""
        if self.delay and not slotted:
            raise InputError("an unslotted waveform sends at any instant; leave out `delay_spread`")
        if self.delay > (most := layout.hop_symbols / _SLOTS_PER_DELAY_SPREAD):
            raise InputError(
                f"slots of {layout.hop_symbols} symbols can hold a `delay_spread` of at most "
                f"{most:g} symbols, not {self.delay:g}; users that stray further need an "
                "unslotted waveform, such as sensor"
            )

    def require_band(self, sample_rate: float, rolloff: float, centre: float = 0.0) -> None:
        """Refuse a carrier spread around `centre` Hz that the sampled band cannot hold."""
        needed = (1 + rolloff) * self.symbol_rate + 2 * (self.carrier + abs(centre))
        if sample_rate < needed * (1 - 1e-9):
            raise InputError(
                f"such users need a `sample_rate` of at least {needed:,.10g}, not "
                f"{sample_rate:,.10g}: pulses of roll-off {rolloff:g} at {self.symbol_rate:,.10g} "
                f"symbols per second, with a `carrier_spread` of ±{self.carrier:,.10g} Hz"
                + (f" around {centre:+,.10g} Hz" if centre else "")
            )


SYNCHRONOUS = Spread()
