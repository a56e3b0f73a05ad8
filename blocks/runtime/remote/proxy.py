"""A block that stands in for one in another process, so that the runners need not tell."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from blocks.runtime.core.block import Block
from blocks.runtime.core.errors import Aborted, BlockError, WireError
from blocks.runtime.core.nodes import Node
from blocks.runtime.core.ports import Ports
from blocks.runtime.remote.connection import Connection
from blocks.runtime.remote.protocol import (
    Assignment,
    Failure,
    Identity,
    Reply,
    Request,
    Usage,
    decode,
    encode,
)
from blocks.runtime.remote.security import Endpoint
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.serial.wire import shaped

_log = logging.getLogger(__name__)


class Proxy(Block):
    """Turns each call into a request, and waits for the reply or for the run to be aborted."""

    def __init__(self, node: Node, endpoint: Endpoint, catalog: Catalog) -> None:
        self.node = node
        self.endpoint = endpoint
        self.usage = Usage()
        self._catalog = catalog
        self._connection: Connection | None = None
        self._told_to_stop = False

    def ports(self) -> Ports:
        return self.node.ports

    def start(self) -> None:
        self._connection = Connection(self.endpoint, self._on_loss)
        while not self._connection.connected:
            self._context.control.check()
            self.while_connecting()
        node = self.node
        assignment = Assignment(node.name, node.suspect, node.stream, str(self._context.seed))
        reply = self._ask(Request("start", vars(assignment)))
        with self._refusing():
            self.check_identity(shaped(reply.value, Identity))

    def work(self, *values: Any, **truth: Any) -> Any:
        request = Request("work", values[0] if values else None, truth)
        return self._stream(request) if self.node.ports.streams else self._ask(request).value

    def flush(self) -> Iterator[Any]:
        return self._stream(Request("flush"))

    def give_up(self, value: Any) -> Any:
        return self._ask(Request("give_up", value)).value

    def stop(self) -> None:
        if self._connection is None:
            return
        try:
            reply = self._ask(Request("stop"))
            with self._refusing():
                self.usage = shaped(reply.value, Usage)
        except Aborted:
            pass  # the block stops by itself when the connection closes
        finally:
            self._connection.close()

    def while_connecting(self) -> None:
        """Wait a tick for the peer, or give up on it."""
        raise NotImplementedError

    def check_identity(self, served: Identity) -> None:
        """Refuse a peer that serves the wrong thing."""

    def explain_loss(self, reason: str) -> BlockError:
        return BlockError(f"block {self.node.name} at {self.endpoint.address} failed: {reason}")

    def _on_loss(self, reason: str) -> None:
        self._context.control.abort(self.explain_loss(reason))

    def _stream(self, request: Request) -> Iterator[Any]:
        while (reply := self._ask(request)).kind == "value":
            yield reply.value
            request = Request("next")

    def _ask(self, request: Request) -> Reply:
        with self._refusing():
            reply = self._exchange(request)
            failure = shaped(reply.value, Failure) if reply.kind == "failure" else None
        for warning in reply.warnings:
            _log.warning("%s", warning)
        if failure:
            raise failure.exception()
        for value in reply.attached:
            self.attach(value)
        return reply

    def _exchange(self, request: Request) -> Reply:
        assert self._connection
        control, message = self._context.control, encode(request)
        control.check()
        while not self._connection.send(message):
            control.check()
        while (parts := self._connection.receive()) is None:
            control.check()
            if self.stopping and not self._told_to_stop and request.step != "stop":
                self._told_to_stop = self._connection.send(encode(Request("stopping")))
        return decode(parts, Reply, self._catalog)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except WireError as error:
            raise BlockError(f"block {self.node.name}: a message was refused: {error}") from None
