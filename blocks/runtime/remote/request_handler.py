"""The steps of the protocol, carried out on a block."""

import logging
import time
from collections.abc import Collection, Generator
from typing import Any, Self

from blocks.runtime.core.block import Block, Context
from blocks.runtime.core.calls import Caller
from blocks.runtime.core.control import Control
from blocks.runtime.core.errors import BlockError, WireError
from blocks.runtime.core.hints import type_name
from blocks.runtime.core.replicas import StateWatch
from blocks.runtime.remote.code_digests import code_digests
from blocks.runtime.remote.protocol import (
    Assignment,
    Failure,
    Identity,
    Reply,
    Request,
    Usage,
    as_text,
    encode,
)
from blocks.runtime.serial.wire import shaped

_LONGEST_SEED = 1000
_WHILE_RUNNING = ("work", "next", "give_up", "flush", "stop")


class _Warnings(logging.Handler):
    """Keeps the block's warnings, which belong on the flowgraph's standard error."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.name != "blocks.runtime.remote.serving":
            self._texts.append(as_text(record.getMessage()))

    def take(self) -> list[str]:
        taken, self._texts = self._texts, []
        return taken


class RequestHandler:
    """Answers a flowgraph's requests. As a context manager, it sees that the block is stopped."""

    def __init__(self, block: Block, control: Control, watch: StateWatch | None) -> None:
        self.name = block.block_name()
        self.finished = False
        self._control = control
        self._watch = watch
        self._code = code_digests(block)  # now, since the files may change while it waits
        self._caller = Caller(block, Context(0, self.name, control), self.name, None)
        self._results: Generator[Any, None, None] | None = None
        self._warnings = _Warnings()
        self._expected: Collection[str] = ()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        logging.getLogger().removeHandler(self._warnings)
        self._close_results()
        self._caller.stop()

    def accept(self, request: Request) -> None:
        """Take the place in a run that a first request assigns."""
        if request.step != "start":
            raise WireError(f'a run begins with "start", not with "{request.step}"')
        place = shaped(request.value, Assignment)
        if not (place.seed.isdecimal() and len(place.seed) < _LONGEST_SEED):
            raise WireError("the seed is not a whole number")
        context = Context(int(place.seed), place.stream, self._control)
        self._caller = Caller(self._caller.block, context, place.name, place.suspect)
        self._expected = ("start",)
        self._cpu_at_start = time.process_time()
        logging.getLogger().addHandler(self._warnings)

    def answer(self, request: Request) -> bytes:
        """The encoded reply. Raises WireError if the request is out of order or mistyped."""
        self._check(request)
        self._expected = ()  # nothing, while the block is at work
        try:
            kind, value = self._take_step(request)
            attached = self._caller.context.take_attached()
            return self._encode(Reply(kind, value, attached, self._warnings.take()))
        except Exception as error:
            self._control.errors.append(error)
            return encode(Reply("failure", vars(Failure.of(error)), [], self._warnings.take()))
        finally:
            self._expected = () if request.step == "stop" else _WHILE_RUNNING

    def _check(self, request: Request) -> None:
        ports = self._caller.ports
        if request.step not in self._expected:
            raise WireError(f'the step "{request.step}" is out of order')
        if request.step != "work":
            return
        if ports.takes and not isinstance(request.value, ports.takes):
            raise WireError(
                f"it takes {type_name(ports.takes)}, not {type(request.value).__name__}"
            )
        for keyword, value in request.truth.items():
            if not isinstance(value, ports.asks.get(keyword, ())):
                raise WireError(f"it did not ask for {keyword!r:.40}: {type(value).__name__}")

    def _take_step(self, request: Request) -> tuple[Any, Any]:
        caller, block = self._caller, self._caller.block
        values = [request.value] if caller.ports.takes else []
        if request.step != "next":
            self._close_results()
        match request.step:
            case "start":
                caller.start()
                return "value", vars(Identity.of(block)) | {"code": self._code}
            case "stop":
                return "value", vars(self._stop())
            case "give_up":
                return "value", caller.one(block.give_up, request.value)
            case "work" if not caller.ports.streams:
                return "value", caller.one(block.work, *values, **request.truth)
            case "work":
                self._results = caller.many(block.work, *values, **request.truth)
            case "flush":
                self._results = caller.many(block.flush)
        for value in self._results or ():
            return "value", value
        return "end", None

    def _stop(self) -> Usage:
        self._caller.finish()
        self.finished = True
        if self._watch:
            self._watch.warn_of_changes(self._caller.name)
        process_seconds = time.process_time() - self._cpu_at_start
        return Usage(self._caller.cpu_seconds, self._caller.busy_seconds, process_seconds)

    def _close_results(self) -> None:
        if self._results:
            self._results.close()

    def _encode(self, reply: Reply) -> bytes:
        try:
            return encode(reply)
        except WireError as error:
            raise BlockError(f"the output of block {self._caller.name}: {error}") from None
