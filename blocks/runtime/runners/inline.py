"""The inline runner: plain calls in the caller's thread, one frame at a time."""

from collections.abc import Iterable

from blocks.runtime.core.nodes import Loop, Node
from blocks.runtime.runners.worker import Envelope, Worker


class InlineRunner:
    """Follows each output of a source to the sinks before asking for the next."""

    def __init__(self, workers: list[Worker]) -> None:
        self._workers = {worker.node: worker for worker in workers}

    def run(self) -> None:
        for worker in self._workers.values():
            worker.caller.start()
        # Wiring order puts every feeder first, so a block is flushed after its last input.
        for node, worker in self._workers.items():
            if node.feeder is None:
                self._deliver(node, worker.generate())
            self._deliver(node, worker.flush())

    def close(self) -> None:
        for worker in self._workers.values():
            worker.caller.stop()

    def queue_peak(self, _node: Node) -> int:
        return 0

    def _deliver(self, sender: Node, outputs: Iterable[Envelope]) -> None:
        for envelope in outputs:
            for node in sender.consumers:
                if node.loop:
                    self._deliver(node.loop.nodes[-1], [self._go_round(node.loop, envelope)])
                else:
                    self._deliver(node, self._workers[node].process(envelope))

    def _go_round(self, loop: Loop, envelope: Envelope) -> Envelope:
        workers = [self._workers[node] for node in loop.nodes]
        for _ in range(loop.max_passes):
            for worker in workers:
                envelope = worker.transform(envelope)
            if not isinstance(envelope.value, loop.takes):
                return envelope
        return workers[-1].give_up(envelope, loop)
