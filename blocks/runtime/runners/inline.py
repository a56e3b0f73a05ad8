"""The inline runner: plain calls in the caller's thread, one frame at a time."""

from collections.abc import Iterable

from blocks.runtime.core.nodes import Node
from blocks.runtime.runners.worker import Envelope, Worker, go_round


class InlineRunner:
    """Follows each output of a source to the sinks before asking for the next."""

    def __init__(self, workers: dict[Node, list[Worker]]) -> None:
        self._workers = {node: worker for node, (worker,) in workers.items()}

    def run(self) -> None:
        for worker in self._workers.values():
            worker.start()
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
                    lane = [self._workers[member] for member in node.loop.nodes]
                    self._deliver(node.loop.nodes[-1], [go_round(lane, envelope)])
                else:
                    self._deliver(node, self._workers[node].process(envelope))
