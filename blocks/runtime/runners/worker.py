"""One replica of a node at work. The runners differ only in how they move its envelopes."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from time import perf_counter
from typing import Any, Protocol, Self

from blocks.runtime.core.block import Block, Context
from blocks.runtime.core.calls import Caller
from blocks.runtime.core.control import Control
from blocks.runtime.core.errors import BlockError
from blocks.runtime.core.hints import type_name
from blocks.runtime.core.limits import size_of
from blocks.runtime.core.nodes import Node
from blocks.runtime.remote.proxy import Proxy
from blocks.runtime.runners.report import Effort
from tinsic_dsp.errors import InputError
from tinsic_dsp.stopwatch import COMPILING

_SLOW_DISK_SECONDS = 5.0  # a write that takes no longer is never taken for a stuck one

_log = logging.getLogger(__name__)

Truth = dict[type, Any]
Record = Callable[[Any, Iterable[Any]], None]  # writes a value and its truth to a tap


@dataclass(slots=True)
class Envelope:
    """A value on an edge, with the upstream values of its frame that blocks ahead ask for."""

    value: Any
    truth: Truth

    def size(self) -> int:
        """About how many bytes it keeps alive."""
        return size_of([self.value, *self.truth.values()])


@dataclass(frozen=True)
class Position:
    """What a worker must know of its node's place. It holds no other block, so it can travel."""

    name: str
    stream: str
    seed: int
    is_built_in: bool
    suspect: str | None
    feeder: str | None
    expected: str | None  # the type that the next block takes
    carried: tuple[type, ...]
    again: tuple[type, ...]  # in a loop, the types that go round again
    max_passes: int

    @classmethod
    def of(cls, node: Node, seed: int, carried: tuple[type, ...]) -> Self:
        return cls(
            node.name,
            node.stream,
            seed,
            node.is_built_in,
            node.suspect,
            node.feeder.name if node.feeder else None,
            type_name(node.consumers[0].ports.takes) if node.consumers else None,
            carried,
            node.loop.takes if node.loop else (),
            node.loop.max_passes if node.loop else 0,
        )


class Member(Protocol):
    """A replica as its run sees it, whether it works in this process or in another."""

    def start(self) -> None: ...
    def stop(self) -> None: ...
    def effort(self) -> Effort: ...

    def seconds_in_call(self) -> float:
        """For how long the block may have been stuck on its present value."""


class Worker:
    """Opens envelopes for a block, and puts its results in new ones."""

    def __init__(
        self, position: Position, block: Block, control: Control, taps: Sequence[Record] = ()
    ) -> None:
        self.position = position
        self.control = control
        suspect = None if isinstance(block, Proxy) else position.suspect  # the far end adds its own
        context = Context(position.seed, position.stream, control)
        self.caller = Caller(block, context, position.name, suspect)
        self.lock = threading.Lock()  # held for each call where threads may share the worker
        self._taps = taps
        self._frames = 0
        self._is_flushed = False

    def start(self) -> None:
        self.caller.start()

    def stop(self) -> None:
        with self.lock:
            self.caller.stop()

    def effort(self) -> Effort:
        block, caller = self.caller.block, self.caller
        if isinstance(block, Proxy):
            return Effort(self._frames, **vars(block.usage))
        return Effort(self._frames, caller.cpu_seconds, caller.busy_seconds)

    def seconds_in_call(self) -> float:
        entered, ports = self.caller.entered, self.caller.ports
        if entered is None or self._is_flushed:
            return 0.0
        if not self.position.is_built_in:
            return perf_counter() - entered
        # Of our own blocks, only one at an end can be stuck, on a pipe that nobody serves.
        if (ports.takes and ports.gives) or isinstance(self.caller.block, Proxy):
            return 0.0
        return max(perf_counter() - entered - COMPILING.seconds - _SLOW_DISK_SECONDS, 0.0)

    def generate(self) -> Iterator[Envelope]:
        """A source's outputs, until it ends or the run stops."""
        try:
            with closing(self.caller.many(self.caller.block.work)) as values:
                for value in values:
                    self._frames += 1
                    yield self._seal(value, {})
                    if self.control.is_stopping():
                        return
        except InputError as error:
            # What came before the broken part of a file is good: let it through, then report.
            self.control.errors.append(error)
            self.control.stop()

    def transform(self, envelope: Envelope) -> Envelope:
        """The output of a block that returns one value for each."""
        truth = self._open(envelope)
        result = self.caller.one(self.caller.block.work, envelope.value, **truth)
        return self._seal(result, envelope.truth)

    def process(self, envelope: Envelope) -> Iterator[Envelope]:
        """The outputs of any block for one input."""
        if not self.caller.ports.streams:
            yield self.transform(envelope)
            return
        truth = self._open(envelope)
        for result in self.caller.many(self.caller.block.work, envelope.value, **truth):
            yield self._seal(result, envelope.truth)

    def flush(self) -> Iterator[Envelope]:
        """The block's last outputs."""
        self.control.check()
        self._is_flushed = True
        for result in self.caller.many(self.caller.block.flush):
            if self.position.again:
                raise BlockError(
                    f"block {self.position.name} is in a loop, so flush may yield nothing"
                )
            yield self._seal(result, {})

    def leaving(self, envelope: Envelope, passes: int) -> Envelope | None:
        """For a loop's last block: what leaves after so many passes, or None to go round again."""
        if not isinstance(envelope.value, self.position.again):
            return envelope
        if passes < self.position.max_passes:
            return None
        with self.lock:
            result = self.caller.one(self.caller.block.give_up, envelope.value)
            if isinstance(result, again := self.position.again):
                others = tuple(k for k in self.caller.ports.gives if not issubclass(k, again))
                raise self.caller.mismatch(result, f"{type_name(others)} from give_up")
            frame = getattr(result, "frame", None)
            _log.warning(
                "%s left the loop unfinished, after the most passes allowed (%d)",
                "a frame" if frame is None else f"frame {frame}",
                passes,
            )
            return self._seal(result, envelope.truth)

    def _open(self, envelope: Envelope) -> dict[str, Any]:
        """Count and check an input, and pick out the truth that the block asks for."""
        self.control.check()
        self._frames += 1
        ports, name = self.caller.ports, self.position.name
        if not isinstance(envelope.value, ports.takes):
            raise BlockError(
                f"block {self.position.feeder} returned {type_name(type(envelope.value))} "
                f"where {name} expected {type_name(ports.takes)}"
            )
        asked = {}
        for keyword, kind in ports.asks.items():
            if kind in envelope.truth:
                asked[keyword] = self._of_same_frame(envelope.truth[kind], envelope.value)
            elif keyword not in ports.optional:
                raise BlockError(
                    f"block {name} asks for {keyword}: {kind.__name__}, "
                    "but no block upstream gave or attached one with this frame"
                )
        return asked

    def _of_same_frame(self, truth: Any, value: Any) -> Any:
        frames = getattr(truth, "frame", None), getattr(value, "frame", None)
        if isinstance(frames[0], int) and isinstance(frames[1], int) and frames[0] != frames[1]:
            raise BlockError(
                f"block {self.position.name} got frame {frames[1]} with the {type(truth).__name__} "
                f"of frame {frames[0]}; a block between them delays or renumbers frames"
            )
        return truth

    def _seal(self, value: Any, inherited: Truth) -> Envelope:
        if value is None and self.position.expected:
            raise self.caller.mismatch(None, self.position.expected)
        fresh = (*self.caller.context.take_attached(), value)
        truth = {}
        for kind in self.position.carried:
            if kind in inherited:
                truth[kind] = inherited[kind]
            for candidate in fresh:
                if isinstance(candidate, kind):
                    truth[kind] = candidate
        for record in self._taps:
            record(value, truth.values())
        return Envelope(value, truth)


def go_round(lane: Sequence[Worker], envelope: Envelope) -> Envelope:
    """Send a frame through the workers of a loop until it leaves."""
    passes = 0
    while True:
        for worker in lane:
            with worker.lock:
                envelope = worker.transform(envelope)
        passes += 1
        if leaving := lane[-1].leaving(envelope, passes):
            return leaving
