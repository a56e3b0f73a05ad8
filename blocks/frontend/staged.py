"""What the front end's blocks have in common."""

from collections.abc import Iterator
from typing import Any

from blocks.runtime import parameter
from tinsic_dsp.frames import Samples
from tinsic_dsp.frontend.stage import Streaming

ROLLOFF = 0.35
MAX_SAMPLES_PER_SYMBOL = 10_000
NOT_BPSK = "it squares the samples, so give an aligned recording, or a block of your own"


def rolloff_parameter() -> Any:
    return parameter(ROLLOFF, "Roll-off of the root-raised-cosine pulse", ge=0.05, le=1)


def oversampling_parameter() -> Any:
    return parameter(1.0, "Samples to a symbol in the recording", ge=1, le=MAX_SAMPLES_PER_SYMBOL)


def interval_parameter() -> Any:
    doc = "The most symbols in a batch, which bounds the delay. None sets no limit"
    return parameter(None, doc, ge=128, kw_only=True)


class Staged:
    """The work of a block that passes its samples through the stage that it makes."""

    def make_stage(self) -> Streaming:
        raise NotImplementedError

    def start(self) -> None:
        self._stage = self.make_stage()

    def work(self, piece: Samples) -> Iterator[Samples]:
        yield from self._stage.push(piece)

    def flush(self) -> Iterator[Samples]:
        yield from self._stage.finish()
