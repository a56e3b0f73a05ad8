"""Scoring a simulation against what was sent."""

from blocks.runtime import Block
from tinsic_dsp.frames import Bursts, Decoded
from tinsic_dsp.payloads import as_keys
from tinsic_dsp.scoring import Score


class PupeScorer(Block):
    """Counts missed messages and false alarms. After the run, the total is in `score`."""

    piggyback = True

    def __post_init__(self) -> None:
        self.score = Score()

    def work(self, decoded: Decoded, *, sent: Bursts) -> None:
        """Score one frame."""
        self.score += score_frame(decoded, sent)


def score_frame(decoded: Decoded, sent: Bursts) -> Score:
    """One frame's score, with its slots as the samples of the interval."""
    return Score.of_frame(as_keys(sent.payloads), as_keys(decoded.payloads), sent.slot.tolist())
