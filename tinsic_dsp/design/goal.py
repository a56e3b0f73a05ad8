"""What a waveform is designed for."""

import math
from dataclasses import dataclass
from numbers import Integral

from tinsic_dsp.errors import InputError

# Outside these ranges, the search would take too long or count too few errors.
_WHOLE_RANGES = {
    "users": (1, 20_000),
    "payload_bits": (24, 1024),
    "frame_symbols": (256, 2**19),
    "fade_symbols": (16, 2**24),
    "max_hops": (1, 8),
}
_REAL_RANGES = {"target_pupe": (0.005, 0.5), "false_alarm_rate": (1e-6, 0.1)}


@dataclass(frozen=True)
class Goal:
    """A load, its error rates and its limits. The defaults are the paper's.

    A user's gain stays the same for `fade_symbols`, and is independent after that. `peak_db` limits
    the highest power level, over the mean; None sets no limit. More hops cost the receiver time.
    """

    users: int
    target_pupe: float = 0.1
    false_alarm_rate: float = 1e-3
    payload_bits: int = 100
    frame_symbols: int = 30_000
    fade_symbols: int = 512
    peak_db: float | None = None
    max_hops: int = 8

    def __post_init__(self) -> None:
        for name, (low, high) in _WHOLE_RANGES.items():
            value = getattr(self, name)
            if not (isinstance(value, Integral) and low <= int(value) <= high):
                raise InputError(
                    f"`{name}` must be a whole number from {low} to {high:,}, not {value}"
                )
        for name, (least, most) in _REAL_RANGES.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise InputError(f"`{name}` must be from {least:g} to {most:g}, not {value}")
        if self.peak_db is not None and not 0 <= self.peak_db < math.inf:
            raise InputError(f"`peak_db` must be finite and at least 0, not {self.peak_db}")
