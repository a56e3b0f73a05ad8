"""Bounded edges between threads, and taking turns."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

import zmq

from blocks.runtime.core.control import TICK_MS, TICK_SECONDS, Control
from blocks.runtime.core.limits import Backlog, reserve_descriptors
from blocks.runtime.runners.worker import Envelope

EDGE_VALUES = 2

_TICKET = b""


class Parcel(NamedTuple):
    """An envelope with its place among those that an inlet has given, and its size in bytes."""

    number: int
    size: int
    envelope: Envelope


class Outlet(Protocol):
    """Where a block's outputs go."""

    def put(self, envelope: Envelope) -> None:
        """Send an envelope, waiting while there is no room."""

    def end(self) -> None:
        """Send the end of the stream."""


class Inlet(Protocol):
    """Where a block's inputs come from."""

    taken: int
    peak: int  # the most values that ever waited

    def get(self) -> Parcel | None:
        """The oldest parcel, or None for every receiver once the stream has ended."""


class Counter:
    """A count that only rises, for threads to wait on: whose turn it is, or how many have left."""

    def __init__(self, control: Control) -> None:
        self.count = 0
        self._control = control
        self._changed = threading.Condition()

    def wait_for(self, count: int) -> None:
        self.wait_until(lambda: self.count >= count)

    def wait_until(self, condition: Callable[[], bool]) -> None:
        """Wait for something that changes only just before the count does."""
        if condition():
            return
        with self._changed:
            while not condition():
                self._control.check()
                self._changed.wait(TICK_SECONDS)

    def advance(self) -> int:
        """Add one, and return the new count."""
        with self._changed:
            self.count += 1
            self._changed.notify_all()
            return self.count


class Edge:
    """A PUSH/PULL pair over inproc, from one sender at a time to any number of receivers.

    ZeroMQ carries one ticket for each parcel, which wakes whichever replica is free. The parcel
    itself is handed over by reference.
    """

    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]", control: Control) -> None:
        self.taken = self.peak = self._sent = 0
        self._control = control
        self._waiting: deque[Parcel] = deque()
        self._backlog = Backlog(EDGE_VALUES)
        self._removed = Counter(control)
        self._ended = False
        self._sending, self._receiving = threading.Lock(), threading.Lock()
        reserve_descriptors(4)
        self._push, self._pull = context.socket(zmq.PUSH), context.socket(zmq.PULL)
        self._pull.rcvtimeo = TICK_MS
        self._pull.bind(f"inproc://edge-{id(self)}")
        self._push.connect(f"inproc://edge-{id(self)}")

    def put(self, envelope: Envelope) -> None:
        size = envelope.size()
        self._removed.wait_until(lambda: not self._backlog.is_full)
        self._backlog.add(size)
        self._waiting.append(Parcel(self._sent, size, envelope))
        self._sent, self.peak = self._sent + 1, self._backlog.peak
        self._send(_TICKET)

    def end(self) -> None:
        """Send the end of the stream, with the count of what went before."""
        self._send(self._sent.to_bytes(8))

    def get(self) -> Parcel | None:
        with self._receiving:
            if self._ended:
                return None
            ticket = self._receive()
            if ticket == _TICKET:
                self._backlog.remove()
                self.taken = self._removed.advance()
                return self._waiting.popleft()
            if int.from_bytes(ticket) != self.taken:
                raise RuntimeError(f"an edge delivered {self.taken} of {self._sent} messages")
            self._ended = True
            return None

    def close(self) -> None:
        with self._sending, self._receiving:
            self._push.close(linger=0)
            self._pull.close(linger=0)

    def _send(self, ticket: bytes) -> None:
        with self._sending:
            self._control.check()
            self._push.send(ticket)

    def _receive(self) -> bytes:
        while True:
            self._control.check()
            try:
                return self._pull.recv()
            except zmq.Again:
                continue
