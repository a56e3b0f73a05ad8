"""A PUSH socket that neither drops data in silence nor waits beyond reach of Ctrl-C."""

import logging
import time
from contextlib import ExitStack
from pathlib import Path

import zmq

from blocks.runtime import Block, parameter
from blocks.runtime.remote.security import Endpoint
from tinsic_dsp.errors import InputError

log = logging.getLogger(__name__)

_POLL_MS = 100
_QUEUED_MESSAGES = 8  # few, so that the wait for a slow reader happens where it can be ended
_GRACE_SECONDS = 2.0  # before a notice, and before a stopping run gives up


class PushSink(Block):
    """The base of sinks that bind, as GNU Radio's do, for one of its PULL sources to connect.

    It waits for its reader, and fails after `timeout`. A run that is being stopped waits 2 s, and
    warns if something was left.
    """

    address: str = parameter(doc="Where to bind, such as tcp://127.0.0.1:5555")
    insecure: bool = parameter(False, "Allow an address that other hosts can reach")
    timeout: float = parameter(60.0, "Seconds to wait for the reader; 0: for ever", ge=0)

    _socket: zmq.Socket[bytes] | None = None

    def __post_init__(self) -> None:
        self._endpoint = Endpoint(self.address, insecure=True)
        self._binding = ExitStack()
        try:
            Endpoint(self.address, insecure=self.insecure)
        except InputError:  # whose advice, to use keys, is of no use here
            raise InputError(
                f"anyone who can reach {self.address} could read it, since GNU Radio has no "
                "encryption; bind to 127.0.0.1, or add `insecure`"
            ) from None

    def start(self) -> None:
        self._announced = False
        self._socket = zmq.Context().socket(zmq.PUSH)
        self._socket.sndhwm, self._socket.sndtimeo = _QUEUED_MESSAGES, _POLL_MS
        self._binding.enter_context(self._endpoint.bound(self._socket))
        if self.address.startswith("ipc://"):
            self._binding.callback(
                Path(self.address.removeprefix("ipc://")).unlink, missing_ok=True
            )
            log.warning("over ipc, a reader that is behind loses the end of the stream; prefer tcp")

    def send(self, message: bytes) -> None:
        """Queue `message`, waiting while there is no reader or it is behind."""
        began = time.monotonic()
        while self._socket:
            try:
                self._socket.send(message)
                return
            except zmq.Again:
                self._note_wait(time.monotonic() - began)

    def flush(self) -> None:
        patience = _GRACE_SECONDS if self.stopping else self.timeout
        began = time.monotonic()
        self._close(linger_ms=round(1000 * patience) or -1)
        # ZeroMQ does not say whether its queue emptied, but it only waits that long if not.
        if 0 < patience <= time.monotonic() - began + 0.01:
            self._give_up()

    def stop(self) -> None:
        self._close(linger_ms=0)

    def _note_wait(self, seconds: float) -> None:
        if 0 < self.timeout < seconds or (self.stopping and seconds > _GRACE_SECONDS):
            self._give_up()
        elif seconds > _GRACE_SECONDS and not self._announced:
            log.info("waiting for a PULL source to read from %s", self.address)
            self._announced = True

    def _give_up(self) -> None:
        self._close(linger_ms=0)
        if not self.stopping:
            raise InputError(
                f"nothing has read from {self.address} for {self.timeout:g} s; connect a ZMQ PULL "
                "source to it, or wait longer with `idle_timeout`"
            )
        log.warning("stopped before %s had been read to its end", self.address)

    def _close(self, linger_ms: int) -> None:
        socket, self._socket = self._socket, None
        if socket:
            socket.close(linger_ms)
            socket.context.term()
            self._binding.close()
