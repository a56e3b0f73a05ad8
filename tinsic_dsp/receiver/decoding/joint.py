"""Joint decoding of up to T users of a slot (Kowshik, Andreev, Frolov and Polyanskiy, 2019).

Messages pass between T LDPC decoders and the unknown gains in y = Σ hᵢxᵢ + z. The authors describe
each gain by a Gaussian mixture. Here an attempt follows one estimate of all gains, and restarts
cover the other possibilities. The number of users is not needed: a spare branch finds no codeword.
"""

import numpy as np

from tinsic_dsp.arrays import Bits, Complexes, Doubles, Indices
from tinsic_dsp.errors import InputError
from tinsic_dsp.frames import Hypotheses, Slots, Words
from tinsic_dsp.ldpc.code import require_ldpc
from tinsic_dsp.receiver.decoding.acceptance import Acceptance, first_of_each
from tinsic_dsp.receiver.decoding.any_code import require_known_signs
from tinsic_dsp.receiver.decoding.branches import Branches
from tinsic_dsp.receiver.decoding.multiuser import whiten_slots

_NAME = "the joint decoder"
_MOST_POSTERIORS = 1 << 19  # in one batch of attempts, so that they stay in the cache
# The other gains start from a fifth of the first one's size up to all of it, so that some attempts
# suit a slot with one dominant user and others a slot with equal users.
_SPREADS = 0.2, 1.0
_STARTING_NORM = 0.9  # under 1, so that the noise covariance starts positive definite


class JointDecoder:
    """Makes an attempt for each hypothesis, up to `restarts`, until codewords are accepted.

    The canceller removes those, and the next pass goes on with as many branches fewer. So a slot
    gives `users` codewords at most.
    """

    def __init__(
        self, acceptance: Acceptance, users: int, restarts: int, rounds: int, iterations: int
    ) -> None:
        self._waveform = waveform = acceptance.waveform
        code = require_ldpc(waveform.code, _NAME, waveform.name)
        waveform.require_bpsk(_NAME, "choose another decoder")
        if waveform.hops > 1:
            raise InputError(
                f"{_NAME} needs one hop, but waveform {waveform.name!r} has {waveform.hops}; "
                "choose another decoder"
            )
        require_known_signs(waveform)
        self._acceptance, self._users, self._restarts = acceptance, users, restarts
        self._branches = Branches(code, waveform.modulation, rounds, iterations)

    def decode(self, hypotheses: Hypotheses) -> Words:
        """The codewords found in the open slots."""
        slots, waveform = hypotheses.slots, self._waveform
        waveform.require_layout(slots.layout)
        known = slots.history.slot if slots.history else slots.index[:0]
        free = self._users - np.bincount(known, minlength=waveform.slots)[slots.index]
        is_sound = np.isfinite(slots.samples).all(axis=(1, 2)) & slots.samples.any(axis=(1, 2))
        free[~is_sound] = 0
        found: dict[int, Bits] = {}
        for branches in np.unique(free[free > 0]).tolist():
            found |= self._search(hypotheses, np.flatnonzero(free == branches), branches)
        rows = sorted(found)
        slot = np.repeat(slots.index[rows], [len(found[row]) for row in rows])
        none = np.zeros((0, waveform.payload_bits), np.uint8)
        payloads = np.vstack([none, *(found[row] for row in rows)])
        return Words(slots, slot, payloads, self._acceptance.symbols_of(payloads))

    def _search(self, hypotheses: Hypotheses, rows: Indices, branches: int) -> dict[int, Bits]:
        """The payloads of each row's first successful attempt."""
        slots = hypotheses.slots
        room = max(_MOST_POSTERIORS // (2**branches * self._waveform.slot_symbols), 1)
        found: dict[int, Bits] = {}
        # The attempts per slot double from batch to batch, so that half are wasted at most.
        offered = hypotheses.offered
        pending = [(row, n) for n in range(self._restarts) for row in rows[offered[rows] > n]]
        while pending:
            size = min(room, (len(rows) - len(found)) * (pending[0][1] + 1))
            row, restart = np.array(pending[:size]).T
            white, colour = whiten_slots(slots.samples[row])
            weights = hypotheses.weights[row, restart, 0]
            ok, bits = self._branches.run(
                white, _starting_gains(weights, colour, restart, branches)
            )
            for attempt in np.flatnonzero(ok.any(axis=1)):
                own, candidates = int(row[attempt]), bits[attempt, ok[attempt]]
                if own not in found and len(accepted := self._accept(slots, own, candidates)):
                    found[own] = accepted
            pending = [attempt for attempt in pending[size:] if attempt[0] not in found]
        return found

    def _accept(self, slots: Slots, row: int, bits: Bits) -> Bits:
        """The payloads that pass, each tested with the attempt's other codewords cancelled."""
        slot = np.full(len(bits), slots.index[row])
        kept = first_of_each(slot, bits, np.arange(len(bits)))
        payloads, samples = self._waveform.unscrambled(bits[kept]), slots.samples[row]
        symbols = self._acceptance.symbols_of(payloads)
        gains = np.linalg.lstsq(symbols.T, samples.T.astype(np.complex128), rcond=None)[0]
        alone = samples - gains.T @ symbols + gains[:, :, None] * symbols[:, None]
        residuals = np.ascontiguousarray(alone, np.complex64)
        # A branch's own filter was fitted to its codeword, and would overstate the evidence.
        no_filter = np.zeros(symbols.shape, np.float32)
        passing = self._acceptance.passes(slot[kept], payloads, symbols, no_filter, residuals)
        return payloads[passing]


def _starting_gains(weights: Complexes, colour: Doubles, restart: Indices, users: int) -> Doubles:
    """Whitened gains, (count, axes, users): one along the hypothesis, and the others scattered.

    They depend on nothing but the hypothesis and the number of the restart.
    """
    count, axes, _ = colour.shape
    gains = np.empty((count, axes, users))
    for number in np.unique(restart).tolist():
        rng = np.random.default_rng(number)
        spread = rng.uniform(*_SPREADS) / np.sqrt(axes)
        gains[restart == number] = spread * rng.standard_normal((axes, users))
    leading = np.einsum("ny,nyz->nz", np.hstack([weights.real, weights.imag]), colour)
    lengths = np.linalg.norm(leading, axis=1)
    usable = np.isfinite(lengths) & (lengths > 0)
    gains[usable, :, 0] = leading[usable] / lengths[usable, None]
    return np.asarray(gains * _STARTING_NORM / np.linalg.norm(gains, 2, (1, 2), keepdims=True))
