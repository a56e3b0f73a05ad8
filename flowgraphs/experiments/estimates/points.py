"""What a sweep measures, when it stops, and what it knows then."""

import math
from dataclasses import dataclass
from typing import Self

from tinsic_dsp.errors import InputError
from tinsic_dsp.scoring import Score


@dataclass(frozen=True, order=True)
class Point:
    """A load and an Eb/N0. If `per_slot` is not 0, every slot holds exactly that many users."""

    users: int
    ebn0_db: float
    per_slot: int = 0

    @classmethod
    def in_each_slot(cls, per_slot: int, slots: int, ebn0_db: float) -> Self:
        return cls(per_slot * slots, ebn0_db, per_slot)


@dataclass(frozen=True)
class Estimate:
    """A PUPE with its 95% interval, and the number of messages that it rests on."""

    pupe: float
    low: float
    high: float
    sent: int
    false_alarm_rate: float = 0.0

    @classmethod
    def of(cls, score: Score) -> Self:
        return cls(score.pupe, *score.pupe_interval(), score.sent, score.false_alarm_rate)

    @property
    def precision(self) -> float:
        """Half the interval's width over the PUPE; infinite until an error has been seen."""
        return (self.high - self.low) / 2 / self.pupe if self.pupe else math.inf


@dataclass(frozen=True)
class Stop:
    """End a point after `frames`, or sooner once its `Estimate.precision` is this good."""

    frames: int
    precision: float | None = None

    def __post_init__(self) -> None:
        if self.frames < 1:
            raise InputError(f"a point needs at least one frame, not {self.frames}")
        if self.precision is not None and not self.precision > 0:
            raise InputError(f"the precision must be above 0, such as 0.05; got {self.precision}")

    def frames_needed(self, score: Score) -> int:
        """Foresee the length of a point that has got as far as `score`."""
        if self.precision is None:
            return self.frames
        if not score.frames:
            return 1
        shortfall = Estimate.of(score).precision / self.precision
        return math.ceil(min(self.frames, score.frames * shortfall**2))
