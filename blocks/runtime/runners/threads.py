"""The threads runner: a thread for each lane of a loop or other block, joined by ZeroMQ edges."""

import errno
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial

import zmq

from blocks.runtime.basic import Feed
from blocks.runtime.core.control import TICK_SECONDS, Control
from blocks.runtime.core.limits import reserve_descriptors
from blocks.runtime.core.nodes import Loop, Node
from blocks.runtime.runners.edges import Counter, Edge, Inlet, Outlet
from blocks.runtime.runners.pulling import PulledInlet
from blocks.runtime.runners.stages import ChainStage, LoopStage, PiggybackStage
from blocks.runtime.runners.worker import Member, Worker

_GRACE_SECONDS = 1.0  # after an abort, for blocks to return from `work` and stop


class ThreadRunner:
    """Starts the blocks in wiring order, each in its own thread, and waits for the end."""

    def __init__(
        self, workers: dict[Node, list[Worker]], everyone: Sequence[Member], control: Control
    ) -> None:
        self._workers = workers
        self._everyone = everyone
        self._control = control
        reserve_descriptors(8)
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context(io_threads=0)
        self._cleanup = ExitStack()
        self._cleanup.callback(self._context.term)
        # Both by the node that they feed.
        self._inlets: dict[Node, Inlet] = {}
        self._outlets: dict[Node, Outlet] = {}
        self._pulled: dict[Loop, list[Node]] = {}  # the blocks ahead that each one's lanes run
        self._threads: list[threading.Thread] = []
        self._started = Counter(control)

    def run(self) -> None:
        loops = dict.fromkeys(node.loop for node in self._workers if node.loop)
        for loop in loops:
            self._pulled[loop] = self._to_pull(loop)
        pulled = [node for row in self._pulled.values() for node in row]
        for node in self._workers:
            is_joined = node in self._inlets or node.is_inside_loop or self._is_pulled_to(node)
            if node.feeder and not is_joined:
                self._join_to_feeder(node)
        for node in self._workers:
            if not node.loop and node not in pulled and (node in self._inlets or not node.feeder):
                self._launch_chain_stage(node)
        for loop in loops:
            self._launch_loop(loop)
        for thread in self._threads:
            while thread.is_alive() and not self._control.aborted:
                thread.join(TICK_SECONDS)

    def close(self) -> None:
        """Wait for the threads. One that is stuck in a block cannot be killed, and is left."""
        deadline = time.monotonic() + _GRACE_SECONDS
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))
        self._cleanup.close()

    def queue_peak(self, node: Node) -> int:
        return self._inlets[node].peak if node in self._inlets else 0

    def _to_pull(self, loop: Loop) -> list[Node]:
        """Our own blocks just ahead of a loop with several lanes. A user's may need one thread."""
        row: list[Node] = []
        taken = [node for other in self._pulled.values() for node in other]
        if len(self._workers.get(loop.nodes[0], ())) > 1:
            for node in loop.nodes[0].upstream():
                is_ours = node.is_built_in and not isinstance(node.block, Feed)  # a user's iterator
                is_free = not (node.loop or node.address or node in taken)
                if not (is_ours and is_free and len(self._workers.get(node, ())) == 1):
                    break
                row.insert(0, node)
        return row

    def _is_pulled_to(self, node: Node) -> bool:
        """Whether a node gets its input by a plain call, and so needs no edge."""
        return any(node in [*row, loop.nodes[0]][1:] for loop, row in self._pulled.items())

    def _join_to_feeder(self, node: Node) -> None:
        if node.block.piggyback and not (node.consumers or node.loop):
            stage = self._outlets[node] = PiggybackStage(self._workers[node][0], self._control)
            self._launch(node.name, stage.serve, self._workers[node])
        else:
            edge = self._inlets[node] = self._outlets[node] = Edge(self._context, self._control)
            self._cleanup.callback(edge.close)

    def _launch_chain_stage(self, node: Node) -> None:
        stage = ChainStage(self._workers[node], self._inlets.get(node), self._outlets_of(node))
        for worker in self._workers[node]:
            self._launch(node.name, partial(stage.serve, worker), [worker])

    def _launch_loop(self, loop: Loop) -> None:
        replicas = [self._workers[node] for node in loop.nodes]
        row = self._pulled[loop]
        steps = [(self._workers[node][0], self._outlets_of(node)) for node in row]
        outlets = self._outlets_of(loop.nodes[-1])
        if row:
            inlet = PulledInlet(steps, self._inlets.get(row[0]))
            stage = LoopStage(replicas, inlet, outlets, inlet.close)
        else:
            stage = LoopStage(replicas, self._inlets[loop.nodes[0]], outlets)
        for lane in range(len(stage.lanes)):
            ahead = [worker for worker, _ in steps] if lane == 0 else []
            members = [*ahead, *stage.own_workers(lane)]
            self._launch(f"loop lane {lane}", partial(stage.serve, lane), members)

    def _outlets_of(self, node: Node) -> list[Outlet]:
        return [self._outlets[ahead] for ahead in node.consumers if ahead in self._outlets]

    def _launch(self, name: str, task: Callable[[], None], members: Sequence[Member]) -> None:
        thread = threading.Thread(target=self._live, args=(task, members), name=name, daemon=True)
        try:
            thread.start()
        except RuntimeError:
            reason = "the system allows no more threads; use fewer `workers` or `runner` inline"
            raise OSError(errno.EAGAIN, reason) from None
        self._threads.append(thread)

    def _live(self, task: Callable[[], None], members: Sequence[Member]) -> None:
        """A thread's life: start its blocks, do its task, and stop them whatever has happened."""
        try:
            # In turn, so that a source that cannot open its file leaves no output file behind.
            for member in members:
                self._started.wait_for(self._everyone.index(member))
                member.start()
                self._started.advance()
            self._started.wait_for(len(self._everyone))
            task()
        except BaseException as error:
            self._control.abort(error)
        for member in members:
            member.stop()
