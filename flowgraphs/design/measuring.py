"""A design through the real receiver, for a given amount of work."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import wire
from tinsic_dsp import Waveform
from tinsic_dsp.design.goal import Goal
from tinsic_dsp.design.ranking import Candidate
from tinsic_dsp.scoring import Score

# From a description, a total and a function that says how much is done, to a display of them.
Progress = Callable[[str, float, Callable[[], float]], AbstractContextManager[object]]

# Work is counted in messages of 1,024 symbols over one or two hops. More hops need more decodes for
# their signs. These were measured as CPU time.
_UNIT_SYMBOLS = 1024
_WORK_BY_HOPS = {1: 1.0, 2: 1.0, 4: 2.8, 8: 12.0}
_WORK_OF_A_SLOT = 0.5
_LEAST_WORK = 1.0  # of a message, since a short code does not make the rest of the chain faster
_FEWEST_FRAMES = 2


def no_progress(*_: object) -> AbstractContextManager[object]:
    """A `Progress` that shows nothing."""
    return nullcontext()


@dataclass(frozen=True)
class Measurement:
    """The `score` of one run at `ebn0_db`, and the Eb/N0 that it implies for the target PUPE.

    That is `needed_db`, with the 95% interval from `low_db` to `high_db`. An end that the run
    cannot give is infinite.
    """

    ebn0_db: float
    seed: int
    score: Score
    needed_db: float
    low_db: float
    high_db: float


@dataclass(frozen=True)
class Bench:
    """Runs candidates for one goal."""

    goal: Goal
    workers: int | None
    progress: Progress

    def measure(
        self, candidate: Candidate, waveform: Waveform, ebn0_db: float, work: float, seed: int
    ) -> Measurement:
        """Run at `ebn0_db`, and shift the model's curve until it passes through the result."""
        users, ebn0_db = self.goal.users, round(ebn0_db, 2)
        frames = max(math.ceil(work / _work_of_a_frame(waveform, users)), _FEWEST_FRAMES)
        graph, scorer = wire(Setup(waveform), Scenario(users, ebn0_db, frames, seed))
        with self.progress("Frames", frames, lambda: scorer.score.frames):
            if graph.run("threads", self.workers).interrupted:
                raise KeyboardInterrupt
        score, target = scorer.score, self.goal.target_pupe
        # No curve passes through 0, so a run with no miss counts half a miss, or else the target.
        pupe = score.pupe or min(0.5 / score.sent, target)
        on_target = ebn0_db + candidate.ebn0_db(target)
        needs = (on_target - candidate.ebn0_db(at) for at in (pupe, *score.pupe_interval()))
        return Measurement(ebn0_db, seed, score, *needs)


def _work_of_a_frame(waveform: Waveform, users: int) -> float:
    # A decode takes as long for a punctured code as for its mother code.
    symbols = waveform.polar_code("design").matching.mother_length
    size = max(symbols / _UNIT_SYMBOLS, _LEAST_WORK) * _WORK_BY_HOPS[waveform.hops]
    return size * (users + _WORK_OF_A_SLOT * waveform.slots)
