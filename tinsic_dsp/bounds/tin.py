"""The baseline with no slots and no cancellation: treat every other user as noise."""

import math

import numpy as np
from scipy.optimize import brentq

from tinsic_dsp.bounds.projection import decoding_thresholds
from tinsic_dsp.bounds.system import System, check_users

_PAPER = System()


def tin_db(users: int, system: System = _PAPER) -> float:
    """The Eb/N0 at which E[p*] meets the target when all users fill the frame; may be infinite.

    Under Rayleigh fading, the SINR passes a threshold X with probability e^(-X/P) / (1+X)^(K-1).
    """
    check_users(users)
    thresholds = decoding_thresholds(system.payload_bits, system.frame_symbols)
    survives_others = np.exp(-(users - 1) * np.log1p(thresholds))

    def spare(inverse_power: float) -> float:
        success = np.mean(np.exp(-thresholds * inverse_power) * survives_others)
        return float(system.pupe - (1 - success))

    if spare(0.0) <= 0:
        return math.inf
    return system.ebn0_db(1 / brentq(spare, 0.0, 10 / thresholds[0]))
