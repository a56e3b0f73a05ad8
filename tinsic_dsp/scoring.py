"""Per-user probability of error (PUPE) and false alarms, with intervals.

Users of a slot tend to fail together, so messages are not independent samples. The interval of
PUPE is Wilson's, on the number of independent messages that would spread as much as the frames or
slots did, with Student's quantile. The method is from E. Korn and B. Graubard, "Confidence
intervals for proportions with small expected number of positive counts estimated from survey
data", Survey Methodology 24, 1998.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from statistics import NormalDist

from tinsic_dsp.notebook import record_html

# From this many frames on, Student's quantile is within 5% of the normal one, so frames serve as
# samples at little cost, and nothing need be assumed about slots.
_ENOUGH_FRAMES = 30
# Independent slots make frames differ enough to be taken for dependent in this fraction of runs.
_DEPENDENCE_LEVEL = 0.002


@dataclass(frozen=True)
class Score:
    """Counts over some frames. Scores add up, and their order does not matter.

    The sums of products give the spread of PUPE. Three are taken over frames, and three over the
    `used_slots`, those in which somebody sent. A frame whose slots are unknown counts as one slot.

    >>> score = Score.of_frame(sent=["a", "b", "c", "c"], reported=["a", "c", "x"])
    >>> score.missed, score.false_alarms
    (3, 1)
    """

    frames: int = 0
    sent: int = 0
    missed: int = 0
    false_alarms: int = 0
    sent_squared: int = 0
    missed_squared: int = 0
    sent_times_missed: int = 0
    used_slots: int = 0
    slot_sent_squared: int = 0
    slot_missed_squared: int = 0
    slot_sent_times_missed: int = 0

    def __post_init__(self) -> None:
        if self.sent and not self.used_slots:
            vars(self).update(
                used_slots=self.frames,
                slot_sent_squared=self.sent_squared,
                slot_missed_squared=self.missed_squared,
                slot_sent_times_missed=self.sent_times_missed,
            )

    @classmethod
    def of_frame(
        cls,
        sent: Iterable[Hashable],
        reported: Iterable[Hashable],
        slots: Iterable[Hashable] | None = None,
    ) -> Score:
        """Score one frame's payloads. Users who picked the same payload all count as missed.

        `slots` names the slot of each of `sent`, and makes the interval of a short run far
        narrower. Any labels will do if messages with different labels fail nearly independently.
        """
        payloads, heard = list(sent), set(reported)
        senders = Counter(payloads)
        lost = [payload not in heard or senders[payload] > 1 for payload in payloads]
        total, missed = len(payloads), sum(lost)
        counts = total, missed, len(heard - senders.keys()), total**2, missed**2, total * missed
        if slots is None:
            return cls(1, *counts)
        places = list(slots)
        sent_in = Counter(places)
        missed_in = Counter(place for place, is_lost in zip(places, lost, strict=True) if is_lost)
        return cls(
            1,
            *counts,
            used_slots=len(sent_in),
            slot_sent_squared=sum(count**2 for count in sent_in.values()),
            slot_missed_squared=sum(count**2 for count in missed_in.values()),
            slot_sent_times_missed=sum(count * sent_in[at] for at, count in missed_in.items()),
        )

    def __add__(self, other: Score) -> Score:
        return Score(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def pupe(self) -> float:
        """The fraction of sent messages that were missed; 0 if none was sent."""
        return self.missed / self.sent if self.sent else 0.0

    @property
    def false_alarm_rate(self) -> float:
        """Messages reported and never sent, over messages sent; 0 if none was sent."""
        return self.false_alarms / self.sent if self.sent else 0.0

    def pupe_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """An interval for PUPE. Its samples are slots in a short run, and frames in a long one.

        Frames are also used if they differ more than independent slots would make them. One frame
        whose slots are unknown says nothing about the spread, so it gives (0, 1).
        """
        if self.sent and self._slots_can_serve():
            return self._interval_by_slots(confidence)
        if self.frames < 2 or not self.sent:
            return 0.0, 1.0
        samples = self.sent / _inflation(self._frame_scatter(), self.sent, self.pupe)
        return _wilson(self.pupe, samples, student_quantile(confidence, self.frames - 1))

    def false_alarm_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Wilson's interval for the false-alarm rate; false alarms come one at a time."""
        if not self.sent:
            return 0.0, 1.0
        quantile = NormalDist().inv_cdf((1 + confidence) / 2)
        return _wilson(min(self.false_alarm_rate, 1.0), self.sent, quantile)

    def _slots_can_serve(self) -> bool:
        from scipy.special import fdtri

        if not 0 < self.frames < min(_ENOUGH_FRAMES, self.used_slots):
            return False
        if self.frames == 1:
            return True
        most = fdtri(self.frames - 1, self.used_slots - self.frames, 1 - _DEPENDENCE_LEVEL)
        return bool(self._frame_scatter() <= most * self._slot_scatter())

    def _interval_by_slots(self, confidence: float) -> tuple[float, float]:
        """A short run may have met no slot that was lost whole, so the upper end assumes one."""
        pupe, scatter = self.pupe, self._slot_scatter()
        quantile = student_quantile(confidence, self.used_slots - 1)
        inflation = _inflation(scatter, self.sent, pupe)
        crowd = self.slot_sent_squared / self.sent  # the users in a typical user's slot
        with_lost_slot = _inflation(
            scatter + (crowd * (1 - pupe)) ** 2,
            self.sent + crowd,
            (self.missed + crowd) / (self.sent + crowd),
        )
        low, _ = _wilson(pupe, self.sent / inflation, quantile)
        _, high = _wilson(pupe, self.sent / max(inflation, with_lost_slot), quantile)
        return low, high

    def _frame_scatter(self) -> float:
        sums = self.missed_squared, self.sent_times_missed, self.sent_squared
        return self._scatter(self.frames, *sums)

    def _slot_scatter(self) -> float:
        sums = self.slot_missed_squared, self.slot_sent_times_missed, self.slot_sent_squared
        return self._scatter(self.used_slots, *sums)

    def _scatter(self, samples: int, missed_squared: int, product: int, sent_squared: int) -> float:
        """The variance of the number missed, from Σ (missed − PUPE·sent)² over the samples."""
        total = missed_squared - 2 * self.pupe * product + self.pupe**2 * sent_squared
        return max(total, 0.0) * samples / (samples - 1)

    def _repr_html_(self) -> str:
        def with_interval(rate: float, interval: tuple[float, float]) -> str:
            return f"{rate:.3g} ({interval[0]:.3g} to {interval[1]:.3g})"

        alarms = with_interval(self.false_alarm_rate, self.false_alarm_interval())
        return record_html(
            "Score",
            {
                "frames": f"{self.frames:,}",
                "sent": f"{self.sent:,}",
                "missed": f"{self.missed:,}",
                "false alarms": f"{self.false_alarms:,}",
                "PUPE (95% interval)": with_interval(self.pupe, self.pupe_interval()),
                "false-alarm rate (95% interval)": alarms,
            },
        )


def student_quantile(confidence: float, degrees: int) -> float:
    """The half-width, in standard errors, of Student's two-sided interval."""
    from scipy.special import stdtrit

    return float(stdtrit(degrees, (1 + confidence) / 2))


def _inflation(scatter: float, sent: float, pupe: float) -> float:
    """The variance over that of independent messages, and at least 1."""
    binomial = sent * pupe * (1 - pupe)
    return max(1.0, scatter / binomial) if binomial else 1.0


def _wilson(fraction: float, samples: float, quantile: float) -> tuple[float, float]:
    pull = quantile**2 / samples
    centre = (fraction + pull / 2) / (1 + pull)
    half = math.sqrt(pull * fraction * (1 - fraction) + pull**2 / 4) / (1 + pull)
    return max(0.0, min(fraction, centre - half)), min(1.0, max(fraction, centre + half))
