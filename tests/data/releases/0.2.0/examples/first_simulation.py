"""Wire the paper's chain by hand, and measure its error rate with 300 users."""

from blocks import (
    EmCsiEstimator,
    Flowgraph,
    PolarSclDecoder,
    PupeScorer,
    RayleighMac,
    SicCanceller,
    SlotScheduler,
    UserSource,
)
from tinsic_dsp import Waveform

waveform = Waveform.load("paper")

graph = Flowgraph(seed=1)
slots = graph.chain(
    UserSource(waveform, users=300, frames=20),
    SlotScheduler(waveform),
    RayleighMac(ebn0_db=10.2),
)
decoded = graph.loop(
    slots, EmCsiEstimator(), PolarSclDecoder(waveform, list_size=64), SicCanceller(waveform)
)
graph.chain(decoded, scorer := PupeScorer())

print(graph.draw())
graph.run()

low, high = scorer.score.pupe_interval()
print(f"PUPE {scorer.score.pupe:.3f} ({low:.3f} to {high:.3f}) over {scorer.score.sent} messages")
