"""Bounded edges between threads, and taking turns."""

import heapq
import threading
from typing import NamedTuple

import zmq

from blocks.runtime.core.control import TICK_MS, TICK_SECONDS, Control
from blocks.runtime.runners.worker import Envelope

_TICKET = b""


class Parcel(NamedTuple):
    """An envelope with its place in the stream, and the passes it has made round a loop."""

    number: int
    passes: int
    envelope: Envelope


class Edge:
    """A PUSH/PULL pair over inproc, shared by any number of senders and receivers.

    ZeroMQ carries one ticket for each parcel, which bounds the edge and wakes a receiver. The
    parcel itself is handed over by reference, and a ticket buys the oldest one waiting: that is
    how a loop serves feedback before new input, and how work finds whichever replica is free.
    """

    def __init__(
        self, context: "zmq.Context[zmq.Socket[bytes]]", size: int, control: Control
    ) -> None:
        self.sent = 0
        self.peak = 0
        self._control = control
        self._waiting: list[Parcel] = []
        self._ended = False
        self._taken = 0
        self._sending, self._receiving = threading.Lock(), threading.Lock()
        self._push, self._pull = context.socket(zmq.PUSH), context.socket(zmq.PULL)
        self._push.sndhwm = self._pull.rcvhwm = -(-size // 2)  # inproc adds the two marks
        self._push.sndtimeo = self._pull.rcvtimeo = TICK_MS
        self._pull.bind(f"inproc://edge-{id(self)}")
        self._push.connect(f"inproc://edge-{id(self)}")

    def put(self, parcel: Parcel) -> None:
        """Send a parcel, waiting while the edge is full."""
        with self._sending:
            heapq.heappush(self._waiting, parcel)
            self.peak = max(self.peak, len(self._waiting))
            self._send(_TICKET)
            self.sent += 1

    def end(self) -> None:
        """Send the end of the stream, with the count of what went before."""
        with self._sending:
            self._send(self.sent.to_bytes(8))

    def get(self) -> Parcel | None:
        """The oldest parcel, or None for every receiver once the stream has ended."""
        with self._receiving:
            if self._ended:
                return None
            ticket = self._receive()
            if ticket == _TICKET:
                self._taken += 1
                return heapq.heappop(self._waiting)
            if int.from_bytes(ticket) != self._taken:
                raise RuntimeError(f"an edge delivered {self._taken} of {self.sent} messages")
            self._ended = True
            return None

    def close(self) -> None:
        with self._sending, self._receiving:
            self._push.close(linger=0)
            self._pull.close(linger=0)

    def _send(self, ticket: bytes) -> None:
        while True:
            self._control.check()
            try:
                self._push.send(ticket)
            except zmq.Again:
                continue
            return

    def _receive(self) -> bytes:
        while True:
            self._control.check()
            try:
                return self._pull.recv()
            except zmq.Again:
                continue


class Counter:
    """A count that only rises, for threads to wait on: whose turn it is, or how many have left."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._count = 0
        self._changed = threading.Condition()

    def wait_for(self, count: int) -> None:
        if self._count >= count:
            return
        with self._changed:
            while self._count < count:
                self._control.check()
                self._changed.wait(TICK_SECONDS)

    def advance(self) -> int:
        """Add one, and return the new count."""
        with self._changed:
            self._count += 1
            self._changed.notify_all()
            return self._count
