"""Every call into a block: timed, its result checked, its exceptions given the block's name."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from time import perf_counter, thread_time
from typing import Any

from blocks.runtime.core.block import Block, Context, bind_context
from blocks.runtime.core.control import Control
from blocks.runtime.core.errors import BlockError, blame
from blocks.runtime.core.hints import type_name
from tinsic_dsp.stopwatch import Stopwatch

_EXHAUSTED = object()


class Caller:
    """Drives one block, or one replica of it, through its life."""

    def __init__(self, block: Block, context: Context, name: str, suspect: str | None) -> None:
        self.block = block
        self.context = context
        self.name = name
        self.ports = block.ports()
        self.cpu_seconds = 0.0
        self.busy_seconds = 0.0
        self.entered: float | None = None  # when the present call began
        self._suspect = suspect
        self._working = context.control.working if self.ports.takes else Stopwatch()
        self._has_input = False
        self._started = False

    def start(self) -> None:
        bind_context(self.block, self.context)
        self._started = True
        self.call(self.block.start)
        self._has_input = True

    def finish(self) -> None:
        """Stop the block if it was started."""
        if self._started:
            self._started = False
            try:
                self.call(self.block.stop)
            finally:
                bind_context(self.block, None)

    def stop(self) -> None:
        """As `finish`, but an error is recorded and not raised, so that other blocks stop too."""
        try:
            self.finish()
        except Exception as error:
            self.context.control.abort(error)

    def call(self, method: Callable[..., Any], /, *values: Any, **truth: Any) -> Any:
        wall, cpu = perf_counter(), thread_time()
        self.entered = wall
        try:
            with self._working:
                return method(*values, **truth)
        except BaseException as error:
            suspect = self._suspect if self._has_input else None
            blamed = blame(error, self.name, type(self.block).__module__, suspect)
            if blamed is error:
                raise
            raise blamed from error
        finally:
            self.entered = None
            self.cpu_seconds += thread_time() - cpu
            self.busy_seconds += perf_counter() - wall

    def one(self, method: Callable[..., Any], /, *values: Any, **truth: Any) -> Any:
        """The single result of a call, checked against the output port."""
        return self._checked(self.call(method, *values, **truth))

    def many(
        self, method: Callable[..., Any], /, *values: Any, **truth: Any
    ) -> Generator[Any, None, None]:
        """The results of a call that yields any number, each checked against the output port."""
        results = self.call(method, *values, **truth)
        if results is None and method != self.block.work:
            return
        if not isinstance(results, Iterable):
            raise self.mismatch(results, f"an iterator of {type_name(self.ports.gives)}")
        iterator = self.call(iter, results)
        try:
            while (result := self.call(next, iterator, _EXHAUSTED)) is not _EXHAUSTED:
                yield self._checked(result)
        finally:
            if isinstance(iterator, Generator):
                self.call(iterator.close)

    def mismatch(self, result: Any, expected: str) -> BlockError:
        """The error for a result that is not the `expected` one."""
        hint = "; is a `return` missing?" if result is None else ""
        found = type_name(type(result))
        return BlockError(f"block {self.name} returned {found} where {expected} was expected{hint}")

    def _checked(self, result: Any) -> Any:
        gives = self.ports.gives
        if isinstance(result, gives) or (result is None and not gives):
            return result
        raise self.mismatch(result, type_name(gives))


@dataclass(frozen=True)
class Outcome:
    """What a block gave, and for each output the values that it attached."""

    outputs: list[Any]
    attached: list[list[Any]]


def run_block(
    block: Block, values: Iterable[Any] = (), *, truth: Iterable[Any] = (), seed: int = 0
) -> Outcome:
    """Take one block through start, work, flush and stop, with no graph and no sockets.

    A source needs no `values`. `truth` holds the upstream values that `work` may ask for.
    """
    name = block.block_name()
    caller = Caller(block, Context(seed, block.role or name, Control()), name, None)
    offered = list(truth)
    asked = {
        key: x for key, kind in caller.ports.asks.items() for x in offered if isinstance(x, kind)
    }
    outcome = Outcome([], [])
    try:
        caller.start()
        for output in _outputs(caller, values, asked):
            outcome.outputs.append(output)
            outcome.attached.append(caller.context.take_attached())
    finally:
        caller.stop()
    caller.context.control.raise_first_error()
    return outcome


def _outputs(caller: Caller, values: Iterable[Any], truth: dict[str, Any]) -> Iterable[Any]:
    ports, work = caller.ports, caller.block.work
    if not ports.takes:
        yield from caller.many(work)
    for value in values:
        if ports.streams:
            yield from caller.many(work, value, **truth)
        elif (output := caller.one(work, value, **truth)) is not None:
            yield output
    yield from caller.many(caller.block.flush)
