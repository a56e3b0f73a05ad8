"""The quasi-static Rayleigh fading multiple-access channel."""

import math

import numpy as np

from blocks.runtime import Block, parameter
from tinsic_dsp.arrays import Complexes
from tinsic_dsp.channel import complex_normal, superpose, symbol_power
from tinsic_dsp.frames import Bursts, Fading, Slots
from tinsic_dsp.layout import MAX_ANTENNAS


class RayleighMac(Block):
    """Adds the users of each slot, each through its own fade: y = √P·Σ hᵢxᵢ + z.

    Gains h and noise z are CN(0, 1). A gain is independent for each user, hop and antenna, and
    P = Eb/N0 · payload_bits / slot_symbols.
    """

    role = "channel"
    stateless = True
    attaches = (Fading,)

    ebn0_db: float = parameter(10.0, "Mean energy per payload bit over N0, in dB", ge=-100, le=200)
    antennas: int = parameter(1, "Receive antennas", ge=1, le=MAX_ANTENNAS)
    noise: float = parameter(1.0, "Noise power added, in units of N0", ge=0, le=1e12)

    def work(self, bursts: Bursts) -> Slots:
        """Pass one frame through the channel."""
        layout, (users, payload_bits) = bursts.layout, bursts.payloads.shape
        amplitude = math.sqrt(symbol_power(self.ebn0_db, payload_bits, layout.slot_symbols))
        shape = (users, layout.hops, self.antennas)
        fading = Fading(amplitude * self.draw_gains(self.rng(bursts.frame), shape))
        self.attach(fading)
        # The noise has a stream of its own, so that two kinds of fading can be compared on it.
        air = complex_normal(self.rng(bursts.frame, 1), (self.antennas, layout.frame_symbols))
        air *= math.sqrt(self.noise)
        air[:, : layout.busy_symbols] += layout.scatter(superpose(bursts, fading.gains))
        return Slots.from_air(bursts.frame, layout, air)

    def draw_gains(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
        """Gains of mean power 1, shaped (users, hops, antennas). Override it for other fading."""
        return complex_normal(rng, shape)
