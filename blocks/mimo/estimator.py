"""Channel estimation from pilots that the payloads chose."""

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Hypotheses, Slots
from tinsic_dsp.receiver.estimation.pilot_search import FALSE_PILOTS
from tinsic_dsp.receiver.estimation.pilots import ITERATIONS, estimate_from_pilots


class PilotEstimator(Block):
    """Finds the pilots in each slot, and offers one hypothesis for each.

    It learns all channels together, from the pilots, the decoded users and the soft symbols of the
    others. It is told neither the number of users nor the noise level.
    """

    role = "estimator"
    stateless = True

    waveform: Waveform = parameter(doc="The pilots to look for")
    iterations: int = parameter(ITERATIONS, "Steps of learning from soft symbols", ge=0, le=100)
    false_pilots: float = parameter(
        FALSE_PILOTS, "Pilots that noise alone may give per slot", ge=1e-9, le=100
    )

    def __post_init__(self) -> None:
        self.waveform.pilot_book(self.block_name())

    def work(self, slots: Slots) -> Hypotheses:
        """Estimate in all open slots of a frame."""
        return estimate_from_pilots(slots, self.waveform, self.iterations, self.false_pilots)
