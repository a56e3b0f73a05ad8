"""The private line between the main process and one of those it starts. No value travels on it."""

import contextlib
import select
import socket
import threading
from multiprocessing.connection import Connection
from typing import Any

from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.wire import pack, unpack


class Channel:
    """Carries notices: a word, and details as plain data."""

    def __init__(self, descriptor: int) -> None:
        self.connection = Connection(descriptor)
        self._readable = select.poll()
        self._readable.register(descriptor, select.POLLIN)
        self._sending = threading.Lock()

    def send(self, word: str, *details: Any) -> None:
        """Send a notice, from any thread. That the other end has gone shows when receiving."""
        notice = pack([word, *details])
        with self._sending, contextlib.suppress(OSError):
            self.connection.send_bytes(notice)

    def receive(self, seconds: float) -> list[Any]:
        """The next notice: ["quiet"] if none comes in time, and ["gone"] once none can."""
        try:
            if not self._readable.poll(1000 * seconds):
                return ["quiet"]
            return list(unpack(self.connection.recv_bytes(), Catalog(())))
        except (EOFError, OSError):
            return ["gone"]

    def hang_up(self, also_reading: bool = False) -> None:
        """Tell the other end that we have gone, even if a fork still holds a copy of this end."""
        with contextlib.suppress(OSError):
            line = socket.socket(fileno=self.connection.fileno())
            try:
                line.shutdown(socket.SHUT_RDWR if also_reading else socket.SHUT_WR)
            finally:
                line.detach()


def make_line() -> tuple[Channel, socket.socket]:
    """Our end of a new line, and the end to pass on."""
    ours, theirs = socket.socketpair()
    ours.setblocking(True)  # whatever default timeout the program has set
    theirs.setblocking(True)
    return Channel(ours.detach()), theirs
