"""The threads runner: a thread for each block or lane of a loop, joined by ZeroMQ edges."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial

import zmq

from blocks.runtime.core.control import TICK_SECONDS, Control
from blocks.runtime.core.nodes import Loop, Node
from blocks.runtime.runners.edges import Counter, Edge
from blocks.runtime.runners.stages import ChainStage, LoopStage, Outlet, PiggybackStage
from blocks.runtime.runners.worker import Worker

_EDGE_SIZE = 2
_GRACE_SECONDS = 1.0  # after an abort, for blocks to return from `work` and stop


class ThreadRunner:
    """Starts the blocks in wiring order, each in its own thread, and waits for the end."""

    def __init__(self, workers: list[Worker], control: Control) -> None:
        self._workers = workers
        self._control = control
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context(io_threads=0)
        self._edges: list[Edge] = []
        self._inlets: dict[Node, Edge] = {}
        self._piggybacks: dict[Node, PiggybackStage] = {}
        self._queues: dict[Node, Edge] = {}
        self._threads: list[threading.Thread] = []
        self._started = Counter(control)

    def run(self) -> None:
        nodes = list(dict.fromkeys(worker.node for worker in self._workers))
        for node in nodes:
            if node.block.piggyback and node.feeder and not (node.consumers or node.loop):
                self._launch_piggyback(node)
            elif node.feeder and (not node.loop or node is node.loop.nodes[0]):
                self._inlets[node] = self._queues[node] = self._edge(_EDGE_SIZE)
        for node in nodes:
            if not node.loop and node not in self._piggybacks:
                self._launch_chain_stage(node)
            elif node.loop and node.closes_loop:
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
            self._launch(node.name, partial(stage.serve, worker), [worker])

    def _launch_piggyback(self, node: Node) -> None:
        (worker,) = (worker for worker in self._workers if worker.node is node)
        stage = self._piggybacks[node] = PiggybackStage(worker, self._control)
        self._launch(node.name, stage.serve, [worker])

    def _launch_loop(self, loop: Loop) -> None:
        workers = [worker for worker in self._workers if worker.node.loop is loop]
        stage = LoopStage(loop, workers, self._edge, self._control)
        first, last = loop.nodes[0], loop.nodes[-1]
        self._queues[first] = stage.entrance
        self._launch("loop entrance", partial(stage.admit, self._inlets[first]))
        self._launch("loop exit", partial(stage.emit, self._outlets(last)))
        for lane in range(len(stage.lanes)):
            self._launch(f"loop lane {lane}", partial(stage.serve, lane), stage.own_workers(lane))

    def _outlets(self, node: Node) -> list[Outlet]:
        return [self._piggybacks.get(ahead) or self._inlets[ahead] for ahead in node.consumers]

    def _edge(self, size: int) -> Edge:
        self._edges.append(Edge(self._context, size, self._control))
        return self._edges[-1]

    def _launch(self, name: str, task: Callable[[], None], workers: Sequence[Worker] = ()) -> None:
        thread = threading.Thread(target=self._live, args=(task, workers), name=name, daemon=True)
        thread.start()
        self._threads.append(thread)

    def _live(self, task: Callable[[], None], workers: Sequence[Worker]) -> None:
        """A thread's life: start its blocks, do its task, and stop them whatever has happened."""
        try:
            # In turn, so that a source that cannot open its file leaves no output file behind.
            for worker in workers:
                self._started.wait_for(self._workers.index(worker))
                worker.caller.start()
                self._started.advance()
            self._started.wait_for(len(self._workers))
            task()
        except BaseException as error:
            self._control.abort(error)
        for worker in workers:
            with worker.lock:
                worker.caller.stop()
