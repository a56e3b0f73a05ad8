"""The simulation, with a record of what became of each user.

source → … → estimator → decoder → pass counter → canceller → scorer, fate recorder
"""

from blocks import Flowgraph, PupeScorer
from blocks.iq.fate_recorder import BurstPassCounter, FateRecorder, PassCounter
from flowgraphs.chains.receiver import wire_receiver
from flowgraphs.chains.sender import wire_sender
from flowgraphs.experiments.running.description import parameter_values
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.tables import Table
from tinsic_dsp import Waveform


def wire_fates(setup: Setup, scenario: Scenario) -> tuple[Flowgraph, PupeScorer, FateRecorder]:
    """The flowgraph, not yet run, and the two blocks that will hold its results."""
    graph = Flowgraph(scenario.seed)
    counter = BurstPassCounter() if setup.has_offsets else PassCounter()
    decoded = wire_receiver(graph, wire_sender(graph, setup, scenario), setup, counter)
    noise = parameter_values(setup, "channel").get("noise", 1.0)
    graph.chain(decoded, scorer := PupeScorer())
    graph.chain(decoded, recorder := FateRecorder(noise))
    return graph, scorer, recorder


def user_fates(
    setup: Setup | Waveform | str,
    scenario: Scenario,
    runner: str = "threads",
    workers: int | None = None,
) -> Table:
    """Simulate, and list each user's slot, gain and SINR, and its pass or why it was lost."""
    if not isinstance(setup, Setup):
        setup = Setup(setup if isinstance(setup, Waveform) else Waveform.load(setup))
    graph, _, recorder = wire_fates(setup, scenario)
    graph.run(runner, workers)
    return Table(recorder.rows)
