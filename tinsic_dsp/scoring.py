"""Per-user probability of error (PUPE) and false alarms, with intervals."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from statistics import NormalDist


@dataclass(frozen=True)
class Score:
    """Counts over some frames. Scores add up, and their order does not matter.

    The three sums of products, taken over frames, give the spread of PUPE from frame to frame.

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

    @classmethod
    def of_frame(cls, sent: Iterable[Hashable], reported: Iterable[Hashable]) -> Score:
        """Score one frame's payloads. Users who picked the same payload all count as missed."""
        senders, heard = Counter(sent), set(reported)
        total = senders.total()
        twins = {payload for payload, users in senders.items() if users > 1}
        missed = total - len((heard & senders.keys()) - twins)
        false_alarms = len(heard - senders.keys())
        return cls(1, total, missed, false_alarms, total**2, missed**2, total * missed)

    def __add__(self, other: Score) -> Score:
        return Score(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def pupe(self) -> float:
        """The share of sent messages that were missed; 0 if none was sent."""
        return self.missed / self.sent if self.sent else 0.0

    @property
    def false_alarm_rate(self) -> float:
        """Messages reported and never sent, over messages sent; 0 if none was sent."""
        return self.false_alarms / self.sent if self.sent else 0.0

    def pupe_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """An interval for PUPE that takes frames, not messages, as the independent samples.

        It is Wilson's, on the number of independent messages that would spread as much as the
        frames did, with Student's quantile (Korn and Graubard's method for clustered samples).
        One frame says nothing about the spread, so it gives (0, 1).
        """
        if self.frames < 2 or not self.sent:
            return 0.0, 1.0
        pupe = self.pupe
        scatter = self.missed_squared - 2 * pupe * self.sent_times_missed
        scatter += pupe**2 * self.sent_squared
        variance = scatter * self.frames / (self.frames - 1) / self.sent**2
        binomial = pupe * (1 - pupe) / self.sent
        inflation = max(1.0, variance / binomial) if binomial else 1.0
        return _wilson(pupe, self.sent / inflation, student_quantile(confidence, self.frames - 1))

    def false_alarm_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Wilson's interval for the false-alarm rate; false alarms come one at a time."""
        if not self.sent:
            return 0.0, 1.0
        quantile = NormalDist().inv_cdf((1 + confidence) / 2)
        return _wilson(min(self.false_alarm_rate, 1.0), self.sent, quantile)


def student_quantile(confidence: float, degrees: int) -> float:
    """The half-width, in standard errors, of Student's two-sided interval."""
    from scipy.special import stdtrit

    return float(stdtrit(degrees, (1 + confidence) / 2))


def _wilson(share: float, samples: float, quantile: float) -> tuple[float, float]:
    pull = quantile**2 / samples
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return max(0.0, min(share, centre - half)), min(1.0, max(share, centre + half))
