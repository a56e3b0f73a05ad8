"""What the threads of a run do: serve a block of a chain, or keep a loop turning."""

from collections.abc import Callable, Iterable

from blocks.runtime.core.control import Control
from blocks.runtime.core.nodes import Loop
from blocks.runtime.runners.edges import Counter, Edge, Parcel
from blocks.runtime.runners.worker import Envelope, Worker

_FRAMES_PER_LANE = 2  # so that a slow frame at the head of the order leaves no core idle


class PiggybackStage:
    """Stands in for the edge to a quick sink, and calls the sink in the sender's thread.

    Waking a thread for each value would cost more than such a sink's work.
    """

    def __init__(self, worker: Worker, control: Control) -> None:
        self.sent = 0
        self._worker = worker
        self._ends = Counter(control)

    def put(self, parcel: Parcel) -> None:
        with self._worker.lock:
            _broadcast(self._worker.process(parcel.envelope), [])
        self.sent += 1

    def end(self) -> None:
        self._ends.advance()

    def serve(self) -> None:
        self._ends.wait_for(1)
        _broadcast(self._worker.flush(), [])


Outlet = Edge | PiggybackStage


def _broadcast(envelopes: Iterable[Envelope], edges: list[Outlet]) -> None:
    for envelope in envelopes:
        for edge in edges:
            edge.put(Parcel(edge.sent, 0, envelope))


def _end(edges: list[Outlet]) -> None:
    for edge in edges:
        edge.end()


class ChainStage:
    """The replicas of one block outside a loop. They work at once, and send in turn."""

    def __init__(
        self, workers: list[Worker], inlet: Edge | None, outlets: list[Outlet], control: Control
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
    """A feedback loop that holds a bounded number of frames, and emits them in order.

    It works in lanes: a thread with a replica of each block takes the oldest frame from the
    entrance, makes one pass, and sends it back to the entrance or on to the exit. A pass takes
    about a millisecond, and a change of thread after each block would add a fifth to that.

    Both edges have room for every frame in the loop, so no send inside it can block.
    """

    def __init__(
        self, loop: Loop, workers: list[Worker], make_edge: Callable[[int], Edge], control: Control
    ) -> None:
        replicas = [[worker for worker in workers if worker.node is node] for node in loop.nodes]
        count = max(map(len, replicas))
        # A block with a single copy, such as a remote one, is shared by all the lanes.
        self.lanes = [[copies[lane % len(copies)] for copies in replicas] for lane in range(count)]
        self._loop = loop
        self._window = _FRAMES_PER_LANE * count + 1 if loop.is_stateless else 1
        # ZeroMQ tells a sender of free room only half an edge at a time, hence twice the window.
        self.entrance, self._exit = (make_edge(2 * self._window + 2) for _ in range(2))
        self._emitted, self._finished_lanes = Counter(control), Counter(control)

    def own_workers(self, lane: int) -> list[Worker]:
        """The workers that a lane starts, flushes and stops."""
        return [w for w in self.lanes[lane] if lane == 0 or w not in self.lanes[0]]

    def admit(self, inlet: Edge) -> None:
        """Let frames in while there is room, and pass the end on once the loop is empty."""
        admitted = 0
        while self._admit_one(inlet):
            admitted += 1
            self._emitted.wait_for(admitted + 1 - self._window)
        self._emitted.wait_for(admitted)
        self.entrance.end()

    def serve(self, lane: int) -> None:
        while self._make_pass(self.lanes[lane]):
            pass
        for worker in self.own_workers(lane):
            _broadcast(worker.flush(), [])
        if self._finished_lanes.advance() == len(self.lanes):
            self._exit.end()

    def emit(self, outlets: list[Outlet]) -> None:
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
            self.entrance.put(parcel)
        return parcel is not None

    def _collect_one(self, finished: dict[int, Envelope]) -> bool:
        if parcel := self._exit.get():
            finished[parcel.number] = parcel.envelope
        return parcel is not None

    def _make_pass(self, lane: list[Worker]) -> bool:
        parcel = self.entrance.get()
        if parcel is None:
            return False
        number, passes, envelope = parcel
        for worker in lane:
            with worker.lock:
                envelope = worker.transform(envelope)
        if not isinstance(envelope.value, self._loop.takes):
            self._exit.put(Parcel(number, passes + 1, envelope))
        elif passes + 1 < self._loop.max_passes:
            self.entrance.put(Parcel(number, passes + 1, envelope))
        else:
            with lane[-1].lock:
                envelope = lane[-1].give_up(envelope, self._loop)
            self._exit.put(Parcel(number, passes + 1, envelope))
        return True
