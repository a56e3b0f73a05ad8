"""Cancellation that never goes back to an earlier user."""

import numpy as np

from blocks.sic_canceller import SicCanceller
from tinsic_dsp.arrays import Complexes
from tinsic_dsp.frames import Words


class NewestCanceller(SicCanceller):
    """Fits only the newest codeword x to the residual y, and subtracts it: y' = y - x·(xᴴy)/(xᴴx).

    The error in a strong user's gain stays in the residual, where it hides the weak users.
    """

    def cancel(self, words: Words) -> Complexes:
        """Subtract this pass's codewords in turn, with a gain for each hop and antenna."""
        slots, layout = words.slots, words.slots.layout
        residuals = slots.samples[np.searchsorted(slots.index, words.advanced)]
        by_hop = residuals.reshape(-1, slots.antennas, layout.hops, layout.hop_symbols)
        rows = np.searchsorted(words.advanced, words.slot)
        for row, codeword in zip(rows, words.symbols, strict=True):
            sent = codeword.reshape(layout.hops, layout.hop_symbols)
            by_hop[row] -= np.mean(by_hop[row] * sent.conj(), axis=2, keepdims=True) * sent
        return residuals
