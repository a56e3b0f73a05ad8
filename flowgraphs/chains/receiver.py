"""The TIN-SIC loop: estimator → decoder → canceller, and round again until a frame ends."""

from blocks.runtime import Block, Flowgraph, Stream
from flowgraphs.roles import RECEIVER_ROLES, Setup


def build_receiver(setup: Setup) -> tuple[Block, ...]:
    """A new copy of each of the loop's blocks."""
    return tuple(map(setup.build, RECEIVER_ROLES))


def wire_receiver(graph: Flowgraph, slots: Stream, setup: Setup) -> Stream:
    """Add the loop, which turns a stream of `Slots` into one of `Decoded`."""
    return graph.loop(slots, *build_receiver(setup))
