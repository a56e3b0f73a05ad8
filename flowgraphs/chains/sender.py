"""From messages to what the antennas receive: source → scheduler → channel."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from blocks import UserSource
from blocks.runtime import Block, Flowgraph, Stream
from flowgraphs.roles import Setup, require_kind_of_users
from flowgraphs.scenario import Scenario
from tinsic_dsp import Waveform


def wire_users(graph: Flowgraph, setup: Setup, scenario: Scenario) -> Stream:
    """Add the users, who give a stream of `Bursts`."""
    return graph.chain(setup.build("source", **scenario.source_options), setup.build("scheduler"))


def build_channel(
    setup: Setup, scenario: Scenario, options: Mapping[str, Any] | None = None
) -> Block:
    """The channel, which is offered `options` beside the scenario's."""
    require_kind_of_users(setup, "channel")
    return setup.build("channel", **scenario.channel_options, **(options or {}))


def wire_sender(
    graph: Flowgraph, setup: Setup, scenario: Scenario, before_channel: Sequence[Block] = ()
) -> Stream:
    """Add the users and their channel, which give what the receiver takes."""
    bursts = wire_users(graph, setup, scenario)
    return graph.chain(bursts, *before_channel, build_channel(setup, scenario))


def waveform_as_sent(setup: Setup) -> Waveform:
    """The waveform for a recording to carry. It is renamed if the source has its own encoder."""
    waveform, kind = setup.waveform, setup.block_class("source")
    if not issubclass(kind, UserSource) or kind.encode is UserSource.encode:
        return waveform
    logging.getLogger(__name__).warning(
        "%s has its own encoder, which the recording cannot describe, so the receiver must be told "
        "the decoder; a code from register_code() is recorded whole",
        kind.__name__,
    )
    return replace(waveform, name=f"{waveform.name} with the encoder of {kind.__name__}")
