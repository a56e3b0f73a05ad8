"""Decoding users with their own start time and carrier."""

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE
from tinsic_dsp.receiver.decoding.bursts import WindowDecoder
from tinsic_dsp.windows import BurstHypotheses, BurstWords


class BurstDecoder(Block):
    """Decodes each cell under one hypothesis after another, until a codeword is accepted.

    A polar code is list-decoded, and any other by its own `decode` method.
    """

    role = "decoder"
    stateless = True

    waveform: Waveform = parameter(doc="The code to decode")
    list_size: int = parameter(64, "Paths kept for a polar code: a power of two from 1 to 256")
    min_evidence: float | None = parameter(
        MIN_EVIDENCE, "Likelihood test, in nats; None leaves it to the CRC", ge=-1e6, le=1e6
    )

    def __post_init__(self) -> None:
        self.waveform.require_bpsk(self.block_name(), "choose another decoder")
        self._decoder = WindowDecoder(self.waveform, self.list_size, self.min_evidence)

    def work(self, hypotheses: BurstHypotheses) -> BurstWords:
        """Decode all open cells of a window."""
        return self._decoder.decode(hypotheses)
