"""Sum-product decoding with the other users treated as noise."""

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.ldpc.code import require_ldpc
from tinsic_dsp.ldpc.decoder import ITERATIONS, MAX_ITERATIONS, TOLERANCE, SumProductDecoder
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE, Acceptance
from tinsic_dsp.receiver.decoding.any_code import AnyCodeDecoder


class LdpcBpDecoder(Block):
    """Decodes an LDPC code by belief propagation, under many hypotheses at once.

    It tries both signs of each gain. A codeword must satisfy every parity check, and then pass the
    same tests as in `PolarSclDecoder`. It is the default for an LDPC code.
    """

    role = "decoder"
    stateless = True

    waveform: Waveform = parameter(doc="The code to decode")
    iterations: int = parameter(ITERATIONS, "Most iterations per decode", ge=1, le=MAX_ITERATIONS)
    tolerance: float = parameter(
        TOLERANCE, "Give up when the checks change by less than this fraction", ge=0, le=0.5
    )
    min_evidence: float | None = parameter(
        MIN_EVIDENCE, "Likelihood test, in nats; None leaves it to the checks", ge=-1e6, le=1e6
    )

    def __post_init__(self) -> None:
        code = require_ldpc(self.waveform.code, self.block_name(), self.waveform.name)
        decode = SumProductDecoder(code, self.iterations, self.tolerance).candidates
        self._decoder = AnyCodeDecoder(decode, Acceptance(self.waveform, self.min_evidence))

    def work(self, hypotheses: Hypotheses) -> Words:
        """Decode all open slots of a frame."""
        return self._decoder.decode(hypotheses)
