"""What the front end's blocks have in common."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

from blocks.runtime import Block, parameter
from tinsic_dsp.frames import Samples

ROLLOFF = 0.35
MAX_SAMPLES_PER_SYMBOL = 10_000


def rolloff_parameter() -> Any:
    return parameter(ROLLOFF, "Roll-off of the root-raised-cosine pulse", ge=0.05, le=1)


def oversampling_parameter() -> Any:
    return parameter(1.0, "Samples to a symbol in the recording", ge=1, le=MAX_SAMPLES_PER_SYMBOL)


class _StagedBlock(Block):
    """Runs the `tinsic_dsp.frontend.stage.Stage` that its `make_stage` returns."""

    if TYPE_CHECKING:
        make_stage: ClassVar[Callable[..., Any]]

    def start(self) -> None:
        self._stage = self.make_stage()

    def work(self, piece: Samples) -> Iterator[Samples]:
        yield from self._stage.push(piece)

    def flush(self) -> Iterator[Samples]:
        yield from self._stage.finish()
