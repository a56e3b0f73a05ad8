"""Two set-ups on the same random draws: the difference in their errors, and the cost of each."""

from dataclasses import dataclass, field

from blocks import Flowgraph
from blocks.iq.pupe_scorer import score_frame
from flowgraphs.chains.receiver import wire_receiver
from flowgraphs.chains.sender import wire_sender
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from tinsic_dsp.frames import Bursts, Decoded
from tinsic_dsp.paired import Difference, paired_difference
from tinsic_dsp.scoring import Score


@dataclass
class Side:
    """One of the two set-ups, and what it has scored in each frame."""

    setup: Setup
    frames: list[Score] = field(default_factory=list)
    cpu_seconds_per_frame: float = 0.0  # inside the blocks, so the runner's own work is left out
    interrupted: bool = False

    @property
    def score(self) -> Score:
        """The total over the frames."""
        return sum(self.frames, Score())

    def run(self, scenario: Scenario, runner: str, workers: int | None, limit: int | None) -> None:
        """Simulate, and end the source early once `limit` frames are scored."""
        graph = Flowgraph(scenario.seed)

        def count(decoded: Decoded, *, sent: Bursts) -> None:
            self.frames.append(score_frame(decoded, sent))
            if len(self.frames) == limit:
                graph.stop()

        slots = wire_sender(graph, self.setup, scenario)
        graph.chain(wire_receiver(graph, slots, self.setup), count)
        report = graph.run(runner, workers)
        cpu_seconds = sum(block.cpu_seconds for block in report.blocks)
        self.cpu_seconds_per_frame = cpu_seconds / max(len(self.frames), 1)
        self.interrupted = report.interrupted


def compare(
    a: Side, b: Side, scenario: Scenario, runner: str = "threads", workers: int | None = None
) -> Difference:
    """Run both sides, and return B's PUPE minus A's. After Ctrl-C, the frames so far count."""
    for side in (a, b):
        _warm_up(side.setup, scenario)
    a.run(scenario, runner, workers, limit=None)
    if a.frames:
        b.run(scenario, runner, workers, limit=len(a.frames))
    pairs = min(len(a.frames), len(b.frames))
    del a.frames[pairs:], b.frames[pairs:]
    return paired_difference(a.frames, b.frames)


def _warm_up(setup: Setup, scenario: Scenario) -> None:
    """Run one frame, so that loading the kernels is charged to neither side."""
    trial = Side(setup)
    trial.run(scenario, "inline", None, limit=1)
    if trial.interrupted:
        raise KeyboardInterrupt
