"""Learning the channels of a slot's users from pilots, decoded bursts and soft symbols.

The slot is Y = H·X + Z. A decoded user's row of X is known. Of the others only the pilot is known,
and their data are taken as Gaussian with power P, which costs little at a low SINR.
With their channels U and the covariance C = P·UUᴴ + σ²I, the soft symbols are X̂ = P·UᴴC⁻¹Y.

Refitting H to X̂ as if it were known would feed the estimate its own noise. Instead, Fisher scoring
climbs the posterior of H with the data integrated out. For n data symbols and the residual R,

    gradient = R·X̂ᴴ/σ² - n·P·C⁻¹U - H·Γ⁻¹,    H ← H + gradient · (X̂·W·X̂ᴴ + Γ⁻¹)⁻¹,

where Γ holds the users' powers, and W the inverse noise-plus-interference power of each symbol. The
second term is the part of the first that the soft symbols would give by themselves.
"""

from dataclasses import dataclass

import numpy as np

from tinsic_dsp.arrays import Complexes, Reals
from tinsic_dsp.receiver.hermitian import gram, inverse, mean_powers

_STEP = 0.8  # of Fisher scoring; tuned on `mimo`
_MOST_EXPLAINED = 0.9999  # an SINR of 40 dB; float32's rounding could pass 1


@dataclass(frozen=True, eq=False)
class SlotModel:
    """What is known of a slot. The gains of the users that are still sought have `powers`."""

    pilots: Complexes  # (sought, pilot_symbols), as sent
    powers: Reals  # (sought,)
    decoded: Complexes  # (decoded, slot_symbols)
    data_power: float
    noise: float


@dataclass(frozen=True, eq=False)
class Equalised:
    """Each sought user's LMMSE filter, its SINR, and its symbols, scaled for `Modulation.demap`."""

    weights: Complexes  # (sought, antennas)
    sinr: Reals  # (sought,)
    symbols: Complexes  # (sought, slot_symbols)


def equalise(received: Complexes, model: SlotModel, iterations: int) -> Equalised:
    """Separate the sought users of (antennas, slot_symbols), after so many steps of learning."""
    (sought, split), power, noise = model.pilots.shape, model.data_power, model.noise
    antennas, data_symbols = len(received), received.shape[1] - split
    pilots = np.vstack([model.pilots, model.decoded[:, :split]])
    data = np.vstack([np.zeros((sought, data_symbols), np.complex64), model.decoded[:, split:]])
    on_pilots, on_data, known = received[:, :split], received[:, split:], data[sought:]
    pilot_gram, pilot_match = gram(pilots), on_pilots @ pilots.conj().T
    data_gram = np.zeros_like(pilot_gram)
    data_gram[sought:, sought:] = gram(known)

    # The first estimate has no soft symbols, and no prior for the decoded users.
    weight = noise / (noise + power * float(model.powers.sum()))
    ridge = np.append(noise / model.powers, np.zeros(len(known), np.float32))
    spread = inverse(pilot_gram + weight * data_gram, ridge)
    gains = (pilot_match + weight * (on_data @ data.conj().T)) @ spread
    errors = noise * spread.diagonal().real
    found = np.maximum(mean_powers(gains.T) - errors, errors)
    ridge[sought:] = noise / found[sought:]

    if sought > antennas:  # their data fill all dimensions, and so say almost nothing of them
        iterations = 0
    for step in range(iterations + 1):
        channels, rest = gains[:, :sought], on_data - gains[:, sought:] @ known
        floor = noise + power * float(errors[:sought].sum())
        precision = inverse(power * gram(channels), floor)
        filters = precision @ channels
        if step == iterations:
            break
        soft = data[:sought] = (power * filters.conj().T) @ rest
        conjugate = data.conj().T
        gradient = pilot_match - gains @ pilot_gram - gains * ridge
        gradient += (noise / floor) * ((rest - channels @ soft) @ conjugate)
        gradient[:, :sought] -= (noise * data_symbols * power) * filters
        data_gram[:sought] = soft @ conjugate
        data_gram[sought:, :sought] = data_gram[:sought, sought:].conj().T
        weight = noise * float(precision.trace().real) / antennas
        spread = inverse(pilot_gram + weight * data_gram, ridge)
        gains = gains + _STEP * (gradient @ spread)
        errors = noise * spread.diagonal().real

    explained = np.clip(power * np.sum(channels.conj() * filters, axis=0).real, 0, _MOST_EXPLAINED)
    # `demap` expects the scale of BPSK's LLR, 4·a·y/v for the gain a and the noise variance v.
    weights = (filters * (4 * power**0.5 / (1 - explained))).T
    bursts = np.hstack([on_pilots - gains[:, sought:] @ pilots[sought:], rest])
    return Equalised(weights, explained / (1 - explained), weights.conj() @ bursts)
