"""The model's constants, by the number of hops. They were fitted to the real receiver.

The fit used 27 operating points with 1 to 1,500 users, slots of 512 to 2,048 symbols and 100 bits.
The constants for eight hops are extrapolated from one short run, and the real runs correct them.
"""

import math

from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.design.model import Threshold
from tinsic_dsp.design.shapes import CRCS
from tinsic_dsp.layout import Layout

# T per bit of payload and CRC. Each hop adds a gain that the receiver has to guess.
_NATS_PER_BIT = {1: 0.68, 2: 0.718, 4: 0.79, 8: 1.1}
_CROWD_GAIN = {1: 0.0, 2: 0.06, 4: 0.06, 8: 0.0}
# σ² per bit. The normal approximation gives 2·ln 2 at a low SNR, and less at ours. It was not
# fitted: with it, one T serves all loads.
_VARIANCE_PER_BIT = 1.06
# False alarms per message, times 2 to the power of the CRC's length.
_FALSE_ALARMS = {1: 0.25, 2: 3.0, 4: 12.0, 8: 150.0}
_FALSE_ALARM_MARGIN = 2.5  # so that a run of 10,000 messages seldom exceeds a limit of 10⁻³


def threshold_for(layout: Layout, crc: Crc) -> Threshold:
    """What a user needs in this frame, with this CRC."""
    bits, hops = layout.payload_bits + crc.bits, layout.hops
    return Threshold(
        _NATS_PER_BIT[hops] * bits, math.sqrt(_VARIANCE_PER_BIT * bits), _CROWD_GAIN[hops]
    )


def shortest_crc(layout: Layout, false_alarm_rate: float) -> Crc:
    """The shortest CRC that is expected to keep the false alarms well under this rate."""
    bits = math.log2(_FALSE_ALARM_MARGIN * _FALSE_ALARMS[layout.hops] / false_alarm_rate)
    return next((crc for crc in CRCS if crc.bits >= bits), CRCS[-1])
