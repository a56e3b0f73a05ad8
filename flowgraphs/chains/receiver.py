"""The TIN-SIC loop: estimator → decoder → canceller, and round again until a frame ends."""

from copy import copy, deepcopy
from dataclasses import replace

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
    # A block that was given ready also runs in the flowgraph, so this loop needs its own.
    ready = {role: _twin(block) for role, block in setup.blocks.items() if isinstance(block, Block)}
    return PlainLoop(*build_receiver(replace(setup, blocks={**setup.blocks, **ready})))


def _twin(block: Block) -> Block:
    try:
        return deepcopy(block)
    except TypeError:  # it holds a lock or a handle, which the two then share
        return copy(block)


def wire_receiver(graph: Flowgraph, slots: Stream, setup: Setup, *meters: Block) -> Stream:
    """Add the loop, which turns `Slots` into `Decoded`. Any `meters` go before the canceller."""
    *decoding, canceller = build_receiver(setup)
    return graph.loop(slots, *decoding, *meters, canceller)
