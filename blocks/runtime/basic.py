"""A source and a sink for values that are in memory."""

from collections.abc import Iterable, Iterator
from typing import Any

from blocks.runtime.core.block import Block
from blocks.runtime.core.parameters import parameter
from blocks.runtime.core.ports import ANYTHING, Ports


class Feed(Block):
    """Sends the given values, one by one."""

    local = True
    values: Iterable[Any] = parameter(doc="The values to send")

    def work(self) -> Iterator[Any]:
        yield from self.values

    def ports(self) -> Ports:
        known = self.values if isinstance(self.values, list | tuple) else ()
        return Ports((), tuple(dict.fromkeys(map(type, known))) or ANYTHING, streams=True)


class Collect(Block):
    """Keeps every value in the list `values`."""

    def __post_init__(self) -> None:
        self.values: list[Any] = []

    def work(self, value: Any) -> None:
        self.values.append(value)
