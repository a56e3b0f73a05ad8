"""Running the beginning of a recording through the receiver, and keeping what was seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from blocks import Block, Flowgraph, UserMeter
from blocks.frontend.interference_meter import InterferenceMeter
from blocks.frontend.offset_meter import OffsetMeter
from blocks.runtime.core.plain_loop import PlainLoop
from flowgraphs.chains.front_end import FrontEndOptions, wire_framing
from flowgraphs.chains.receiver import plain_receiver
from flowgraphs.disagreement import Health, advise_spread
from flowgraphs.roles import Setup
from tinsic_dsp.frames import Decoded, Samples, Slots
from tinsic_dsp.frontend.clipping import Clipping
from tinsic_dsp.frontend.survey import Spectrum
from tinsic_dsp.iq import Metadata
from tinsic_dsp.windows import Window

_EXCERPT = 1 << 18


class SampleSurvey(Block):
    """Measures the samples as they were recorded, and keeps the first antenna's first ones."""

    def __post_init__(self) -> None:
        self.spectrum, self.clipping = Spectrum(), Clipping()
        self.excerpt = np.zeros(0, np.complex64)
        self.length = self.finite = self.not_finite = 0
        self.total, self.energy, self.peak = 0j, 0.0, 0.0

    def work(self, piece: Samples) -> None:
        self.spectrum.add(piece.samples)
        self.clipping.add(piece.samples)
        if room := _EXCERPT - len(self.excerpt):
            self.excerpt = np.append(self.excerpt, piece.samples[0, :room])
        values = piece.samples[np.isfinite(piece.samples)].astype(np.complex128)
        self.length += piece.samples.shape[1]
        self.finite += values.size
        self.not_finite += piece.samples.size - values.size
        self.total += values.sum()
        self.energy += np.vdot(values, values).real
        self.peak = max(self.peak, np.abs(values.view(np.float64)).max(initial=0))


class FrameKeeper(Block):
    """Keeps the frames whose numbers are `wanted`, and calls `enough` once they have passed."""

    wanted: range
    enough: Callable[[], None]

    def __post_init__(self) -> None:
        self.frames: list[Slots | Window] = []

    def work(self, slots: Slots | Window) -> None:
        if slots.frame in self.wanted:
            self.frames.append(slots)
        if slots.frame >= self.wanted[-1]:
            self.enough()


@dataclass(frozen=True)
class Examination:
    """The measurements, the frames that were kept, and each one's messages."""

    samples: SampleSurvey
    offsets: OffsetMeter
    frames: list[Slots | Window]
    decoded: list[Decoded]
    receiver: PlainLoop
    interference: InterferenceMeter
    users: UserMeter
    advice: str | None  # on users that disagree


def examine(
    source: Block, metadata: Metadata, setup: Setup, tuning: FrontEndOptions, wanted: range
) -> Examination:
    """Read `source` as far as the frames `wanted`, and decode those."""
    graph, receiver = Flowgraph(), plain_receiver(setup)
    survey, keeper = SampleSurvey(), FrameKeeper(wanted, graph.stop)
    samples = graph.chain(source)
    framed, offsets, interference = wire_framing(graph, samples, setup, metadata, tuning)
    graph.chain(samples, survey)
    graph.chain(framed, keeper)
    graph.chain(samples, (health := Health.of(setup, metadata)).excerpt)
    graph.run(runner="inline")
    survey.clipping.warn()
    decoded = [*map(receiver, keeper.frames)]
    for frame in decoded:
        health.users.work(frame)
    advice = advise_spread(setup, metadata, tuning, health, offsets.moves)
    return Examination(
        survey, offsets, keeper.frames, decoded, receiver, interference, health.users, advice
    )
