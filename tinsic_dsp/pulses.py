"""The root-raised-cosine pulse, and tables of taps that evaluate a filter between samples."""

import math
from collections.abc import Callable

import numpy as np

from tinsic_dsp.arrays import Doubles, Reals

# Rounding a position to one of this many phases leaves an error near -65 dB.
PHASES = 1024


def root_raised_cosine(time: Doubles, rolloff: float) -> Doubles:
    """The pulse of unit energy at `time`, in symbols."""
    # As a sum of sincs, the pulse has none of the 0/0 points of its usual form.
    flat = (1 - rolloff) * np.sinc((1 - rolloff) * time)
    early = np.cos(np.pi * (time + 0.25)) * np.sinc(rolloff * time + 0.25)
    late = np.cos(np.pi * (time - 0.25)) * np.sinc(rolloff * time - 0.25)
    return flat + rolloff * (early + late)


def pulse_reach(rolloff: float) -> int:
    """An even count of symbols, past which the pulse's tails hold under -50 dB of its energy."""
    return 2 * math.ceil(1.7 / rolloff)


def pulse_bank(rolloff: float) -> Reals:
    """The `interpolate` bank that turns symbols into a train of pulses."""
    return tap_bank(
        lambda time: root_raised_cosine(time, rolloff), pulse_reach(rolloff), 2 * PHASES
    )


def tap_bank(response: Callable[[Doubles], Doubles], reach: int, phases: int) -> Reals:
    """Row p holds the taps for a position p / phases past a sample: (phases + 1, taps)."""
    time = np.arange(phases + 1)[:, None] / phases + np.arange(reach - 1, -reach - 1, -1)
    return response(time).astype(np.float32)
