"""Which branches of a fork stay in the list.

Each lane offers two: `kept` is its metric as it stands, and `flipped` is that of its alternative,
which is no smaller. Kept branches that survive stay in their lanes, and flipped ones take the freed
lanes.
"""

from typing import Any

from numba.cpython.unsafe.numbers import leading_zeros

from tinsic_dsp.compiling import subkernel
from tinsic_dsp.polar.lanes.arithmetic import count, either, filled, largest, smallest
from tinsic_dsp.polar.lanes.shuffles import lowest_lanes

DEAD = 32767  # the metric of a lane that holds no path


@subkernel
def contested_range(kept: Any, flipped: Any) -> tuple[int, int]:
    """The best flipped metric and the worst kept one. Only branches between them are in doubt."""
    return smallest(flipped), largest((kept + 1) & DEAD) - 1


@subkernel
def best_branches(kept: Any, flipped: Any, low: int, high: int, list_size: int) -> tuple[Any, Any]:
    """The lanes of a full list that are freed, and those whose flipped branch survives.

    This is a radix selection on the metrics minus `low`. Each binary digit, from the highest down,
    splits the branches in doubt, and either the better part is sure or the worse part is out. No
    vector operation has to wait for a count. Ties go to kept branches, and then to low lanes.
    """
    alive = kept < DEAD
    sure, possible = kept < low, alive
    sure_flips, possible_flips = flipped < low, flipped < high
    kept, flipped = kept - low, flipped - low
    digits = 64 - leading_zeros(max(high - low, 0) | 255)
    digit = filled(kept, 1 << (digits - 1))
    for _ in range(digits):
        trial = sure | (possible & ((kept & digit) == 0))
        trial_flips = sure_flips | (possible_flips & ((flipped & digit) == 0))
        enough = count(trial) + count(trial_flips) >= list_size
        sure, possible = either(enough, sure, trial), either(enough, trial, possible)
        sure_flips = either(enough, sure_flips, trial_flips)
        possible_flips = either(enough, trial_flips, possible_flips)
        digit = digit >> 1
    room = list_size - count(sure_flips)
    stays = sure | lowest_lanes(possible & ~sure, room - count(sure))
    tied_flips = lowest_lanes(possible_flips & ~sure_flips, max(room - count(possible), 0))
    return alive & ~stays, sure_flips | tied_flips
