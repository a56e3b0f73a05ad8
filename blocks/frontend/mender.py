"""Repair of gaps and of samples that are not numbers."""

from blocks.frontend.staged import Staged, oversampling_parameter
from blocks.runtime import Block, parameter
from tinsic_dsp.frontend.gap_filling import GapFilling


class Mender(Staged, Block):
    """Puts zeros in place of NaN, infinity and short gaps, so that the synchronisers keep lock.

    After a longer gap they start afresh.
    """

    role = "mender"

    samples_per_symbol: float = oversampling_parameter()
    longest_gap: int = parameter(60_000, "The longest gap to fill, in symbols", ge=0, le=10**7)

    def make_stage(self) -> GapFilling:
        return GapFilling(round(self.longest_gap * self.samples_per_symbol))
