"""The flowgraph's end of the connection to a block in another process."""

import threading
from collections.abc import Callable

import zmq
from zmq.utils.monitor import recv_monitor_message

from blocks.runtime.core.control import TICK_MS
from blocks.runtime.core.limits import reserve_descriptors
from blocks.runtime.remote.protocol import open_socket
from blocks.runtime.remote.security import Endpoint
from blocks.runtime.serial.wire import MAX_MESSAGE_BYTES

_MOST_HANG_UPS = 10  # a peer with other keys hangs up silently, but so may one starting up
_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_HANG_UP = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
_EVENTS = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _HANG_UP | _REFUSALS
_LOST = (
    "the connection was lost; its program ended, its host fell silent, "
    f"or it sent a message over the {MAX_MESSAGE_BYTES >> 20} MiB limit"
)
_REFUSED = (
    "the handshake failed; check that a tinsic block is there, and both ends have the same keys"
)


class Connection:
    """A DEALER socket, and a thread that reports a lost peer even while nobody waits for it."""

    def __init__(self, endpoint: Endpoint, on_loss: Callable[[str], None]) -> None:
        self.connected = False
        self._on_loss = on_loss
        self._closed = threading.Event()
        reserve_descriptors(16)
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._socket = open_socket(self._context, zmq.DEALER, endpoint.address)
        self._socket.reconnect_ivl = TICK_MS
        self._monitor = self._socket.get_monitor_socket(_EVENTS)
        try:
            endpoint.connect(self._socket)
        except BaseException:
            self._context.destroy(linger=0)
            raise
        self._watcher = threading.Thread(target=self._watch, name=endpoint.address, daemon=True)
        self._watcher.start()

    def send(self, message: bytes) -> bool:
        """Queue a message. False if there was no room within a tick."""
        if not self._socket.poll(TICK_MS, zmq.POLLOUT):
            return False
        self._socket.send(message)
        return True

    def receive(self) -> list[zmq.Frame] | None:
        """The parts of the next message, or None if none came within a tick."""
        return self._socket.recv_multipart(copy=False) if self._socket.poll(TICK_MS) else None

    def close(self) -> None:
        self._socket.disable_monitor()
        self._closed.set()
        self._watcher.join()
        self._context.destroy(linger=0)

    def _watch(self) -> None:
        """Read events to the very end: ZeroMQ's own thread would wait for room for the next."""
        hang_ups, reported = 0, False
        while not self._closed.is_set():
            if not self._monitor.poll(TICK_MS):
                continue
            event = recv_monitor_message(self._monitor)["event"]
            self.connected |= event == zmq.EVENT_HANDSHAKE_SUCCEEDED
            hang_ups += event == _HANG_UP
            lost = self.connected and event == zmq.EVENT_DISCONNECTED
            if not reported and (lost or event & _REFUSALS or hang_ups >= _MOST_HANG_UPS):
                reported = True
                self._on_loss(_LOST if lost else _REFUSED)
