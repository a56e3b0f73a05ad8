"""Decoding with a code's own `decode` method."""

from blocks.runtime import Block, parameter
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.frames import Hypotheses, Words
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE, Acceptance
from tinsic_dsp.receiver.decoding.any_code import AnyCodeDecoder


class CodeDecoder(Block):
    """Gives the LLRs of one hypothesis after another to the code's own `decode` method.

    It tries each sign or rotation of the gain, and tests the candidates as `PolarSclDecoder` does.
    It is the default for a code that names no decoder block.
    """

    role = "decoder"
    stateless = True

    waveform: Waveform = parameter(doc="The code to decode")
    min_evidence: float | None = parameter(
        MIN_EVIDENCE, "Likelihood test, in nats; None leaves it to the code", ge=-1e6, le=1e6
    )

    def __post_init__(self) -> None:
        code = self.waveform.code
        if not hasattr(code, "decode"):
            raise InputError(f"{self.block_name()} needs a decode method in {type(code).__name__}")
        self._decoder = AnyCodeDecoder(code.decode, Acceptance(self.waveform, self.min_evidence))

    def work(self, hypotheses: Hypotheses) -> Words:
        """Decode all open slots of a frame."""
        return self._decoder.decode(hypotheses)
