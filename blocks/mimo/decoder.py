"""List decoding of bursts whose payloads chose their pilots."""

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE
from tinsic_dsp.receiver.decoding.pilots import PilotListDecoder


class PilotDecoder(Block):
    """List-decodes every hypothesis under the cover of its pilot, which gives the other bits.

    If the estimator does not name the pilots, it finds each in the equalised symbols. A codeword
    must pass the CRC and fit the residual at all antennas better than chance.
    """

    role = "decoder"
    stateless = True

    waveform: Waveform = parameter(doc="The code and the pilots")
    list_size: int = parameter(256, "Paths kept: a power of two from 1 to 256")
    min_evidence: float | None = parameter(
        MIN_EVIDENCE, "Likelihood test, in nats; None leaves it to the CRC", ge=-1e6, le=1e6
    )

    def __post_init__(self) -> None:
        self.waveform.pilot_book(self.block_name())
        self._decoder = PilotListDecoder(self.waveform, self.list_size, self.min_evidence)

    def work(self, hypotheses: Hypotheses) -> Words:
        """Decode all open slots of a frame."""
        return self._decoder.decode(hypotheses)
