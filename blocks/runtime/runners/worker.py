"""One replica of a node at work. The runners differ only in how they move its envelopes."""

import logging
import threading
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from blocks.runtime.core.block import Block, Context
from blocks.runtime.core.calls import Caller
from blocks.runtime.core.control import Control
from blocks.runtime.core.errors import BlockError
from blocks.runtime.core.hints import type_name
from blocks.runtime.core.nodes import Loop, Node
from blocks.runtime.remote.proxy import Proxy
from tinsic_dsp.errors import InputError

_log = logging.getLogger(__name__)

Truth = dict[type, Any]


@dataclass(slots=True)
class Envelope:
    """A value on an edge, with the upstream values of its frame that blocks ahead ask for."""

    value: Any
    truth: Truth


class Worker:
    """Opens envelopes for a block, and puts its results in new ones."""

    def __init__(self, node: Node, block: Block, seed: int, control: Control) -> None:
        self.node = node
        self.control = control
        suspect = None if isinstance(block, Proxy) else node.suspect  # the far end adds its own
        self.caller = Caller(block, Context(seed, node.stream, control), node.name, suspect)
        self.frames = 0
        self.lock = threading.Lock()  # held for each call where threads may share the worker
        self._carried = node.carried()

    def generate(self) -> Iterator[Envelope]:
        """A source's outputs, until it ends or the run stops."""
        try:
            with closing(self.caller.many(self.caller.block.work)) as values:
                for value in values:
                    self.frames += 1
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
        if not self.node.ports.streams:
            yield self.transform(envelope)
            return
        truth = self._open(envelope)
        for result in self.caller.many(self.caller.block.work, envelope.value, **truth):
            yield self._seal(result, envelope.truth)

    def flush(self) -> Iterator[Envelope]:
        """The block's last outputs."""
        self.control.check()
        for result in self.caller.many(self.caller.block.flush):
            if self.node.loop:
                raise BlockError(f"block {self.node.name} is in a loop, so flush may yield nothing")
            yield self._seal(result, {})

    def give_up(self, envelope: Envelope, loop: Loop) -> Envelope:
        """The leaving value for a frame that has used up its passes."""
        result = self.caller.one(self.caller.block.give_up, envelope.value)
        if isinstance(result, loop.takes):
            raise self.caller.mismatch(result, f"{type_name(self.node.gives)} from give_up")
        frame = getattr(result, "frame", None)
        _log.warning(
            "%s left the loop unfinished, after the most passes allowed (%d)",
            "a frame" if frame is None else f"frame {frame}",
            loop.max_passes,
        )
        return self._seal(result, envelope.truth)

    def _open(self, envelope: Envelope) -> dict[str, Any]:
        """Count and check an input, and pick out the truth that the block asks for."""
        self.control.check()
        self.frames += 1
        ports, feeder = self.node.ports, self.node.feeder
        if feeder and not isinstance(envelope.value, ports.takes):
            raise BlockError(
                f"block {feeder.name} returned {type_name(type(envelope.value))} "
                f"where {self.node.name} expected {type_name(ports.takes)}"
            )
        asked = {}
        for keyword, kind in ports.asks.items():
            if kind in envelope.truth:
                asked[keyword] = self._of_same_frame(envelope.truth[kind], envelope.value)
            elif keyword not in ports.optional:
                raise BlockError(
                    f"block {self.node.name} asks for {keyword}: {kind.__name__}, "
                    "but no block upstream gave or attached one with this frame"
                )
        return asked

    def _of_same_frame(self, truth: Any, value: Any) -> Any:
        frames = getattr(truth, "frame", None), getattr(value, "frame", None)
        if isinstance(frames[0], int) and isinstance(frames[1], int) and frames[0] != frames[1]:
            raise BlockError(
                f"block {self.node.name} got frame {frames[1]} with the {type(truth).__name__} of "
                f"frame {frames[0]}; a block between them delays or renumbers frames"
            )
        return truth

    def _seal(self, value: Any, inherited: Truth) -> Envelope:
        if value is None and self.node.consumers:
            raise self.caller.mismatch(None, type_name(self.node.consumers[0].ports.takes))
        fresh = (*self.caller.context.take_attached(), value)
        truth = {}
        for kind in self._carried:
            if kind in inherited:
                truth[kind] = inherited[kind]
            for candidate in fresh:
                if isinstance(candidate, kind):
                    truth[kind] = candidate
        for tap in self.node.taps:
            tap.record(value, truth.values())
        return Envelope(value, truth)
