"""A channel with shadowing, made by overriding one method of the built-in one.

The command line takes it too:

    tinsic simulate --block channel=examples/custom_channel.py:ShadowedMac --set channel.spread_db=8
"""

import numpy as np

from blocks import RayleighMac, parameter
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tinsic_dsp import Waveform


class ShadowedMac(RayleighMac):
    """Rayleigh fading under log-normal shadowing, which all of a user's hops and antennas share."""

    spread_db: float = parameter(6.0, "Standard deviation of the shadowing, in dB", ge=0)

    def draw_gains(self, rng, shape):
        fading = super().draw_gains(rng, shape)
        spread = self.spread_db * np.log(10) / 10
        # This mean keeps the mean power at 1, so that Eb/N0 keeps its meaning.
        power = rng.lognormal(-(spread**2) / 2, spread, (shape[0], 1, 1))
        return fading * np.sqrt(power)


if __name__ == "__main__":
    for spread_db in (0, 4, 8):
        setup = Setup(
            Waveform.load("paper"),
            blocks={"channel": ShadowedMac},
            settings={"channel": {"spread_db": spread_db}},
        )
        score = simulate(setup, Scenario(users=200, ebn0_db=12, frames=10))
        print(f"{spread_db} dB of shadowing: {score.missed} of {score.sent} messages missed")
