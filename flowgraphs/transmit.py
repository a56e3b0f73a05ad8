"""From messages to a recording or a live stream.

    source → scheduler → channel → serializer → pulse shaping, impairments → sink
                 └→ truth file

Run as a script, this file takes the options of `tinsic transmit`.
"""

from collections.abc import Sequence

from blocks import Block, Flowgraph
from blocks.iq.meters import BurstCounter
from blocks.iq.slot_serializer import SlotSerializer
from flowgraphs.chains.impairments import BackEnd
from flowgraphs.chains.sender import build_channel, wire_users
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.script import run_as_script


def wire(
    setup: Setup, scenario: Scenario, back_end: BackEnd, sink: Block, truth: Sequence[Block] = ()
) -> tuple[Flowgraph, BurstCounter]:
    """The flowgraph, not yet run. The `truth` sinks are given what each frame's users send."""
    graph = Flowgraph(scenario.seed)
    bursts = wire_users(graph, setup, scenario)
    channel = build_channel(setup, scenario, back_end.channel_options)
    serializer = [] if setup.has_offsets else [SlotSerializer()]
    graph.chain(bursts, channel, *serializer, *back_end.blocks, sink)
    for witness in (*truth, counter := BurstCounter()):
        graph.chain(bursts, witness)
    return graph, counter


if __name__ == "__main__":
    run_as_script("transmit")
