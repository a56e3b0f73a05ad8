"""Sinks that keep what is needed to tell how far a recording's users lie apart."""

import math

import numpy as np

from blocks.runtime import Block, parameter
from tinsic_dsp.arrays import Flags
from tinsic_dsp.frames import Decoded, Samples
from tinsic_dsp.iq.samples.presence import holds_bursts

_MOST_VALUES = 1 << 23  # 64 MB
_MOST_RESIDUALS = 4000
_CLEAR_SNR_DB = 0.0  # of a user whose offsets are measured well, over all antennas


class SignalExcerpt(Block):
    """Keeps `length` samples in `pieces`, from where the power first changes or else from 0."""

    piggyback = True

    length: int = parameter(0, "Samples to keep", ge=0)

    def __post_init__(self) -> None:
        self.pieces: list[Samples] = []
        self._kept, self._has_bursts = 0, False

    def work(self, piece: Samples) -> None:
        if self.length and not self._has_bursts and holds_bursts(piece.samples[0]):
            self.pieces, self._kept, self._has_bursts = [], 0, True
        if self._kept < min(self.length, _MOST_VALUES // len(piece.samples)):
            self.pieces.append(piece)
            self._kept += piece.samples.shape[1]


class UserMeter(Block):
    """Notes the range of the users' own offsets, and the power left beside the first messages.

    `carriers` are in cycles per recorded sample and `delays` in symbols, each as (lowest, highest).
    `widest` is the largest range of the clear users' carriers within one frame.
    """

    piggyback = True

    def __post_init__(self) -> None:
        self.messages = 0
        self.residuals: list[float] = []
        self.carriers = self.delays = (math.inf, -math.inf)
        self.widest = 0.0

    def work(self, decoded: Decoded) -> None:
        self.messages += len(decoded)
        if len(decoded) and len(self.residuals) < _MOST_RESIDUALS:
            powers = np.mean(np.abs(decoded.gains.astype(complex)) ** 2, axis=(1, 2))
            self.residuals += (powers / 10 ** (decoded.snr_db / 10)).tolist()
        if len(decoded) and decoded.start is not None and decoded.carrier is not None:
            self.carriers = _widened(self.carriers, decoded.carrier.tolist())
            if clear := decoded.carrier[are_clear(decoded)].tolist():
                self.widest = max(self.widest, max(clear) - min(clear))
        if len(decoded) and decoded.delay is not None:
            self.delays = _widened(self.delays, decoded.delay.tolist())


def are_clear(decoded: Decoded) -> Flags:
    """Which messages are strong enough for their offsets to be trusted."""
    return decoded.snr_db + 10 * math.log10(decoded.gains.shape[2]) > _CLEAR_SNR_DB


def _widened(limits: tuple[float, float], values: list[float]) -> tuple[float, float]:
    return min(limits[0], *values), max(limits[1], *values)
