"""A loop across processes: a ring of stations, each of which sends to the next.

A frame stays in one ring, and each station keeps a `Journal` of it. A station encodes only what its
block has made. With that it forwards, as they came, the entries of earlier stations that it cites
and that the next one has not seen.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field

import zmq

from blocks.runtime.core.limits import Backlog
from blocks.runtime.processes.links import Receiver, Route, Sockets
from blocks.runtime.runners.edges import Outlet
from blocks.runtime.runners.stages import broadcast, end
from blocks.runtime.runners.worker import Envelope, Worker
from blocks.runtime.serial.journal import Journal

# A message lists its frames: the number of each in this ring, the passes that it has made, and how
# many of the entries that follow belong to it.
_ROW = struct.Struct("<qii")
_LEFT, _END = -1, -2  # in place of a number: the oldest frame has left, or the stream has ended


@dataclass(frozen=True)
class RingPlace:
    """A station's place in its ring."""

    index: int
    stations: int
    seats: int  # the frames that the ring holds
    batch: int  # the most that travel together
    inward: Route
    onward: Route


@dataclass(slots=True)
class _Visit:
    """A frame at a station."""

    number: int
    passes: int
    envelope: Envelope
    entries: list[zmq.Frame] = field(default_factory=list)  # as they came


class Station:
    """Serves one block of one ring. The first admits frames, and the last lets them leave.

    Frames that are waiting together travel together. That saves wake-ups, and runs each step
    several times while its code is in the CPU's caches.
    """

    def __init__(self, worker: Worker, place: RingPlace, sockets: Sockets, lane: int) -> None:
        self._worker = worker
        self._place = place
        self._is_last = place.index == place.stations - 1
        self._inward = sockets.open(place.inward, (lane, lane), receives=True)
        self._onward = sockets.open(place.onward, (lane, lane), receives=False)
        self._journals = [Journal(sockets.catalog, place.stations) for _ in range(place.seats)]
        self._inside = Backlog(place.seats)
        self._finished: dict[int, Envelope] = {}
        self._emitted = 0
        self._inlet: Receiver | None = None
        self._has_ended = False

    def serve(self, inlet: Receiver | None, outlets: Sequence[Outlet]) -> None:
        self._inlet = inlet
        while self._inside or not self._has_ended:
            self._step(outlets)
        broadcast(self._worker.flush(), [])
        if self._is_last:
            end(outlets)
        else:
            self._onward.send(_ROW.pack(_END, 0, 0))

    def _step(self, outlets: Sequence[Outlet]) -> None:
        visits = self._gather()
        for visit in visits:
            visit.envelope = self._worker.transform(visit.envelope)
        if self._is_last:
            visits = [visit for visit in visits if not self._finishes(visit)]
        rows, entries = [], []
        for visit in visits:
            own = self._entries_for(visit)
            rows.append(_ROW.pack(visit.number, visit.passes, len(own)))
            entries += own
        while self._emitted in self._finished:
            broadcast([self._finished.pop(self._emitted)], outlets)
            self._emitted += 1
            rows.append(_ROW.pack(_LEFT, 0, 0))
        if rows:
            self._onward.send(b"".join(rows), *entries)

    def _gather(self) -> list[_Visit]:
        """Wait for a message or a new frame, and take with it whatever else is there."""
        most, door = self._place.batch, self._door()
        is_new = door and not self._inward.comes_before(door.due)
        visits = [] if is_new else self._receive()
        while len(visits) < most and not is_new and self._inward.has_message():
            visits += self._receive()
        while (door := self._door()) and len(visits) < most and door.due.has_message():
            if parcel := door.get():
                self._inside.add(parcel.size)
                visits.append(_Visit(parcel.number, 0, parcel.envelope))
            self._has_ended = parcel is None
        return visits

    def _door(self) -> Receiver | None:
        """The inlet, if a new frame may enter."""
        return None if self._has_ended or self._inside.is_full else self._inlet

    def _receive(self) -> list[_Visit]:
        rows, *entries = self._inward.receive()
        visits = []
        for number, passes, count in _ROW.iter_unpack(rows.buffer):
            own, entries = entries[:count], entries[count:]
            if number == _LEFT:
                self._inside.remove()
            elif number == _END:
                self._has_ended = True
            else:
                envelope = self._place.inward.read(own, self._journals[number % self._place.seats])
                visits.append(_Visit(number, passes, envelope, own))
        return visits

    def _finishes(self, visit: _Visit) -> bool:
        visit.passes += 1
        if leaving := self._worker.leaving(visit.envelope, visit.passes):
            self._finished[visit.number] = leaving
        return leaving is not None

    def _entries_for(self, visit: _Visit) -> list[zmq.Frame | bytes]:
        journal = self._journals[visit.number % self._place.seats]
        # A user's block might have changed an array in place, so all that it gives is sent.
        if not (visit.entries and self._worker.position.is_built_in and self._place.stations > 1):
            journal.clear()
        entry, cited = self._place.onward.write(visit.envelope, journal)
        return [*(visit.entries[index] for index in cited), entry]
