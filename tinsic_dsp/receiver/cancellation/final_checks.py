"""The final checks on a frame: which of its codewords were really sent.

They judge the canceller's own fit. A user's gain g is its part in what the canceller removed, and C
is the covariance of what it left. With all other users cancelled, the user's log-likelihood ratio
over n symbols is Λ = (n/2)·Σ ln(1 + gᵀC⁻¹g), summed over the hops. For complex symbols, g and C are
complex and each symbol counts twice.
"""

import logging
from itertools import product

import numpy as np

from tinsic_dsp.arrays import Complexes, Doubles, Flags, Indices
from tinsic_dsp.compiling import kernel
from tinsic_dsp.compiling.memory import viewed_as
from tinsic_dsp.frames import Decoded, History, Slots
from tinsic_dsp.receiver.cancellation.least_squares import fit_users
from tinsic_dsp.receiver.cancellation.products import find_products
from tinsic_dsp.receiver.decoding.acceptance import MIN_EVIDENCE
from tinsic_dsp.receiver.decoding.evidence import significance
from tinsic_dsp.receiver.hermitian import gram, inverse, normalised
from tinsic_dsp.receiver.linear import energy, factorise, real_rows, second_moment, solve_lower

# Keep a codeword only if -ln p of its correlation, after all other users are cancelled, is at least
# this fraction of k·ln 2. One that was sent keeps all of it. One that only mimicked other users
# loses most of it. Tuned with `dense` and `hop`.
_KEPT_SIGNIFICANCE = 0.7
# The same for complex symbols. It is lower because pilots let a decoder find a codeword at many
# antennas whose correlation, with that many gains fitted, is less significant. Tuned with `mimo`.
_KEPT_IF_COMPLEX = 0.35
_LARGEST_SNR = 1e12  # about what float32 can hold
# The noise was overestimated if a quarter of the slots lie this far under it. That is about three
# standard errors of a level measured from 304 idle symbols.
_CLEARLY_QUIETER = 0.8
_MOST_SLOTS_NAMED = 8


class FinalChecks:
    """The final residuals and gains of a frame whose `history` is complete."""

    def __init__(self, slots: Slots, history: History) -> None:
        self._slots = slots
        self._history = history
        self.residuals = np.empty_like(slots.received)
        for index, residuals in history.closed or ():
            self.residuals[index] = residuals
        with np.errstate(invalid="ignore"):  # a broken slot has no users, so its NaN does no harm
            removed = slots.received - self.residuals
        _, self._gains = fit_users(removed, history.slot, history.symbols, slots.layout.hops)
        self._is_complex = np.iscomplexobj(history.symbols)
        weigh = _weigh_complex if self._is_complex else _weigh
        self._significances, self._left, self._floors = weigh(
            self.residuals, history.slot, self._gains
        )

    def noise_was_overestimated(self) -> bool:
        """Whether the quieter residuals lie clearly under the noise level that was assumed."""
        floors = sorted(floor for floor in self._floors.tolist() if floor > 0)
        return bool(floors) and floors[len(floors) // 4] < _CLEARLY_QUIETER * self._slots.noise

    def messages(self) -> Decoded:
        """The codewords that pass, by slot. Warns of slots that could not be decoded at all."""
        slots, history, slot = self._slots, self._history, self._history.slot
        self._warn_of_broken_slots()
        powers, bits = _mean_powers(self._gains), history.payloads.shape[1]
        kept_fraction = _KEPT_IF_COMPLEX if self._is_complex else _KEPT_SIGNIFICANCE
        sound = self._significances >= kept_fraction * bits * np.log(2)
        # Where no codeword is clear of chance, there is probably no user at all.
        sound &= self._significances.max(initial=0) >= bits * np.log(2) + MIN_EVIDENCE
        if not self._is_complex:
            sound &= ~find_products(slot, history.symbols, powers, bits)
        kept, snr_db = _in_slot_order(slot, sound, powers, self._left)
        return Decoded(
            slots.frame,
            slot[kept],
            history.payloads[kept],
            slots.positions[slot[kept]],
            self._gains[kept],
            snr_db,
            None if slots.carrier is None else np.full(len(kept), slots.carrier),
            epoch=None if slots.epochs is None else slots.epochs[slot[kept]],
        )

    def _warn_of_broken_slots(self) -> None:
        silent = [slot for slot, floor in enumerate(self._floors.tolist()) if not floor]
        broken = [slot for slot in silent if not np.isfinite(self._slots.received[slot]).all()]
        if broken:
            listed = ", ".join(map(str, broken[:_MOST_SLOTS_NAMED]))
            listed += ", …" * (len(broken) > _MOST_SLOTS_NAMED)
            logging.getLogger(__name__).warning(
                "frame %d: skipped %s %s, for NaN, infinity or lost samples",
                self._slots.frame,
                "slot" if len(broken) == 1 else f"{len(broken)} slots:",
                listed,
            )


@kernel
def _weigh(
    residuals: Complexes, slot: Indices, gains: Complexes
) -> tuple[Doubles, Doubles, Doubles]:
    """Each codeword's significance with all others cancelled, and each slot's power and floor.

    The floor is the harmonic mean of the residual's principal powers, which users that are still
    in the residual raise only a little. It is 0 for a slot that is silent or broken.
    """
    words, hops, antennas = gains.shape
    width, dimensions = residuals.shape[2] // hops, 2 * antennas
    freedom = max(width - dimensions, 1)
    log_ratios, vector = np.zeros(words), np.empty(dimensions)
    powers, floors = np.zeros(len(residuals)), np.full(len(residuals), np.inf)
    for place in range(len(residuals)):
        for hop in range(hops):
            rows, unit = real_rows(residuals[place], hop, hops)
            factor = second_moment(rows)
            factorise(factor)
            users = 0
            for codeword in range(words):
                if slot[codeword] == place:
                    users += 1
                    parts = viewed_as(gains[codeword, hop], np.float32)
                    for axis in range(dimensions):
                        vector[axis] = parts[axis] / max(unit, 1e-60)
                    log_ratios[codeword] += np.log1p(solve_lower(factor, vector)) * freedom / 2
            inverse_trace = 0.0
            for axis in range(dimensions):
                vector.fill(0)
                vector[axis] = 1
                inverse_trace += solve_lower(factor, vector)
            power = 2 * unit**2 * width
            powers[place] += power / max(width - users, 1) / hops
            floor = power / max(freedom - users, 1) * dimensions / inverse_trace
            floors[place] = min(floors[place], floor)
    for codeword in range(words):
        log_ratios[codeword] = significance(log_ratios[codeword], hops * dimensions)
    return log_ratios, powers, floors


def _weigh_complex(
    residuals: Complexes, slot: Indices, gains: Complexes
) -> tuple[Doubles, Doubles, Doubles]:
    """`_weigh` for complex symbols, which are circular and so need half as many dimensions."""
    words, hops, antennas = gains.shape
    width = residuals.shape[2] // hops
    freedom, log_ratios = max(width - antennas, 1), np.zeros(words)
    powers, floors = np.zeros(len(residuals)), np.full(len(residuals), np.inf)
    for place, hop in product(range(len(residuals)), range(hops)):
        rows, unit = normalised(residuals[place, :, hop * width : (hop + 1) * width])
        precision, own = inverse(gram(rows) / width, 1 / _LARGEST_SNR), slot == place
        vectors = gains[own, hop].astype(np.complex128) / max(unit, 1e-60)
        snrs = np.sum((vectors.conj() @ precision) * vectors, axis=1).real
        log_ratios[own] += freedom * np.log1p(np.maximum(snrs, 0))
        power, users = unit**2 * width, len(vectors)
        powers[place] += power / max(width - users, 1) / hops
        floor = power / max(freedom - users, 1) * antennas / float(precision.trace().real)
        floors[place] = min(floors[place], floor)
    degrees = 2 * hops * antennas
    return np.array([significance(ratio, degrees) for ratio in log_ratios.tolist()]), powers, floors


@kernel
def _mean_powers(gains: Complexes) -> Doubles:
    powers = np.empty(len(gains))
    for codeword in range(len(gains)):
        own = gains[codeword].ravel()
        powers[codeword] = energy(viewed_as(own, np.float32)) / len(own)
    return powers


@kernel
def _in_slot_order(
    slot: Indices, wanted: Flags, powers: Doubles, left: Doubles
) -> tuple[Indices, Doubles]:
    """The `wanted` codewords by slot, and their SNRs in dB over the power `left` in each slot."""
    kept, snr_db, found = np.empty_like(slot), np.empty(len(slot)), 0
    for place in range(len(left)):
        for codeword in range(len(slot)):
            if slot[codeword] == place and wanted[codeword]:
                snr = powers[codeword] / max(left[place], powers[codeword] / _LARGEST_SNR)
                kept[found], snr_db[found], found = codeword, 10 * np.log10(snr), found + 1
    return kept[:found], snr_db[:found]
