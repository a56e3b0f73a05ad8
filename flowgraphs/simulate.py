"""The whole chain, from random messages to a count of the errors.

    source → scheduler → channel → estimator → decoder → canceller → scorer
                                       ↑                     │
                                       └─ until a frame ends ┘

Run as a script, this file takes the options of `tinsic simulate`.
"""

from blocks import Flowgraph, PupeScorer
from blocks.runtime import Stream
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from tinsic_dsp.scoring import Score


def wire(setup: Setup, scenario: Scenario) -> tuple[Flowgraph, PupeScorer]:
    """The flowgraph, not yet run, and the block that will hold its result."""
    graph = Flowgraph(scenario.seed)
    slots = wire_sender(graph, setup, scenario)
    decoded = wire_receiver(graph, slots, setup)
    graph.chain(decoded, scorer := PupeScorer())
    return graph, scorer


def wire_sender(graph: Flowgraph, setup: Setup, scenario: Scenario) -> Stream:
    """Add the users and their channel, which give a stream of `Slots`."""
    return graph.chain(
        setup.build("source", **scenario.source_options),
        setup.build("scheduler"),
        setup.build("channel", **scenario.channel_options),
    )


def wire_receiver(graph: Flowgraph, slots: Stream, setup: Setup) -> Stream:
    """Add the TIN-SIC loop, which turns a stream of `Slots` into one of `Decoded`."""
    return graph.loop(
        slots, setup.build("estimator"), setup.build("decoder"), setup.build("canceller")
    )


def simulate(
    setup: Setup, scenario: Scenario, runner: str = "threads", workers: int | None = None
) -> Score:
    """Run the chain and count its errors. After Ctrl-C, the score holds the frames so far."""
    graph, scorer = wire(setup, scenario)
    graph.run(runner, workers)
    return scorer.score


if __name__ == "__main__":
    from flowgraphs.cli.main import run_script

    run_script("simulate")
