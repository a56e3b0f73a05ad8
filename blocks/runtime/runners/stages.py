"""What the threads of a run do: serve a block of a chain, or keep a loop turning."""

import threading
from collections.abc import Callable, Iterable, Sequence

from blocks.runtime.core.control import Control
from blocks.runtime.core.errors import Aborted
from blocks.runtime.core.limits import Backlog
from blocks.runtime.runners.edges import Counter, Inlet, Outlet
from blocks.runtime.runners.worker import Envelope, Worker, go_round

_FRAMES_PER_LANE = 2  # so that a slow frame at the head of the order leaves no core idle


def broadcast(envelopes: Iterable[Envelope], outlets: Sequence[Outlet]) -> None:
    for envelope in envelopes:
        for outlet in outlets:
            outlet.put(envelope)


def end(outlets: Sequence[Outlet]) -> None:
    for outlet in outlets:
        outlet.end()


class PiggybackStage:
    """Stands in for the edge to a quick sink, and calls the sink in the sender's thread.

    Waking a thread for each value would cost more than such a sink's work.
    """

    def __init__(self, worker: Worker, control: Control) -> None:
        self._worker = worker
        self._ends = Counter(control)

    def put(self, envelope: Envelope) -> None:
        with self._worker.lock:
            broadcast(self._worker.process(envelope), [])

    def end(self) -> None:
        self._ends.advance()

    def serve(self) -> None:
        self._ends.wait_for(1)
        broadcast(self._worker.flush(), [])


class ChainStage:
    """The replicas of one block outside a loop. They work at once, and send in turn."""

    def __init__(
        self, workers: list[Worker], inlet: Inlet | None, outlets: Sequence[Outlet]
    ) -> None:
        self._workers = workers
        self._inlet = inlet
        self._outlets = outlets
        self._turn = Counter(workers[0].control)

    def serve(self, worker: Worker) -> None:
        if self._inlet is None:
            broadcast(worker.generate(), self._outlets)
        else:
            while self._step(worker, self._inlet):
                pass
        inputs = self._inlet.taken if self._inlet else 0
        self._turn.wait_for(inputs + self._workers.index(worker))
        broadcast(worker.flush(), self._outlets)
        self._turn.advance()
        if worker is self._workers[-1]:
            end(self._outlets)

    # A step is a function of its own so that an idle thread holds on to no frame.
    def _step(self, worker: Worker, inlet: Inlet) -> bool:
        parcel = inlet.get()
        if parcel is None:
            return False
        outputs: Iterable[Envelope] = worker.process(parcel.envelope)
        if len(self._workers) > 1:
            outputs = list(outputs)
            self._turn.wait_for(parcel.number)
        broadcast(outputs, self._outlets)
        self._turn.advance()
        return True


class LoopStage:
    """A feedback loop that holds a bounded number of frames, and emits them in order.

    It works in lanes: a thread with a replica of each block takes a frame and keeps it until it
    leaves. A pass takes under a millisecond, and each change of thread would hand over the GIL.
    """

    def __init__(
        self,
        replicas: list[list[Worker]],
        inlet: Inlet,
        outlets: Sequence[Outlet],
        release_inlet: Callable[[], None] = lambda: None,
    ) -> None:
        count, control = max(map(len, replicas)), replicas[0][0].control
        # A block with a single copy, such as a served one, is shared by all the lanes.
        self.lanes = [[copies[lane % len(copies)] for copies in replicas] for lane in range(count)]
        self._control = control
        self._inlet, self._release_inlet = inlet, release_inlet
        self._outlets = outlets
        self._inside = Backlog(_FRAMES_PER_LANE * count + 1)
        self._finished: dict[int, Envelope] = {}
        self._admitting, self._emitting = threading.Lock(), threading.Lock()
        self._emitted, self._flushed_lanes = Counter(control), Counter(control)

    def own_workers(self, lane: int) -> list[Worker]:
        """The workers that a lane starts, flushes and stops."""
        return [w for w in self.lanes[lane] if lane == 0 or w not in self.lanes[0]]

    def serve(self, lane: int) -> None:
        try:
            while self._step(self.lanes[lane]):
                pass
        except BaseException as error:
            self._control.abort(error)  # now, since another lane may be waiting in the inlet
            raise Aborted from None
        finally:
            with self._admitting:
                self._release_inlet()
        self._emitted.wait_for(self._inlet.taken)
        for worker in self.own_workers(lane):
            broadcast(worker.flush(), [])
        if self._flushed_lanes.advance() == len(self.lanes):
            end(self._outlets)

    def _step(self, lane: list[Worker]) -> bool:
        with self._admitting:
            self._emitted.wait_until(lambda: not self._inside.is_full)
            parcel = self._inlet.get()
            if parcel is None:
                return False
            self._inside.add(parcel.size)
        envelope = go_round(lane, parcel.envelope)
        with self._emitting:
            self._finished[parcel.number] = envelope
            while self._emitted.count in self._finished:
                broadcast([self._finished.pop(self._emitted.count)], self._outlets)
                self._inside.remove()
                self._emitted.advance()
        return True
