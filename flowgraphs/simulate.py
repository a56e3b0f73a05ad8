"""The whole chain, from random messages to a count of the errors.

    source → scheduler → channel → estimator → decoder → canceller → scorer
                                       ↑                     │
                                       └─ until a frame ends ┘

Run as a script, this file takes the options of `tinsic simulate`.
"""

from blocks import Flowgraph, PupeScorer
from flowgraphs.chains.receiver import wire_receiver
from flowgraphs.chains.sender import wire_sender
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.script import run_as_script
from tinsic_dsp.scoring import Score

__all__ = ["simulate", "wire", "wire_receiver", "wire_sender"]


def wire(setup: Setup, scenario: Scenario) -> tuple[Flowgraph, PupeScorer]:
    """The flowgraph, not yet run, and the block that will hold its result."""
    graph = Flowgraph(scenario.seed)
    slots = wire_sender(graph, setup, scenario)
    decoded = wire_receiver(graph, slots, setup)
    graph.chain(decoded, scorer := PupeScorer())
    return graph, scorer


def simulate(
    setup: Setup, scenario: Scenario, runner: str = "threads", workers: int | None = None
) -> Score:
    """Run the chain and count its errors. After Ctrl-C, the score holds the frames so far."""
    graph, scorer = wire(setup, scenario)
    graph.run(runner, workers)
    return scorer.score


if __name__ == "__main__":
    run_as_script("simulate")
