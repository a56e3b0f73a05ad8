"""The flowgraph: where blocks are wired together, and run."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from blocks.runtime.core.block import Block
from blocks.runtime.core.control import Control
from blocks.runtime.core.errors import WiringError
from blocks.runtime.core.functions import as_block
from blocks.runtime.core.nodes import Node, check_input, close_loop
from blocks.runtime.drawing import draw
from blocks.runtime.notebook import flowgraph_svg
from blocks.runtime.remote.security import Endpoint
from blocks.runtime.runners.report import Report
from blocks.runtime.running import Run
from blocks.runtime.taps import Tap
from tinsic_dsp.errors import InputError

BlockLike = Block | Callable[..., Any]


@dataclass(frozen=True)
class Stream:
    """The output of a chain or a loop. Any number of chains may continue from it."""

    node: Node


class Flowgraph:
    """Blocks joined into chains and feedback loops. Bad wiring is refused as it is made.

    >>> from blocks.runtime.basic import Collect, Feed
    >>> graph = Flowgraph()
    >>> _ = graph.chain(Feed([1, 2, 3]), lambda x: 2 * x, doubled := Collect())
    >>> _ = graph.run()
    >>> doubled.values
    [2, 4, 6]
    """

    def __init__(self, seed: int = 0) -> None:
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"the seed must be a whole number, 0 or more; got {seed!r}")
        self.seed = int(seed)
        self._nodes: list[Node] = []
        self._endpoints: dict[Node, Endpoint] = {}
        self._control: Control | None = None

    def chain(self, first: Stream | BlockLike, *blocks: BlockLike) -> Stream:
        """Join blocks in a row, starting from a source or from an earlier stream."""
        if isinstance(first, Stream):
            nodes = self._build(self._node_of(first), blocks)
            return self._adopt(nodes) if nodes else first
        return self._adopt(self._build(None, (first, *blocks)))

    def loop(
        self, upstream: Stream | BlockLike, *blocks: BlockLike, max_passes: int = 1000
    ) -> Stream:
        """Send each value round `blocks` until the last returns a type the first does not take.

        After `max_passes`, the last block's `give_up` makes the value that leaves.
        """
        if not blocks or max_passes < 1:
            raise WiringError("a loop needs at least one block, and max_passes of at least 1")
        nodes = self._build(self.chain(upstream).node, blocks)
        close_loop(nodes, max_passes)
        return self._adopt(nodes)

    def output_of(self, which: Block | str) -> Stream:
        """The stream that a block gives. The block is given by itself, its role or its name."""
        return Stream(self._node_of(which))

    def tap(
        self,
        where: Stream | Block | str,
        path: str | os.PathLike[str],
        *,
        force: bool = False,
        notes: Mapping[str, Any] | None = None,
    ) -> None:
        """Record the outputs of a block, given by itself, its role or its name, in a file."""
        node, tap = self._node_of(where), Tap(Path(path), force, dict(notes or {}))
        if not node.ports.gives:
            raise WiringError(f"{node.name} is a sink, so it has no output to tap")
        if any(t.path.resolve() == tap.path.resolve() for n in self._nodes for t in n.taps):
            raise InputError(f"two taps write to {path}; give each a file of its own")
        node.taps.append(tap)

    def place(
        self,
        which: Block | str,
        address: str,
        *,
        keys: str | os.PathLike[str] | None = None,
        insecure: bool = False,
    ) -> None:
        """Leave a block's work to the program that serves it at `address`."""
        node = self._node_of(which)
        self._endpoints[node] = Endpoint(address, Path(keys) if keys else None, insecure)
        node.address = address

    def draw(self, style: str = "text") -> str:
        """The graph as "text", or as source for Graphviz ("dot") or Mermaid ("mermaid")."""
        return draw(self._nodes, style)

    def _repr_svg_(self) -> str:
        return flowgraph_svg(self._nodes)

    def run(self, runner: str = "threads", workers: int | None = None) -> Report:
        """Run until the sources end. `workers` is the number of copies of each stateless block.

        Raises BlockError if a block fails, and KeyboardInterrupt on a second Ctrl-C.
        """
        if not self._nodes:
            raise WiringError("the flowgraph is empty; add blocks with chain()")
        run = Run(self._nodes, self._endpoints, self.seed, runner, workers)
        self._control = run.control
        return run.execute()

    def stop(self) -> None:
        """From any thread or block: end the sources, and finish the frames under way."""
        if self._control:
            self._control.stop()

    def _build(self, feeder: Node | None, blocks: tuple[BlockLike, ...]) -> list[Node]:
        """Checked nodes, not yet part of the graph, so that a refusal leaves it as it was."""
        nodes: list[Node] = []
        for block in map(_instance, blocks):
            others = self._nodes + nodes
            if any(other.block is block for other in others):
                raise WiringError(
                    f"this {block.block_name()} is already in the graph; make another"
                )
            name = _unique(block.block_name(), [other.name for other in others])
            stream = _unique(block.role or block.block_name(), [other.stream for other in others])
            feeder = Node(block, name, stream, block.ports(), feeder)
            check_input(feeder)
            nodes.append(feeder)
        return nodes

    def _adopt(self, nodes: list[Node]) -> Stream:
        for node in nodes:
            if node.feeder:
                node.feeder.consumers.append(node)
        self._nodes += nodes
        return Stream(nodes[-1])

    def _node_of(self, which: Stream | Block | str) -> Node:
        for node in self._nodes:
            if which is node.block or which in (Stream(node), node.name, node.stream):
                return node
        if isinstance(which, Stream):
            raise WiringError(f"the stream from {which.node.name} belongs to another flowgraph")
        names = ", ".join(node.stream for node in self._nodes)
        raise InputError(f"the flowgraph has no block {which!r}; it has {names}")


def _instance(block: BlockLike) -> Block:
    if isinstance(block, Block):
        return block
    if isinstance(block, type):
        raise WiringError(f"{block.__name__} is a class; pass an instance, {block.__name__}(...)")
    if not callable(block):
        raise WiringError(f"{block!r:.60} is neither a block nor a function")
    return as_block(block)()


def _unique(name: str, taken: list[str]) -> str:
    earlier = sum(other.partition("#")[0] == name for other in taken)
    return f"{name}#{earlier + 1}" if earlier else name
