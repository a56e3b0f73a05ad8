"""Truth that goes straight from the block that provides it to the one that asks for it.

It would otherwise be copied into and out of every process in between. A shortcut needs the blocks
in between to give one value for each, so that the n-th truth belongs to the n-th value.
"""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from blocks.runtime.core.nodes import Node
from blocks.runtime.runners.edges import Parcel
from blocks.runtime.runners.worker import Envelope


class Shortcut(NamedTuple):
    """One kind of truth, and the two ends of its way."""

    provider: Node
    asker: Node
    kind: type


def find_shortcuts(nodes: Sequence[Node], far: Collection[Node]) -> Iterator[Shortcut]:
    """The shortcuts to nodes whose input crosses a socket, as it does to and from those `far`."""
    if any(node.taps for node in nodes):  # a tap records the truth beside each value
        return
    for asker in nodes:
        if asker.loop or not (asker in far or asker.feeder in far):
            continue
        for kind in dict.fromkeys(asker.ports.asks.values()):
            provider, upstream = asker.provider(kind), list(asker.upstream())
            if provider and not provider.loop:
                between = upstream[: upstream.index(provider)]
                if between and all(_only_passes_on(kind, node) for node in between):
                    yield Shortcut(provider, asker, kind)


def _only_passes_on(kind: type, node: Node) -> bool:
    return not (node.ports.streams or node.has_last_outputs or issubclass(kind, node.ports.gives))


def carried(node: Node, shortcuts: Collection[Shortcut]) -> tuple[type, ...]:
    """The ground truth that a node must still pass on with its outputs."""
    if not shortcuts:
        return node.carried()
    passed = {(asker, kind) for provider, asker, kind in shortcuts if provider in node.upstream()}
    asked = [(later, kind) for later in node.downstream() for kind in later.ports.asks.values()]
    return tuple(dict.fromkeys(kind for later, kind in asked if (later, kind) not in passed))


class Handover:
    """A shortcut within one process. Its truth is there before the value, so nobody waits."""

    def __init__(self, kind: type) -> None:
        self.taken = self.peak = 0
        self._kind = kind
        self._waiting: deque[Envelope] = deque()

    def put(self, envelope: Envelope) -> None:
        truth = {kind: value for kind, value in envelope.truth.items() if kind is self._kind}
        self._waiting.append(Envelope(None, truth))

    def end(self) -> None:
        pass

    def get(self) -> Parcel:
        return Parcel(0, 0, self._waiting.popleft())
