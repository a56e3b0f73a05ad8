"""Blocks ahead of a loop that have no thread: the lane that needs a frame runs them itself.

With a thread for each, there would be more busy threads than cores. They would take turns, and
whenever the one with the GIL had to pause, all would.
"""

from collections.abc import Generator, Iterator, Sequence
from itertools import chain

from blocks.runtime.runners.edges import Inlet, Outlet, Parcel
from blocks.runtime.runners.stages import broadcast, end
from blocks.runtime.runners.worker import Envelope, Worker

Step = tuple[Worker, Sequence[Outlet]]  # a block, and the outlets to its other consumers


class PulledInlet:
    """Gives the outputs of a row of blocks. The first is a source, or else is fed by `inlet`.

    Any thread may ask, but only one at a time.
    """

    def __init__(self, steps: Sequence[Step], inlet: Inlet | None) -> None:
        self.taken = self.peak = 0
        self._stages: list[Generator[Envelope, None, None]] = []
        inputs = (parcel.envelope for parcel in iter(inlet.get, None)) if inlet else None
        for worker, outlets in steps:
            self._stages.append(inputs := _outputs(worker, inputs, outlets))

    def get(self) -> Parcel | None:
        if (envelope := next(self._stages[-1], None)) is None:
            return None
        self.taken += 1
        return Parcel(self.taken - 1, envelope.size(), envelope)

    def close(self) -> None:
        """End whatever the blocks were in the middle of, so that they can be stopped."""
        for stage in reversed(self._stages):
            stage.close()


def _outputs(
    worker: Worker, inputs: Iterator[Envelope] | None, outlets: Sequence[Outlet]
) -> Generator[Envelope, None, None]:
    batches = [worker.generate()] if inputs is None else map(worker.process, inputs)
    for envelope in chain(chain.from_iterable(batches), worker.flush()):
        broadcast([envelope], outlets)
        yield envelope
    end(outlets)
