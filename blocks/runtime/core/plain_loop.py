"""A loop of blocks as a plain call, for a block or a program that needs one value's result."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from blocks.runtime.core.block import Block, Context
from blocks.runtime.core.calls import Caller
from blocks.runtime.core.errors import WiringError

MAX_PASSES = 1000


class PlainLoop:
    """Sends a value round `blocks`, in the caller's thread, as `Flowgraph.loop` would."""

    def __init__(self, *blocks: Block) -> None:
        for block in blocks:
            ports = block.ports()
            if needed := ports.asks.keys() - ports.optional:
                raise WiringError(
                    f"{block.block_name()} asks for {needed.pop()}, but a recording holds no truth"
                )
        self._blocks = blocks

    def __call__(self, value: Any, max_passes: int = MAX_PASSES) -> Any:
        """The value that leaves the loop."""
        return deque(self.steps(value, max_passes), maxlen=1).pop()

    def steps(self, value: Any, max_passes: int = MAX_PASSES) -> Iterator[Any]:
        """The output of each block in each pass. The last one has left the loop."""
        again = type(value)
        with ExitStack() as running:
            callers = []
            for block in self._blocks:
                name = block.block_name()
                callers.append(Caller(block, Context(0, block.role or name), name, None))
                running.callback(callers[-1].finish)
                callers[-1].start()
            for _ in range(max_passes):
                for caller in callers:
                    yield (value := caller.one(caller.block.work, value))
                if not isinstance(value, again):
                    return
            yield callers[-1].one(callers[-1].block.give_up, value)
