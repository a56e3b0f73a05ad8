"""The threads runner: a thread for each replica of each block, joined by ZeroMQ edges."""

import threading
import time
from collections.abc import Callable
from functools import partial

import zmq

from blocks.runtime.control import TICK_SECONDS, Control
from blocks.runtime.edges import Counter, Edge
from blocks.runtime.nodes import Loop, Node
from blocks.runtime.stages import ChainStage, LoopStage
from blocks.runtime.worker import Worker

_EDGE_SIZE = 2
_FRAMES_PER_REPLICA = 2  # so that a slow frame at the head of the order leaves no core idle
_GRACE_SECONDS = 1.0  # after an abort, for blocks to return from `work` and stop


class ThreadRunner:
    """Starts the blocks in wiring order, each in its own thread, and waits for the end."""

    def __init__(self, workers: list[Worker], control: Control) -> None:
        self._workers = workers
        self._control = control
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context(io_threads=0)
        self._edges: list[Edge] = []
        self._inlets: dict[Node, Edge] = {}
        self._queues: dict[Node, Edge] = {}
        self._threads: list[threading.Thread] = []
        self._started = Counter(control)

    def run(self) -> None:
        nodes = list(dict.fromkeys(worker.node for worker in self._workers))
        for node in nodes:
            if node.feeder and (not node.loop or node is node.loop.nodes[0]):
                self._inlets[node] = self._queues[node] = self._edge(_EDGE_SIZE)
        for node in nodes:
            if not node.loop:
                self._launch_chain_stage(node)
            elif node.closes_loop:
                self._launch_loop(node.loop)
        for thread in self._threads:
            while thread.is_alive() and not self._control.aborted:
                thread.join(TICK_SECONDS)

    def close(self) -> None:
        """Wait for the threads. One that is stuck in a block cannot be killed, and is left."""
        deadline = time.monotonic() + _GRACE_SECONDS
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))
        for edge in self._edges:
            edge.close()
        self._context.term()

    def queue_peak(self, node: Node) -> int:
        return self._queues[node].peak if node in self._queues else 0

    def _launch_chain_stage(self, node: Node) -> None:
        workers = [worker for worker in self._workers if worker.node is node]
        stage = ChainStage(workers, self._inlets.get(node), self._outlets(node), self._control)
        for worker in workers:
            self._launch(node.name, partial(self._live, worker, stage.serve))

    def _launch_loop(self, loop: Loop) -> None:
        workers = [worker for worker in self._workers if worker.node.loop is loop]
        window = _window(loop, workers)
        # ZeroMQ tells a sender of free room only half an edge at a time, hence twice the window.
        inside = [self._edge(2 * window + 2) for _ in range(len(loop.nodes) + 1)]
        self._queues |= zip(loop.nodes, inside, strict=False)
        stage = LoopStage(loop, workers, inside, window, self._control)
        self._launch("loop entrance", partial(stage.admit, self._inlets[loop.nodes[0]]))
        self._launch("loop exit", partial(stage.emit, self._outlets(loop.nodes[-1])))
        for worker in workers:
            self._launch(worker.node.name, partial(self._live, worker, stage.serve))

    def _outlets(self, node: Node) -> list[Edge]:
        return [self._inlets[consumer] for consumer in node.consumers]

    def _edge(self, size: int) -> Edge:
        self._edges.append(Edge(self._context, size, self._control))
        return self._edges[-1]

    def _launch(self, name: str, task: Callable[[], None]) -> None:
        thread = threading.Thread(target=self._guard, args=(task,), name=name, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _guard(self, task: Callable[[], None]) -> None:
        try:
            task()
        except BaseException as error:
            self._control.abort(error)

    def _live(self, worker: Worker, serve: Callable[[Worker], None]) -> None:
        """Start in turn, so that a source that cannot open its file leaves no output behind."""

        def start_and_serve() -> None:
            self._started.wait_for(self._workers.index(worker))
            worker.caller.start()
            self._started.advance()
            self._started.wait_for(len(self._workers))
            serve(worker)

        self._guard(start_and_serve)
        worker.caller.stop()


def _window(loop: Loop, workers: list[Worker]) -> int:
    """The frames allowed in a loop. A block with state must see them as it would inline."""
    if not all(node.block.stateless for node in loop.nodes):
        return 1
    replicas = max(sum(worker.node is node for worker in workers) for node in loop.nodes)
    return _FRAMES_PER_REPLICA * replicas + 1
