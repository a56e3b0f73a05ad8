"""From messages to what the antennas receive: source → scheduler → channel."""

from collections.abc import Mapping, Sequence
from typing import Any

from blocks.runtime import Block, Flowgraph, Stream
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario


def wire_users(graph: Flowgraph, setup: Setup, scenario: Scenario) -> Stream:
    """Add the users, who give a stream of `Bursts`."""
    return graph.chain(setup.build("source", **scenario.source_options), setup.build("scheduler"))


def build_channel(
    setup: Setup, scenario: Scenario, options: Mapping[str, Any] | None = None
) -> Block:
    """The channel, which is offered `options` beside the scenario's."""
    return setup.build("channel", **scenario.channel_options, **(options or {}))


def wire_sender(
    graph: Flowgraph, setup: Setup, scenario: Scenario, before_channel: Sequence[Block] = ()
) -> Stream:
    """Add the users and their channel, which give what the receiver takes."""
    bursts = wire_users(graph, setup, scenario)
    return graph.chain(bursts, *before_channel, build_channel(setup, scenario))
