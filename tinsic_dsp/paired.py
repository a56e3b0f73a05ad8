"""The difference in PUPE between two schemes that met the same random frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tinsic_dsp.scoring import Score, student_quantile


@dataclass(frozen=True)
class Difference:
    """PUPE of the second scheme minus that of the first, and an interval for it."""

    pupe: float
    low: float
    high: float


def paired_difference(
    first: Sequence[Score], second: Sequence[Score], confidence: float = 0.95
) -> Difference:
    """Compare two lists of one-frame scores, in which equal places hold the same frame.

    The interval is Student's, with pairs of frames as the samples, so the luck of a frame that
    both schemes share drops out. Its standard error is never less than one message, because
    frames that happen to agree do not prove that the schemes always will.
    """
    total_first, total_second = sum(first, Score()), sum(second, Score())
    difference = total_second.pupe - total_first.pupe
    frames, sent = len(first), min(total_first.sent, total_second.sent)
    if frames < 2 or not sent:
        return Difference(difference, -1.0, 1.0)
    scatter = sum(
        (_pull(b, total_second) - _pull(a, total_first)) ** 2
        for a, b in zip(first, second, strict=True)
    )
    error = max(math.sqrt(scatter * frames / (frames - 1)), 1 / sent)
    half = student_quantile(confidence, frames - 1) * error
    return Difference(difference, max(-1.0, difference - half), min(1.0, difference + half))


def _pull(frame: Score, total: Score) -> float:
    """How far one frame moves the PUPE of them all."""
    return (frame.missed - total.pupe * frame.sent) / total.sent
