"""Joint decoding of the users of a slot."""

from blocks.runtime import Block, parameter
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.ldpc.decoder import ITERATIONS, MAX_ITERATIONS
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE, Acceptance
from tinsic_dsp.receiver.decoding.joint import JointDecoder


class JointLdpcDecoder(Block):
    """Decodes up to T users of a slot together, with T LDPC decoders that share the samples.

    It is told neither the number of users nor their gains. It makes one attempt for each of the
    estimator's hypotheses. It needs an LDPC code, BPSK and one hop.
    """

    role = "decoder"
    stateless = True

    waveform: Waveform = parameter(doc="The code to decode")
    branches: int = parameter(4, "T, the most users decoded in a slot", ge=1, le=8)
    restarts: int = parameter(20, "Most attempts per slot and pass", ge=1, le=1000)
    rounds: int = parameter(25, "Most rounds of detection and decoding per attempt", ge=1, le=1000)
    iterations: int = parameter(ITERATIONS, "Most iterations per decode", ge=1, le=MAX_ITERATIONS)
    min_evidence: float | None = parameter(
        MIN_EVIDENCE, "Likelihood test, in nats; None leaves it to the checks", ge=-1e6, le=1e6
    )

    def __post_init__(self) -> None:
        acceptance = Acceptance(self.waveform, self.min_evidence)
        limits = self.branches, self.restarts, self.rounds, self.iterations
        self._decoder = JointDecoder(acceptance, *limits)

    def work(self, hypotheses: Hypotheses) -> Words:
        """Decode all open slots of a frame."""
        return self._decoder.decode(hypotheses)
