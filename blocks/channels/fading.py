"""Other kinds of fading. Each has mean power 1, and the noise of `RayleighMac` for one seed."""

import numpy as np

from blocks.rayleigh_mac import RayleighMac
from blocks.runtime import parameter
from tinsic_dsp.arrays import Complexes
from tinsic_dsp.channel import complex_normal


class StaticMac(RayleighMac):
    """Rayleigh fading that is static for the whole frame, so that hopping brings no diversity."""

    def draw_gains(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
        """One gain for each user and antenna, repeated over the hops."""
        users, _, antennas = shape
        return np.broadcast_to(complex_normal(rng, (users, 1, antennas)), shape)


class RicianMac(RayleighMac):
    """A direct path beside the scattered ones: h = (√K·e^(jθ) + CN(0, 1)) / √(K + 1).

    The phase θ is uniform for each user and antenna, and the same in every hop.
    """

    k_factor: float = parameter(
        4.0, "K, direct over scattered power, as a ratio; 0 is Rayleigh", ge=0, le=1e12
    )

    def draw_gains(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
        """The scattered part is the draw that `RayleighMac` makes."""
        scattered, direct = complex_normal(rng, shape), _phasors(rng, shape)
        gains = (np.sqrt(self.k_factor) * direct + scattered) / np.sqrt(self.k_factor + 1)
        return np.asarray(gains, np.complex64)


class AwgnMac(RayleighMac):
    """The Gaussian multiple-access channel: no fading, and every gain is 1."""

    random_phase: bool = parameter(False, "Turn each user's gain by a uniform phase")

    def draw_gains(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
        """Gains of magnitude 1."""
        return _phasors(rng, shape) if self.random_phase else np.ones(shape, np.complex64)


def _phasors(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    users, _, antennas = shape
    phasors = np.exp(2j * np.pi * rng.random((users, 1, antennas)))
    return np.broadcast_to(phasors.astype(np.complex64), shape)
