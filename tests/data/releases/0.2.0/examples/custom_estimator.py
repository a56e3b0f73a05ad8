"""An estimator as a plain function, compared with EM on the same frames.

The command line takes it too:

    tinsic compare --b estimator=examples/custom_estimator.py:principal_axis
"""

import numpy as np

from flowgraphs.compare import Side, compare
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Hypotheses, Slots


def principal_axis(slots: Slots) -> Hypotheses:
    """Guess that the strongest user lies along the axis on which the samples spread most."""
    layout = slots.layout
    by_hop = slots.samples.reshape(-1, slots.antennas, layout.hops, layout.hop_symbols)
    # Each symbol becomes a point with a real and an imaginary coordinate for each antenna.
    points = by_hop.transpose(0, 2, 3, 1).copy().view(np.float32)
    _, axes = np.linalg.eigh(points.swapaxes(2, 3) @ points)
    widest = axes[..., -1].copy().view(np.complex64)  # (open, hops, antennas)
    return Hypotheses(slots, widest[:, None])


if __name__ == "__main__":
    waveform = Waveform.load("paper")
    em = Side(Setup(waveform))
    mine = Side(Setup(waveform, blocks={"estimator": principal_axis}))
    gap = compare(em, mine, Scenario(users=300, ebn0_db=10.2, frames=10))
    print(f"PUPE with EM {em.score.pupe:.3f}, with the principal axis {mine.score.pupe:.3f}")
    print(f"difference {gap.pupe:+.3f} ({gap.low:+.3f} to {gap.high:+.3f})")
