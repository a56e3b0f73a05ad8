"""Serving one block to one flowgraph, from a process of its own."""

import logging
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from os import PathLike
from pathlib import Path

import zmq
from zmq.utils.monitor import recv_monitor_message

from blocks.runtime.core.block import Block, message_types
from blocks.runtime.core.control import TICK_MS, Control
from blocks.runtime.core.errors import BlockError, WireError
from blocks.runtime.core.limits import reserve_descriptors
from blocks.runtime.core.replicas import StateWatch
from blocks.runtime.remote.protocol import Failure, Reply, Request, decode, encode, open_socket
from blocks.runtime.remote.request_handler import RequestHandler
from blocks.runtime.remote.security import Endpoint
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.wire import MAX_MESSAGE_BYTES

DEFAULT_ADDRESS = "tcp://127.0.0.1:5600"

_log = logging.getLogger(__name__)


def serve(
    block: Block,
    address: str = DEFAULT_ADDRESS,
    *,
    keys: str | PathLike[str] | None = None,
    insecure: bool = False,
    types: Iterable[type] = (),
    on_listening: Callable[[str], None] = lambda _address: None,
) -> None:
    """Do the work of `block` for one run of a flowgraph that has placed it at `address`.

    `types` are message classes that its annotations do not name. `on_listening` gets the address
    once it is bound, which tells the port if that was "*". Raises BlockError if the run fails.
    """
    endpoint = Endpoint(address, Path(keys) if keys else None, insecure)
    Server(block, Catalog([*message_types(block), *types])).serve(endpoint, on_listening)


class Server(Control):
    """A ROUTER socket before a block. The first peer to start a run is the only one obeyed.

    It is also the block's Control, so that a waiting source hears of a stop by asking.
    """

    def __init__(self, block: Block, catalog: Catalog, watch: StateWatch | None = None) -> None:
        super().__init__()
        self._catalog = catalog
        self._service = RequestHandler(block, self, watch)
        self._peer: bytes | None = None
        self._peer_connection = -1
        self._peer_left = False
        self._last_warning = ""

    def serve(self, endpoint: Endpoint, on_listening: Callable[[str], None]) -> None:
        self._thread = threading.current_thread()
        reserve_descriptors(16)
        with ExitStack() as cleanup:
            context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
            cleanup.callback(context.destroy, linger=0)
            self._socket = open_socket(context, zmq.ROUTER, endpoint.address)
            self._monitor = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
            on_listening(cleanup.enter_context(endpoint.bound(self._socket)))
            cleanup.enter_context(self._service)
            while not (self._peer_left or self.aborted):
                self._listen(TICK_MS)
        self.raise_first_error()
        if not self._service.finished:
            raise BlockError(
                f"the flowgraph left before {self._service.name} had finished: it refused the "
                "block's ports or settings, failed, fell silent, or sent a message over the "
                f"{MAX_MESSAGE_BYTES >> 20} MiB limit; its own error says which"
            )

    def is_stopping(self) -> bool:
        if threading.current_thread() is self._thread:
            self._listen(0)
        return super().is_stopping() or self._peer_left

    def _listen(self, timeout_ms: int) -> None:
        # Departures first: the system may give a later connection the same number.
        self._note_departures()
        if self._socket.poll(timeout_ms):
            self._note_departures()
            self._handle(*self._socket.recv_multipart(copy=False))

    def _note_departures(self) -> None:
        while self._monitor.poll(0):
            if recv_monitor_message(self._monitor)["value"] == self._peer_connection:
                self._peer_left = True
            else:
                self._warn_once(
                    "a connection ended without a run: it had the wrong keys, was not a "
                    f"flowgraph, or sent a message over the {MAX_MESSAGE_BYTES >> 20} MiB limit"
                )

    def _handle(self, sender: zmq.Frame, *parts: zmq.Frame) -> None:
        try:
            request = decode(list(parts), Request, self._catalog)
            if sender.bytes != self._peer:
                self._admit(sender.bytes, parts[0], request)
            if request.step == "stopping":
                self.stop()
                return
            reply = self._service.answer(request)
        except WireError as error:
            refusal = BlockError(f"block {self._service.name} refused a message: {error}")
            if sender.bytes == self._peer:
                self.errors.append(refusal)
            else:
                self._warn_once(str(refusal))
            reply = encode(Reply("failure", vars(Failure.of(refusal))))
        self._socket.send_multipart([sender.bytes, reply])

    def _admit(self, sender: bytes, part: zmq.Frame, request: Request) -> None:
        if self._peer is not None:
            raise WireError("it is working for another flowgraph")
        self._service.accept(request)
        self._peer, self._peer_connection = sender, int(part.get(zmq.SRCFD))

    def _warn_once(self, text: str) -> None:
        if text != self._last_warning:
            self._last_warning = text
            _log.warning("%s", text)
