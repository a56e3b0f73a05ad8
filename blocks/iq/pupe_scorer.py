"""Scoring a simulation against what was sent."""

import numpy as np

from blocks.runtime import Block
from tinsic_dsp.frames import Bursts, Decoded
from tinsic_dsp.matching import match_by_time
from tinsic_dsp.payloads import as_keys
from tinsic_dsp.scoring import Score
from tinsic_dsp.windows import SAME_BURST


class PupeScorer(Block):
    """Counts missed messages and false alarms. After the run, the total is in `score`."""

    piggyback = True

    def __post_init__(self) -> None:
        self.score = Score()

    def work(self, decoded: Decoded, *, sent: Bursts) -> None:
        """Score one frame."""
        self.score += score_frame(decoded, sent)


def score_frame(decoded: Decoded, sent: Bursts) -> Score:
    """One frame's score, with its slots as the samples of the interval.

    Without slots, a message is its payload and its start time.
    """
    slots = sent.slot.tolist()
    if sent.start is None or decoded.start is None:
        return Score.of_frame(as_keys(sent.payloads), as_keys(decoded.payloads), slots)
    # A simulated frame is its own neighbour, so a burst at one end is also heard at the other.
    period, count = sent.layout.frame_symbols, len(slots)
    starts = (sent.start + period * (sent.frame + np.array([[0], [-1], [1]]))).ravel().tolist()
    matches = match_by_time(
        list(zip(3 * as_keys(sent.payloads), starts, strict=True)),
        list(zip(as_keys(decoded.payloads), decoded.start.tolist(), strict=True)),
        SAME_BURST,
    )
    heard = [-1 - row if match is None else match % count for row, match in enumerate(matches)]
    return Score.of_frame(range(count), heard, slots)
