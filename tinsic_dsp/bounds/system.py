"""What a bound is computed for."""

import math
from dataclasses import dataclass
from enum import StrEnum

from tinsic_dsp.errors import InputError

# Beyond these, the probabilities involved leave the range of floating point.
_MOST_PAYLOAD_BITS = 4096
_MOST_USERS = 1_000_000


class Form(StrEnum):
    """Which bound on a slot is meant; docs/bounds.md gives the formulas."""

    CORRECTED = "corrected"
    PRINTED = "printed"
    FIRST_FAILURE = "first-failure"
    PROJECTED = "projected"
    GREEDY = "greedy"
    FBL = "fbl"


@dataclass(frozen=True)
class System:
    """The sizes of a frame and the PUPE to reach. The defaults are the paper's."""

    payload_bits: int = 100
    frame_symbols: int = 30_000
    slot_symbols: int = 512
    pupe: float = 0.1
    slot_limit: int | None = None  # for a frame that has fewer slots than would fit

    def __post_init__(self) -> None:
        if not 1 <= self.payload_bits <= _MOST_PAYLOAD_BITS:
            raise InputError(f"bounds need a payload of 1 to {_MOST_PAYLOAD_BITS} bits")
        shortest = shortest_slot(self.payload_bits)
        if not shortest <= self.slot_symbols <= self.frame_symbols:
            raise InputError(
                f"bounds need a slot of {shortest} to {self.frame_symbols} symbols (the frame), "
                f"not {self.slot_symbols}"
            )
        if not 1e-3 <= self.pupe <= 0.9:
            raise InputError(f"bounds need a target PUPE from 0.001 to 0.9, not {self.pupe}")

    @property
    def slots(self) -> int:
        """The number of slots in a frame."""
        fitting = self.frame_symbols // self.slot_symbols
        return min(fitting, self.slot_limit or fitting)

    def ebn0_db(self, frame_power: float) -> float:
        """The Eb/N0 of a user who sends at this SNR in every symbol of the frame."""
        return 10 * math.log10(frame_power * self.frame_symbols / self.payload_bits)


def shortest_slot(payload_bits: int) -> int:
    """The fewest symbols for which bounds are computed: eight bits per symbol."""
    return max(8, math.ceil(payload_bits / 8))


def check_users(users: int) -> None:
    """Refuse a number of active users that has no bound."""
    if not 1 <= users <= _MOST_USERS:
        raise InputError(f"bounds need 1 to {_MOST_USERS:,} users, not {users}")
