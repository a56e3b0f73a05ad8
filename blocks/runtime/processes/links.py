"""Edges between processes. Each value crosses one socket, from its sender to its receiver.

Value number n goes from replica n mod k of the sender to replica n mod m of the receiver, so that
order needs no sorting. The receiver acknowledges each value that it takes, which bounds the edge.
"""

import math
import threading
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import zmq

from blocks.runtime.core.control import TICK_MS, Control
from blocks.runtime.core.errors import BlockError, WireError
from blocks.runtime.core.limits import Backlog, reserve_descriptors
from blocks.runtime.runners.edges import Inlet, Parcel
from blocks.runtime.runners.worker import Envelope
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.journal import Journal

# As plain numbers, since arithmetic on pyzmq's enumerations is slow.
_EVENTS, _READABLE, _MORE = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.SNDMORE)
_END = _TAKEN = b""
_SOCKET_BUFFER_BYTES = 4 << 20  # with room for a whole message, a sender is woken only once


@dataclass(frozen=True)
class Route:
    """The edge from one node to another."""

    address: str  # is completed by the numbers of the two replicas
    sender: str
    receiver: str
    senders: int
    receivers: int
    truth: tuple[type, ...]  # the kinds that the receiver or a block after it needs
    capacity: int  # the values that may be on their way to each replica
    is_shortcut: bool = False  # it carries only truth, and the values' own edges bound it

    def pairs(self) -> list[tuple[int, int]]:
        """The replicas that ever exchange a value."""
        period = math.lcm(self.senders, self.receivers)
        return [(n % self.senders, n % self.receivers) for n in range(period)]

    def write(self, envelope: Envelope, journal: Journal) -> tuple[bytes, list[int]]:
        """As `Journal.write`, with only what the receiver needs of the envelope."""
        value = None if self.is_shortcut else envelope.value
        try:
            return journal.write([value, *map(envelope.truth.get, self.truth)])
        except WireError as error:
            raise self._failure(error) from None

    def read(self, entries: Sequence[zmq.Frame], journal: Journal) -> Envelope:
        """The envelope in the last of some entries."""
        try:
            value, *truth = journal.read([entry.buffer for entry in entries])
        except WireError as error:
            raise self._failure(error) from None
        given = zip(self.truth, truth, strict=True)
        return Envelope(value, {kind: item for kind, item in given if item is not None})

    def _failure(self, error: WireError) -> BlockError:
        return BlockError(f"the output of block {self.sender}: {error} (sent to {self.receiver})")


class Link:
    """One end of a socket pair. No call waits for more than a tick after an abort."""

    def __init__(self, socket: "zmq.Socket[bytes]", control: Control, address: str | None) -> None:
        self.bytes_sent = 0
        self._socket = socket
        self._control = control
        self._unconnected = address  # until the first message, by when the other end is bound
        self._lock = threading.Lock()  # another thread closes the socket

    def send(self, *parts: bytes | zmq.Frame) -> None:
        with self._lock:
            self._control.check()
            if self._unconnected:
                self._socket.connect(self._unconnected)
                self._unconnected = None
            self.bytes_sent += sum(map(len, parts))
            try:
                for part in parts[:-1]:
                    self._socket.send(part, _MORE)
                self._socket.send(parts[-1])
            except zmq.Again:  # the queue has no limit, so the other end has gone
                return

    def receive(self) -> list[zmq.Frame]:
        with self._lock:
            parts: list[zmq.Frame] = []
            while not parts or parts[-1].more:
                self._control.check()
                try:
                    parts.append(self._socket.recv(copy=False))
                except zmq.Again:
                    continue
            return parts

    def has_message(self) -> bool:
        with self._lock:
            self._control.check()
            return bool(int(self._socket.get(_EVENTS)) & _READABLE)

    def comes_before(self, other: "Link") -> bool:
        """Wait for a message on either link. True if there is one on this."""
        with self._lock, other._lock:
            watched = [(self._socket, _READABLE), (other._socket, _READABLE)]
            while True:
                self._control.check()
                if ready := zmq.zmq_poll(watched, TICK_MS):
                    return ready[0][0] is self._socket

    def close(self) -> None:
        with self._lock:
            self._socket.close(linger=0)


class Sockets(ExitStack):
    """Makes the links of one process, and closes them."""

    def __init__(self, control: Control, catalog: Catalog) -> None:
        super().__init__()
        self.catalog = catalog
        self._control = control
        self._links: list[Link] = []
        reserve_descriptors(12)
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self.callback(self._context.term)

    @property
    def bytes_sent(self) -> int:
        return sum(link.bytes_sent for link in self._links)

    def open(self, route: Route, pair: tuple[int, int], receives: bool) -> Link:
        reserve_descriptors(4 + len(self._links))  # each needs one more once it is connected
        socket, address = self._context.socket(zmq.DEALER), "{}-{}-{}".format(route.address, *pair)
        link = Link(socket, self._control, None if receives else address)
        self._links.append(link)
        self.callback(link.close)
        socket.hwm, socket.sndbuf = 0, _SOCKET_BUFFER_BYTES
        socket.sndtimeo = socket.rcvtimeo = TICK_MS
        if receives:
            socket.bind(address)
        return link

    def outlets(self, routes: Sequence[Route], replica: int) -> list["Sender"]:
        return [Sender(self, route, replica) for route in routes]


class Sender:
    """One replica's outlet to all replicas of the next block."""

    def __init__(self, sockets: Sockets, route: Route, replica: int) -> None:
        self._route = route
        self._catalog = sockets.catalog
        self._number = replica
        self._links = {
            pair[1]: (sockets.open(route, pair, receives=False), Backlog(route.capacity))
            for pair in route.pairs()
            if pair[0] == replica
        }

    def put(self, envelope: Envelope) -> None:
        link, backlog = self._links[self._number % self._route.receivers]
        self._number += self._route.senders
        message, _ = self._route.write(envelope, Journal(self._catalog))
        while backlog.is_full or (backlog and link.has_message()):
            link.receive()
            backlog.remove()
        if not self._route.is_shortcut:
            backlog.add(len(message))
        link.send(bytes([len(backlog)]), message)

    def end(self) -> None:
        for link, _ in self._links.values():
            link.send(_END)


class Receiver:
    """One replica's inlet from all replicas of the block before."""

    def __init__(self, sockets: Sockets, route: Route, replica: int) -> None:
        self.taken = self.peak = 0
        self.shortcuts: list[Inlet] = []  # each brings more truth for every value
        self._route = route
        self._catalog = sockets.catalog
        self._number = replica
        self._links = {
            pair[0]: sockets.open(route, pair, receives=True)
            for pair in route.pairs()
            if pair[1] == replica
        }

    @property
    def due(self) -> Link:
        """The link that brings the next value."""
        return self._links[self._number % self._route.senders]

    def get(self) -> Parcel | None:
        waiting, *messages = self.due.receive()
        if not messages:
            return None
        if not self._route.is_shortcut:
            self.due.send(_TAKEN)
        self._number += self._route.receivers
        self.taken, self.peak = self.taken + 1, max(self.peak, waiting.bytes[0])
        envelope = self._route.read(messages, Journal(self._catalog))
        for parcel in filter(None, (shortcut.get() for shortcut in self.shortcuts)):
            envelope.truth |= parcel.envelope.truth
        return Parcel(self.taken - 1, len(messages[0]), envelope)
