"""From messages to a recording or a live stream.

    source → scheduler → channel → serializer → pulse shaping, impairments → sink
                 └→ truth file

Run as a script, this file takes the options of `tinsic transmit`.
"""

from collections.abc import Sequence

from blocks import Block, Flowgraph
from blocks.iq.meters import BurstCounter
from blocks.iq.slot_serializer import SlotSerializer
from flowgraphs.backend import BackEnd
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario


def wire(
    setup: Setup, scenario: Scenario, back_end: BackEnd, sink: Block, truth: Sequence[Block] = ()
) -> tuple[Flowgraph, BurstCounter]:
    """The flowgraph, not yet run. The `truth` sinks are given what each frame's users send."""
    graph = Flowgraph(scenario.seed)
    bursts = graph.chain(setup.build("source", **scenario.source_options), setup.build("scheduler"))
    channel = setup.build("channel", **scenario.channel_options, **back_end.channel_options)
    graph.chain(bursts, channel, SlotSerializer(), *back_end.blocks, sink)
    for witness in (*truth, counter := BurstCounter()):
        graph.chain(bursts, witness)
    return graph, counter


if __name__ == "__main__":
    from flowgraphs.cli.main import run_script

    run_script("transmit")
