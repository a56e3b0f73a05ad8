"""One batch of frames through the simulation flowgraph. This is all that a worker does."""

import math
from dataclasses import replace

import numpy as np

from blocks.iq.pupe_scorer import PupeScorer
from blocks.runtime import Block, BlockError, Flowgraph, parameter
from flowgraphs.chains.receiver import wire_receiver
from flowgraphs.chains.sender import wire_sender
from flowgraphs.experiments.estimates.points import Point
from flowgraphs.experiments.results.rows import ResultRow
from flowgraphs.experiments.running.experiment import Experiment
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import wire
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Bursts


class SlotQuota(Block):
    """Lets only the first `users` of each slot send.

    Thinning a larger crowd works with any access rule, also one that hashes the payload.
    """

    stateless = True

    users: int = parameter(doc="Users to keep in each slot", ge=1)

    def work(self, bursts: Bursts) -> Bursts:
        crowds = np.bincount(bursts.slot, minlength=bursts.layout.slots)
        if crowds.min() < self.users:
            raise InputError(
                f"the scheduler left slot {crowds.argmin()} short of {self.users} users; "
                "fixed users per slot, and mixing, need one that fills all slots alike"
            )
        firsts = np.cumsum(crowds) - crowds
        places = (firsts[:, None] + np.arange(self.users)).ravel()
        kept = np.argsort(bursts.slot, kind="stable")[places]
        arrays = (item for item in vars(bursts).items() if isinstance(item[1], np.ndarray))
        return replace(bursts, **{name: per_user[kept] for name, per_user in arrays})


def run_batch(experiment: Experiment, point: Point, frames: range) -> ResultRow:
    """Simulate `frames` at `point`."""
    setup, scenario = experiment.setup_here(), _scenario(experiment, point, frames)
    if point.per_slot and not setup.waveform.is_slotted:
        raise InputError("an unslotted waveform has no slots to fill; sweep over `users`")
    quota = [SlotQuota(point.per_slot)] if point.per_slot else []

    graph = Flowgraph(scenario.seed)
    slots = wire_sender(graph, setup, scenario, quota)
    graph.chain(wire_receiver(graph, slots, setup), scorer := PupeScorer())
    if graph.run(experiment.runner).interrupted:
        raise KeyboardInterrupt

    if scorer.score.frames != len(frames):
        raise BlockError(
            f"{scorer.score.frames} frames came through when {len(frames)} were asked for; "
            "in a sweep, the source must send `frames` frames and every block must pass them on"
        )
    return ResultRow(experiment.origin, point, frames.start, scorer.score)


def _scenario(experiment: Experiment, point: Point, frames: range) -> Scenario:
    """The traffic that the source and the channel are given."""
    origin = experiment.origin
    users, seed = point.users, origin.seed
    if point.per_slot:
        # So many that a slot falls short less than once in 10¹⁰ times.
        users = math.ceil((math.sqrt(point.per_slot) + 4) ** 2) * origin.slots
        # Mixing adds the orders' variances, so each order needs draws of its own.
        seed = int(np.random.SeedSequence([seed, point.per_slot]).generate_state(1, np.uint64)[0])
    return Scenario(users, point.ebn0_db, len(frames), seed, origin.antennas, frames.start)


def check_point(experiment: Experiment, point: Point) -> None:
    """Refuse a point that the blocks would refuse, before any work is done."""
    wire(experiment.setup_here(), _scenario(experiment, point, range(1)))
