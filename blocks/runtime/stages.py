"""What the threads of a run do: serve a block of a chain, or keep a loop turning."""

from collections.abc import Iterable
from itertools import pairwise

from blocks.runtime.control import Control
from blocks.runtime.edges import Counter, Edge, Parcel
from blocks.runtime.nodes import Loop, Node
from blocks.runtime.worker import Envelope, Worker


def _broadcast(envelopes: Iterable[Envelope], edges: list[Edge]) -> None:
    for envelope in envelopes:
        for edge in edges:
            edge.put(Parcel(edge.sent, 0, envelope))


def _end(edges: list[Edge]) -> None:
    for edge in edges:
        edge.end()


class ChainStage:
    """The replicas of one block outside a loop. They work at once, and send in turn."""

    def __init__(
        self, workers: list[Worker], inlet: Edge | None, outlets: list[Edge], control: Control
    ) -> None:
        self._workers = workers
        self._inlet = inlet
        self._outlets = outlets
        self._turn = Counter(control)

    def serve(self, worker: Worker) -> None:
        if self._inlet is None:
            _broadcast(worker.generate(), self._outlets)
        else:
            while self._step(worker, self._inlet):
                pass
        inputs = self._inlet.sent if self._inlet else 0
        self._turn.wait_for(inputs + self._workers.index(worker))
        _broadcast(worker.flush(), self._outlets)
        self._turn.advance()
        if worker is self._workers[-1]:
            _end(self._outlets)

    # A step is a function of its own so that an idle thread holds on to no frame.
    def _step(self, worker: Worker, inlet: Edge) -> bool:
        parcel = inlet.get()
        if parcel is None:
            return False
        outputs: Iterable[Envelope] = worker.process(parcel.envelope)
        if len(self._workers) > 1:
            outputs = list(outputs)
            self._turn.wait_for(parcel.number)
        _broadcast(outputs, self._outlets)
        self._turn.advance()
        return True


class LoopStage:
    """A feedback loop that holds at most `window` frames, and emits them in order.

    `inside` is the edge into each block and then the edge out of the loop. Each has room for the
    whole window, so no send inside the loop can block, and the loop cannot deadlock.
    """

    def __init__(
        self, loop: Loop, workers: list[Worker], inside: list[Edge], window: int, control: Control
    ) -> None:
        self._loop = loop
        self._window = window
        self._entrance, self._exit = inside[0], inside[-1]
        self._edges = dict(zip(loop.nodes, pairwise(inside), strict=True))
        self._replicas = {node: sum(w.node is node for w in workers) for node in loop.nodes}
        self._flushed: dict[Node, Counter] = {node: Counter(control) for node in loop.nodes}
        self._emitted = Counter(control)

    def admit(self, inlet: Edge) -> None:
        """Let frames in while there is room, and pass the end on once the loop is empty."""
        admitted = 0
        while self._admit_one(inlet):
            admitted += 1
            self._emitted.wait_for(admitted + 1 - self._window)
        self._emitted.wait_for(admitted)
        self._entrance.end()

    def serve(self, worker: Worker) -> None:
        inlet, outlet = self._edges[worker.node]
        while self._step(worker, inlet, outlet):
            pass
        _broadcast(worker.flush(), [])
        if self._flushed[worker.node].advance() == self._replicas[worker.node]:
            outlet.end()

    def emit(self, outlets: list[Edge]) -> None:
        """Send finished frames on in the order in which they came."""
        finished: dict[int, Envelope] = {}
        due = 0
        while self._collect_one(finished):
            while due in finished:
                _broadcast([finished.pop(due)], outlets)
                due = self._emitted.advance()
        _end(outlets)

    def _admit_one(self, inlet: Edge) -> bool:
        if parcel := inlet.get():
            self._entrance.put(parcel)
        return parcel is not None

    def _collect_one(self, finished: dict[int, Envelope]) -> bool:
        if parcel := self._exit.get():
            finished[parcel.number] = parcel.envelope
        return parcel is not None

    def _step(self, worker: Worker, inlet: Edge, outlet: Edge) -> bool:
        parcel = inlet.get()
        if parcel is None:
            return False
        number, passes, envelope = parcel
        envelope = worker.transform(envelope)
        if outlet is self._exit and isinstance(envelope.value, self._loop.takes):
            passes += 1
            if passes < self._loop.max_passes:
                outlet = self._entrance
            else:
                envelope = worker.give_up(envelope, self._loop)
        outlet.put(Parcel(number, passes, envelope))
        return True
