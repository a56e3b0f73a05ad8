"""Which edges of a flowgraph cross a socket, and the threads that stay in the main process."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from blocks.runtime.core.block import message_types
from blocks.runtime.core.control import Control
from blocks.runtime.core.nodes import Loop, Node
from blocks.runtime.core.replicas import usable_cores
from blocks.runtime.processes.launcher import ChildWorker, Launcher
from blocks.runtime.processes.links import Receiver, Route, Sender, Sockets
from blocks.runtime.processes.orders import Job, Orders
from blocks.runtime.processes.ring import RingPlace
from blocks.runtime.processes.shortcuts import Handover, Shortcut, carried
from blocks.runtime.processes.tasks import Wiring, make_task
from blocks.runtime.runners.edges import EDGE_VALUES, Outlet
from blocks.runtime.runners.stages import broadcast, end
from blocks.runtime.runners.threads import ThreadRunner
from blocks.runtime.runners.worker import Member, Position, Worker
from blocks.runtime.serial.catalog import Catalog

# The frames in a ring, and the values on an edge. Tuned on 300 users: more save no more time. A
# user's block may be slow, and Ctrl-C has to wait for them all.
_SEATS, _SEATS_WITH_USERS_BLOCKS = 16, 3
_EDGE_VALUES_OF_OUR_BLOCKS = 8

Kind = TypeVar("Kind")


class ProcessRunner(ThreadRunner):
    """The threads runner for the blocks that stay here, with sockets to and among the others."""

    def __init__(
        self,
        members: Mapping[Node, Sequence[Member]],
        launcher: Launcher,
        shortcuts: list[Shortcut],
        seed: int,
        control: Control,
    ) -> None:
        self._members = members
        self._children = {n: c for n in members if (c := _among(members[n], ChildWorker))}
        self._launcher = launcher
        self._shortcuts = shortcuts
        self._shortcut_outlets: dict[Node, list[Outlet]] = defaultdict(list)
        self._receivers: dict[Node, Receiver] = {}  # by the node of this process that they feed
        self._seed = seed
        workers = {node: w for node in members if (w := _among(members[node], Worker))}
        super().__init__(workers, [m for each in members.values() for m in each], control)

    def run(self) -> None:
        if self._children:
            self._launcher.launch({node: Orders.of(self._job(node)) for node in self._children})
        catalog = Catalog(kind for node in self._members for kind in message_types(node.block))
        self._sockets = self._cleanup.enter_context(Sockets(self._control, catalog))
        for node in self._members:
            if route := self._inlet_route(node):
                if node in self._workers:
                    self._open_inlet(node, route)
                if node.feeder in self._workers:
                    self._outlets[node] = Sender(self._sockets, route, 0)
        for shortcut in self._shortcuts:
            self._open_shortcut(shortcut)
        for node, children in self._children.items():
            for child in children:
                self._launch(node.name, child.serve, [child])
        super().run()

    def queue_peak(self, node: Node) -> int:
        peaks = [child.queue_peak for child in self._children.get(node, ())]
        return max(peaks, default=super().queue_peak(node))

    def bytes_sent(self) -> int:
        return self._sockets.bytes_sent

    def _open_inlet(self, node: Node, route: Route) -> None:
        sharers = self._sharers(node)
        if node is sharers[0]:
            receiver = Receiver(self._sockets, route, 0)
            self._receivers |= dict.fromkeys(sharers, receiver)
            if self._is_ring(node.loop):
                self._inlets[node] = receiver
            else:
                self._launch(route.sender, partial(self._pass_on, receiver, sharers), [])

    def _pass_on(self, receiver: Receiver, sharers: list[Node]) -> None:
        """Stand in for a block of another process, towards its consumers in this one."""
        outlets = [self._outlets[node] for node in sharers]  # made by now, as all have started
        broadcast((parcel.envelope for parcel in iter(receiver.get, None)), outlets)
        end(outlets)

    def _sharers(self, node: Node) -> list[Node]:
        """The nodes that get their input in the same message as this one: it crosses only once."""
        assert node.feeder
        siblings = node.feeder.consumers
        here = [each for each in siblings if each in self._workers and not self._is_ring(each.loop)]
        return here if node in here else [node]

    def _launch_loop(self, loop: Loop) -> None:
        if not self._is_ring(loop):
            super()._launch_loop(loop)
            return
        for node in filter(self._workers.__contains__, loop.nodes):
            (worker,) = self._workers[node]
            ends = self._receivers.get(node), self._outlets_of(node)
            task = make_task(worker, self._place(node), self._sockets, 0, ends)
            self._launch(node.name, task, [worker])

    def _is_ring(self, loop: Loop | None) -> bool:
        return loop is not None and any(node in self._children for node in loop.nodes)

    def _outlets_of(self, node: Node) -> list[Outlet]:
        return [*self._shortcut_outlets[node], *super()._outlets_of(node)]

    def _open_shortcut(self, shortcut: Shortcut) -> None:
        """Make those of its ends that lie in this process."""
        route, inlet = self._shortcut_route(shortcut), self._receivers.get(shortcut.asker)
        handover, starts_here = Handover(shortcut.kind), shortcut.provider in self._workers
        if inlet:
            inlet.shortcuts.append(handover if starts_here else Receiver(self._sockets, route, 0))
        if starts_here:
            outlet = handover if inlet else Sender(self._sockets, route, 0)
            self._shortcut_outlets[shortcut.provider].append(outlet)

    def _job(self, node: Node) -> Job:
        arriving = [self._shortcut_route(s) for s in self._shortcuts if s.asker is node]
        leaving = [self._shortcut_route(s) for s in self._shortcuts if s.provider is node]
        routes = map(self._inlet_route, node.consumers)
        leaving += dict.fromkeys(route for route in routes if route)
        wiring = Wiring(self._inlet_route(node), arriving, leaving, self._place(node))
        position = Position.of(node, self._seed, carried(node, self._shortcuts))
        # A station also reads the entries that it only forwards.
        peers = node.loop.nodes if node.loop else [node]
        if any(object in peer.ports.takes for peer in peers):
            peers = list(self._members)
        types = (*(kind for peer in peers for kind in message_types(peer.block)), *position.carried)
        return Job(node.block, position, wiring, types, bool(node.taps), len(self._members[node]))

    def _inlet_route(self, node: Node) -> Route | None:
        if node.feeder is None or node.is_inside_loop:
            return None
        is_far = node in self._children or node.feeder in self._children or self._is_ring(node.loop)
        if not is_far:
            return None
        routes = [self._route(node.feeder, each) for each in self._sharers(node)]
        truth = dict.fromkeys(kind for route in routes for kind in route.truth)
        return replace(routes[0], truth=tuple(truth))

    def _route(self, sender: Node, receiver: Node) -> Route:
        arriving = {s.kind for s in self._shortcuts if s.asker is receiver}
        asked = [kind for kind in receiver.ports.asks.values() if kind not in arriving]
        numbers = [list(self._members).index(node) for node in (sender, receiver)]
        is_ours = all(node.is_built_in for node in self._children)
        return Route(
            "ipc://{}/{}-{}".format(self._launcher.folder, *numbers),
            sender.name,
            receiver.name,
            len(self._members[sender]),
            len(self._members[receiver]),
            tuple(dict.fromkeys((*asked, *carried(receiver, self._shortcuts)))),
            _EDGE_VALUES_OF_OUR_BLOCKS if is_ours else EDGE_VALUES,
        )

    def _shortcut_route(self, shortcut: Shortcut) -> Route:
        route = self._route(shortcut.provider, shortcut.asker)
        address = f"{route.address}-truth{self._shortcuts.index(shortcut)}"
        return replace(route, address=address, truth=(shortcut.kind,), is_shortcut=True)

    def _place(self, node: Node) -> RingPlace | None:
        if not node.loop:
            return None
        ring, index = node.loop.nodes, node.loop.nodes.index(node)
        onward = self._route(node, ring[(index + 1) % len(ring)])
        seats = _SEATS if all(each.is_built_in for each in ring) else _SEATS_WITH_USERS_BLOCKS
        seats = seats if node.loop.is_stateless else 1
        # A ring whose frames all travel together keeps only one core busy.
        has_spare_cores = len(self._members[node]) < usable_cores()
        batch = max(seats // 2, 1) if has_spare_cores else seats
        return RingPlace(index, len(ring), seats, batch, self._route(ring[index - 1], node), onward)


def _among(members: Sequence[Member], kind: type[Kind]) -> list[Kind]:
    return [member for member in members if isinstance(member, kind)]
