"""Attempts of the joint decoder: T branches that exchange soft bits until they settle.

Each round refits all gains, detects all users together, and runs the sum-product decoder on each
branch. A branch's extrinsic LLRs are its priors in the next round:

    prior ← the decoder's LLR - the detector's LLR
"""

import numpy as np

from tinsic_dsp.arrays import Bits, Doubles, Flags, Reals
from tinsic_dsp.ldpc.code import LdpcCode
from tinsic_dsp.ldpc.decoder import SumProductDecoder
from tinsic_dsp.receiver.decoding import multiuser
from tinsic_dsp.waveforms.modulation import Modulation

# Tuned on slots of four users with the `ldpc` preset; doubling any of them changes little.
_EM_STEPS = 2  # per round
_TOLERANCE = 1e-2  # of the sum-product decoder
_LEAST_PROGRESS = 0.003  # in a branch's agreement
_PATIENCE = 3  # rounds with no progress, after which an attempt ends
# The prior of a decoded bit. It leaves room under `multiuser`'s limit for the channel's own LLR.
_CERTAIN = 30.0


class Branches:
    """Runs many attempts side by side."""

    def __init__(
        self, code: LdpcCode, modulation: Modulation, rounds: int, iterations: int
    ) -> None:
        self._code, self._modulation, self._rounds = code, modulation, rounds
        self._decoder = SumProductDecoder(code, iterations, _TOLERANCE)

    def run(self, white: Reals, gains: Doubles) -> tuple[Flags, Bits]:
        """Decode whitened slots, (count, axes, length), starting from gains (count, axes, T).

        Returns whether each branch satisfied the checks, (count, T), and the bits that it carries.
        """
        count, _, users = gains.shape
        gains, covariance = gains.copy(), multiuser.unexplained(gains)
        priors = np.zeros((count, users, white.shape[2]), np.float32)
        ok = np.zeros((count, users), np.bool_)
        bits = np.zeros((count, users, self._code.payload_bits), np.uint8)
        best, last_progress = np.zeros((count, users)), np.zeros(count, np.int64)
        live = np.arange(count)
        for number in range(self._rounds):
            samples, known, fit = white[live], priors[live], (gains[live], covariance[live])
            for _ in range(_EM_STEPS):
                posteriors = multiuser.pattern_posteriors(samples, *fit, known)
                fit = multiuser.refit(samples, posteriors)
            gains[live], covariance[live] = fit
            llrs = (multiuser.posterior_llrs(posteriors) - known)[~ok[live]]
            rows, branch = np.nonzero(~ok[live])
            own = live[rows], branch
            ok[own], bits[own], priors[own], agreement = self._decode(llrs)
            last_progress[live[rows[ok[own] | (agreement > best[own] + _LEAST_PROGRESS)]]] = number
            best[own] = np.maximum(best[own], agreement)
            live = np.flatnonzero(~ok.all(axis=1) & (number - last_progress < _PATIENCE))
            if not len(live):
                break
        return ok, bits

    def _decode(self, on_air: Reals) -> tuple[Flags, Bits, Reals, Reals]:
        """Each row's success, bits, new priors and agreement, under the better sign of its gain."""
        modulation, (count, length) = self._modulation, on_air.shape
        cover, pilots = modulation.cover_signs(length), list(modulation.pilots)
        signs = np.tile(np.array([1, -1], np.float32), (count, 1))
        if pilots:
            signs = np.copysign(signs[:, :1], (on_air[:, pilots] @ cover[pilots])[:, None])
        llrs = (signs[:, :, None] * modulation.demap(on_air)[:, None]).reshape(signs.size, -1)
        result = self._decoder.decode(llrs)
        scores = (result.ok + result.agreement).reshape(signs.shape)
        chosen = np.arange(count) * signs.shape[1] + scores.argmax(axis=1)
        ok, beliefs = result.ok[chosen], result.llrs[chosen]
        extrinsic = np.clip(beliefs - llrs[chosen], -_CERTAIN, _CERTAIN)
        extrinsic[ok] = _CERTAIN * np.sign(beliefs[ok])
        priors = np.full(on_air.shape, _CERTAIN, np.float32) * ok[:, None]  # for the pilots
        priors[:, modulation.data_positions(length)] = extrinsic
        priors *= signs.reshape(-1, 1)[chosen] * cover
        return ok, result.payloads[chosen], priors, result.agreement[chosen]
