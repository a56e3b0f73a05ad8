"""The last look at a frame: fit all its words once more, and report those that were really sent."""

import logging

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.access import scramble
from tinsic_dsp.arrays import Bits, Complexes, Doubles, Indices
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.frames import Decoded, History, Slots
from tinsic_dsp.receiver.cancellation.least_squares import fit_users
from tinsic_dsp.receiver.decoding.evidence import surprise
from tinsic_dsp.receiver.linear import energy, factorise, real_rows, second_moment, solve_lower

# A word that was sent keeps at least the surprise that singled it out of 2^payload_bits words.
# One that only mimicked other users loses most of it once they are cancelled.
_SHARE_OF_SURPRISE = 0.7
_GHOST_RATIO = 10.0  # of power, between the weakest of a product's factors and the product
_LARGEST_SNR = 1e12


class FinalChecks:
    """The final residuals and gains of a frame whose `history` is complete."""

    def __init__(self, slots: Slots, history: History) -> None:
        self._slots = slots
        self._slot, self._payloads, symbols = history.slot, history.payloads, history.symbols
        self.residuals, self._gains = fit_users(
            slots.received, self._slot, symbols, slots.layout.hops
        )
        self._surprises, self._left, self._floors = _weigh(self.residuals, self._slot, self._gains)

    def noise_was_overestimated(self) -> bool:
        """Whether the quieter residuals lie clearly under the noise level that was assumed."""
        floors = sorted(floor for floor in self._floors.tolist() if floor > 0)
        return bool(floors) and floors[len(floors) // 4] < 0.8 * self._slots.noise

    def messages(self) -> Decoded:
        """The words that still stand, by slot. Warns of slots that could not be decoded at all."""
        slots, slot = self._slots, self._slot
        self._warn_of_broken_slots()
        kept, snr_db = _judge(slot, self._payloads, self._gains, self._surprises, self._left)
        return Decoded(
            slots.frame,
            slot[kept],
            self._payloads[kept],
            slots.positions[slot[kept]],
            self._gains[kept],
            snr_db,
        )

    def _warn_of_broken_slots(self) -> None:
        silent = [slot for slot, floor in enumerate(self._floors.tolist()) if not floor]
        broken = [slot for slot in silent if not np.isfinite(self._slots.received[slot]).all()]
        if broken:
            listed = ", ".join(map(str, broken[:8])) + (", …" if len(broken) > 8 else "")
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
    """Each word's surprise with all others cancelled, and each slot's power and noise floor.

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
            for word in range(words):
                if slot[word] == place:
                    users += 1
                    parts = gains[word, hop].view(np.float32)
                    for axis in range(dimensions):
                        vector[axis] = parts[axis] / max(unit, 1e-60)
                    log_ratios[word] += np.log1p(solve_lower(factor, vector)) * freedom / 2
            inverse_trace = 0.0
            for axis in range(dimensions):
                vector.fill(0)
                vector[axis] = 1
                inverse_trace += solve_lower(factor, vector)
            power = 2 * unit**2 * width
            powers[place] += power / max(width - users, 1) / hops
            floor = power / max(freedom - users, 1) * dimensions / inverse_trace
            floors[place] = min(floors[place], floor)
    for word in range(words):
        log_ratios[word] = surprise(log_ratios[word], hops * dimensions)
    return log_ratios, powers, floors


@kernel
def _judge(
    slot: Indices, payloads: Bits, gains: Complexes, surprises: Doubles, left: Doubles
) -> tuple[Indices, Doubles]:
    """The words to report, by slot, and their SNRs in dB over the power `left` in each slot."""
    powers = np.empty(len(slot))
    for word in range(len(slot)):
        powers[word] = energy(gains[word].ravel().view(np.float32)) / gains[word].size
    ghosts = _find_ghosts(slot, payloads, powers)
    needed = _SHARE_OF_SURPRISE * payloads.shape[1] * np.log(2)
    kept, snr_db, found = np.empty_like(slot), np.empty(len(slot)), 0
    for place in range(len(left)):
        for word in range(len(slot)):
            if slot[word] == place and surprises[word] >= needed and not ghosts[word]:
                snr = powers[word] / max(left[place], powers[word] / _LARGEST_SNR)
                kept[found], snr_db[found], found = word, 10 * np.log10(snr), found + 1
    return kept[:found], snr_db[:found]


@subkernel
def _find_ghosts(slot: Indices, payloads: Bits, powers: Doubles) -> NDArray[np.bool_]:
    """Mark words that are the XOR of an odd number of far stronger words in their slot.

    Clipping and coarse quantisation multiply users' symbols, and such a product passes the CRC.
    """
    prints = np.empty(len(slot), np.uint64)
    for word in range(len(slot)):
        prints[word] = _fingerprint(payloads[word])
    ghosts, basis = np.zeros(len(slot), np.bool_), np.empty(64, np.uint64)
    for word in range(len(slot)):
        rank = 0
        for other in range(len(slot)):
            if slot[other] == slot[word] and powers[other] > _GHOST_RATIO * powers[word]:
                basis[rank] = _reduce(prints[other], basis[:rank])
                # A larger span would hold too many payloads by chance.
                rank += basis[rank] != 0 and rank < min(payloads.shape[1] - 10, 40)
        ghosts[word] = _reduce(prints[word], basis[:rank]) == 0
    return ghosts


@subkernel
def _fingerprint(payload: Bits) -> np.uint64:
    """A digest that is linear over GF(2). Its lowest bit is 1, to tell odd sums from even ones."""
    digest = np.uint64(0)
    for bit in range(len(payload)):
        digest ^= np.uint64(payload[bit]) * scramble(np.uint64(bit + 1))
    return digest | np.uint64(1)


@subkernel
def _reduce(vector: np.uint64, basis: NDArray[np.uint64]) -> np.uint64:
    """Gaussian elimination over GF(2): 0 if `vector` lies in the span of `basis`."""
    for known in basis:
        vector = min(vector, vector ^ known)
    return vector
