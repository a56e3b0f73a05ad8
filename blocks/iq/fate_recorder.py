"""Recording what became of each user of a simulation."""

from typing import Any

import numpy as np

from blocks.runtime import Block, parameter
from tinsic_dsp.arrays import Bits
from tinsic_dsp.fates import Passes, frame_fates
from tinsic_dsp.frames import Bursts, Decoded, Fading, Words
from tinsic_dsp.windows import BurstWords


class PassCounter(Block):
    """Goes after the decoder, and notes the pass in which each payload is found."""

    stateless = True
    attaches = (Passes,)

    def work(self, words: Words, *, before: Passes | None = None) -> Words:
        """Hand `words` on unchanged."""
        self._note(words.payloads, before)
        return words

    def _note(self, payloads: Bits, before: Passes | None) -> None:
        self.attach((before or Passes(0, payloads[:0], np.zeros(0, np.int64))).after(payloads))


class BurstPassCounter(PassCounter):
    """The same, in the loop of the burst receiver."""

    def work(self, words: BurstWords, *, before: Passes | None = None) -> BurstWords:  # type: ignore[override]
        """Hand `words` on unchanged."""
        self._note(words.payloads, before)
        return words


class FateRecorder(Block):
    """Collects in `rows` each user's slot, gain, SINR and pass, or why it was lost.

    The passes are known only if the loop holds a `PassCounter`.
    """

    noise: float = parameter(1.0, "The channel's noise power, in units of N0", ge=0)

    def __post_init__(self) -> None:
        self.rows: list[dict[str, Any]] = []

    def work(
        self,
        decoded: Decoded,
        *,
        sent: Bursts,
        fading: Fading | None = None,
        passes: Passes | None = None,
    ) -> None:
        """Record one frame."""
        self.rows += frame_fates(sent, decoded, fading, passes, self.noise)
