"""The TIN-SIC loop: estimator → decoder → canceller, and round again until a frame ends."""

from copy import deepcopy

from blocks.runtime import Block, Flowgraph, Stream
from blocks.runtime.core.plain_loop import PlainLoop
from flowgraphs.roles import RECEIVER_ROLES, Setup, require_kind_of_users


def build_receiver(setup: Setup) -> tuple[Block, ...]:
    """The loop's blocks, in order."""
    for role in RECEIVER_ROLES:
        require_kind_of_users(setup, role)
    return tuple(map(setup.build, RECEIVER_ROLES))


def plain_receiver(setup: Setup) -> PlainLoop:
    """The chosen receiver as a plain call, for trial decoding and for inspection."""
    return PlainLoop(*deepcopy(build_receiver(setup)))


def wire_receiver(graph: Flowgraph, slots: Stream, setup: Setup) -> Stream:
    """Add the loop, which turns a stream of `Slots` into one of `Decoded`."""
    return graph.loop(slots, *build_receiver(setup))
