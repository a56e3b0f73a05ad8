"""List decoding with the other users treated as noise."""

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE
from tinsic_dsp.receiver.decoding.tin import TinDecoder


class PolarSclDecoder(Block):
    """List-decodes each slot under one hypothesis after another, until a codeword is accepted.

    A codeword must pass the CRC, lie in the slot that its hash names if the waveform says so, and
    fit the samples e^min_evidence times better than the best codeword would by chance.
    """

    role = "decoder"
    stateless = True

    waveform: Waveform = parameter(doc="The code to decode")
    list_size: int = parameter(64, "Paths kept: a power of two from 1 to 256")
    min_evidence: float | None = parameter(
        MIN_EVIDENCE, "Likelihood test, in nats; None leaves it to the CRC", ge=-1e6, le=1e6
    )

    def __post_init__(self) -> None:
        self._decoder = TinDecoder(self.waveform, self.list_size, self.min_evidence)

    def work(self, hypotheses: Hypotheses) -> Words:
        """Decode all open slots of a frame."""
        return self._decoder.decode(hypotheses)
