"""QPSK in slots of half the length, received through an estimator of our own.

The built-in estimator rests on BPSK and refuses this waveform. The decoder and the canceller take
any modulation, so only the estimator has to be written.
"""

from dataclasses import replace

import numpy as np

from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tinsic_dsp import Modulation, Waveform
from tinsic_dsp.frames import Hypotheses, Slots


def fourth_power(slots: Slots, angles: int = 4) -> Hypotheses:
    """Every QPSK symbol has x⁴ = -1, so the mean of -y⁴ shows four times the strongest phase.

    That leaves four rotations open, which the decoder tries. One antenna and one hop only.
    """
    phase = np.angle(-np.mean(slots.samples[:, 0] ** 4, axis=1)) / 4
    offsets = np.pi / 2 * np.arange(angles) / angles  # in a crowd, the first is often wrong
    weights = np.exp(1j * (phase[:, None] + offsets))
    return Hypotheses(slots, weights[:, :, None, None])  # (open, hypotheses, hops, antennas)


if __name__ == "__main__":
    paper = Waveform.load("paper")
    qpsk = replace(paper, name="qpsk", modulation=Modulation("qpsk"), slots=2 * paper.slots)
    for setup in (Setup(paper), Setup(qpsk, blocks={"estimator": fourth_power})):
        score = simulate(setup, Scenario(users=200, ebn0_db=12, frames=5))
        print(f"{setup.waveform.name}: {score.missed} of {score.sent} messages missed")
