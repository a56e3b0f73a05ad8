"""`OffsetMac` with each other kind of fading. Any subclass of `RayleighMac` combines so."""

import numpy as np

from blocks.channels.fading import AwgnMac, RicianMac, StaticMac
from blocks.channels.offset_mac import OffsetMac
from blocks.runtime import parameter
from tinsic_dsp.arrays import Complexes
from tinsic_dsp.layout import Layout


class StaticOffsetMac(OffsetMac, StaticMac):
    """Users with their own offsets, whose fade is the same in every hop."""


class RicianOffsetMac(OffsetMac, RicianMac):
    """Users with their own offsets and a direct path."""


class AwgnOffsetMac(OffsetMac, AwgnMac):
    """Users with their own offsets, and no fading."""


class CleanOffsetChannel(OffsetMac):
    """Users with their own offsets, each of power 1, with no fading and no noise."""

    noise: float = parameter(0.0, "Noise power added, which is always none", ge=0, le=0)

    def draw_gains(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
        """Gains of 1."""
        return np.ones(shape, np.complex64)

    def symbol_power(self, layout: Layout) -> float:
        """Always 1."""
        return 1.0
