"""The plan of a flowgraph: which block feeds which, and the checks that the wiring can run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from blocks.runtime.core.block import Block
from blocks.runtime.core.errors import WiringError, is_built_in
from blocks.runtime.core.hints import type_name
from blocks.runtime.core.ports import ANYTHING, Ports


class Recorder(Protocol):
    """Keeps a node's outputs in a file, as a tap does."""

    path: Path

    def recording(self, node: Node, seed: int) -> AbstractContextManager[None]: ...
    def record(self, value: Any, truth: Iterable[Any]) -> None: ...
    def write(self, record: bytes) -> None: ...


@dataclass(eq=False)
class Node:
    """A block in its place."""

    block: Block
    name: str
    stream: str  # names the block's random stream
    ports: Ports
    feeder: Node | None
    consumers: list[Node] = field(default_factory=list)
    loop: Loop | None = None
    taps: list[Recorder] = field(default_factory=list)
    address: str | None = None  # where the block runs as a program of its own

    @property
    def closes_loop(self) -> bool:
        return self.loop is not None and self is self.loop.nodes[-1]

    @property
    def is_built_in(self) -> bool:
        return is_built_in(type(self.block).__module__)

    @property
    def is_inside_loop(self) -> bool:
        """Whether the node is in a loop and is not its first."""
        return self.loop is not None and self is not self.loop.nodes[0]

    @property
    def has_last_outputs(self) -> bool:
        """Whether its `flush` may yield values."""
        return not self.loop and type(self.block).flush is not Block.flush

    @property
    def gives(self) -> tuple[type, ...]:
        """The types that reach the consumers: not those that go round a loop again."""
        again = self.loop.takes if self.loop and self.closes_loop else ()
        return tuple(kind for kind in self.ports.gives if not issubclass(kind, again))

    @property
    def is_local(self) -> bool:
        """Whether the caller may read the block's state after the run, so it must not move."""
        return self.block.local or not (self.consumers or self.loop)

    @property
    def suspect(self) -> str | None:
        """The nearest of the user's own blocks through which this one's input has come."""
        ring = self.loop.nodes if self.loop else []
        cut = ring.index(self) if ring else 0
        for node in (*ring[:cut][::-1], *ring[:cut:-1], *self.upstream()):
            if not node.is_built_in:
                return node.name
        return None

    def upstream(self) -> Iterator[Node]:
        node = self.feeder
        while node:
            yield node
            node = node.feeder

    def downstream(self) -> Iterator[Node]:
        """Every node that an output of this one can reach, the whole of its loop included."""
        yield from self.loop.nodes if self.loop else ()
        for consumer in (self.loop.nodes[-1] if self.loop else self).consumers:
            yield consumer
            yield from consumer.downstream()

    def provider(self, wanted: type) -> Node | None:
        """The nearest node upstream that declares that it gives or attaches a `wanted`."""
        for node in self.upstream():
            if any(issubclass(kind, wanted) for kind in (*node.ports.gives, *node.block.attaches)):
                return node
        return None

    def carried(self) -> tuple[type, ...]:
        """The ground truth that this node passes on, for blocks that declare it and for taps."""
        later = list(self.downstream())
        kinds = [kind for node in later for kind in node.ports.asks.values()]
        if any(node.taps for node in (self, *later)):
            kinds += [kind for node in (self, *self.upstream()) for kind in node.block.attaches]
        return tuple(dict.fromkeys(kinds))


@dataclass(eq=False)
class Loop:
    """Blocks that a value goes round for as long as the last one returns a type in `takes`."""

    nodes: list[Node]
    takes: tuple[type, ...]
    max_passes: int

    @property
    def is_stateless(self) -> bool:
        """If not, frames go round one at a time, so that a block sees them as it would inline."""
        return all(node.block.stateless for node in self.nodes)


def check_input(node: Node) -> None:
    """Refuse a node that its feeder cannot feed, or whose truth nobody provides."""
    feeder, takes = node.feeder, node.ports.takes
    if feeder is None:
        if takes:
            raise WiringError(
                f"{node.name} takes {type_name(takes)}, but nothing feeds it; "
                "begin the chain with a source, or with what an earlier chain or loop returned"
            )
    elif not (takes and _fits(feeder.gives, takes)):
        raise WiringError(
            f"{feeder.name} gives {type_name(feeder.gives)}, "
            f"but {node.name} takes {type_name(takes)}"
        )
    _check_truth(node)


def close_loop(nodes: list[Node], max_passes: int) -> None:
    """Make a loop of a chain of nodes, or refuse one that a value cannot go round and leave."""
    first, last = nodes[0], nodes[-1]
    for node in nodes:
        if node.ports.streams or not node.ports.gives:
            raise WiringError(f"{node.name} is in a loop, so it must return one value for each")
    takes = first.ports.takes
    if takes == ANYTHING and first.feeder:
        takes = first.feeder.gives
    if takes == ANYTHING:
        raise WiringError(f"{first.name} begins a loop, so its work must annotate its input")
    loop = Loop(nodes, takes, max_passes)
    for node in nodes:
        node.loop = loop
    if not last.gives:
        raise WiringError(
            f"{last.name} gives only {type_name(takes)}, which goes back to {first.name}; "
            "it must also give another type, so that a frame can leave the loop"
        )
    if last.gives == last.ports.gives != ANYTHING:
        raise WiringError(
            f"{last.name} gives {type_name(last.gives)}, but {first.name} takes "
            f"{type_name(takes)}, so nothing can go round the loop"
        )


def _fits(gives: tuple[type, ...], takes: tuple[type, ...]) -> bool:
    # A declared type that is wider than the one taken is checked value by value, while running.
    return bool(gives) and all(
        issubclass(kind, takes) or any(issubclass(taken, kind) for taken in takes) for kind in gives
    )


def _check_truth(node: Node) -> None:
    if any(up.ports.gives == ANYTHING for up in node.upstream()):
        return  # an unannotated block may provide anything; each frame is checked when running
    for keyword, wanted in node.ports.asks.items():
        if not node.provider(wanted) and keyword not in node.ports.optional:
            names = ", ".join(up.name for up in node.upstream()) or "there is none"
            raise WiringError(
                f"{node.name} asks for {keyword}: {wanted.__name__}, "
                f"but no block upstream ({names}) gives or attaches it"
            )
