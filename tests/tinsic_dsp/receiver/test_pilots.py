from dataclasses import replace

import numpy as np
import pytest

from blocks.mimo.decoder import PilotDecoder
from tests.air import as_set, frame_of
from tests.mimo import MIMO, SMALL, receive
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frames import Hypotheses
from tinsic_dsp.receiver.decoding.acceptance import Acceptance
from tinsic_dsp.receiver.estimation.pilot_search import find_pilots, pilots_by_slot
from tinsic_dsp.receiver.estimation.pilots import estimate_from_pilots
from tinsic_dsp.receiver.estimation.soft_symbols import SlotModel, equalise
from tinsic_dsp.receiver.hermitian import gram, normalised

BOOK = SMALL.modulation.pilot_book


@pytest.mark.parametrize("slot", [0, 3])
def test_the_scan_equals_the_quadratic_forms(slot):
    matrix = gram(complex_normal(np.random.default_rng(slot), (32, 5)))
    pilots, offsets = pilots_by_slot(BOOK, 4)[slot], np.array([0.0, 0.031])
    sequences = BOOK.sequences(np.arange(slot, BOOK.size, 4))
    shifted = sequences * np.exp(2j * np.pi * offsets[:, None, None] * np.arange(32))
    expected = np.einsum("fjt,tu,fju->fj", shifted.conj(), matrix, shifted).real
    np.testing.assert_allclose(pilots.scan_offsets(matrix, offsets), expected, atol=0.01)
    np.testing.assert_allclose(pilots.scan(matrix), expected[0], atol=0.01)


@pytest.mark.parametrize("users", [1, 30, 130])
def test_pilots_their_power_and_the_noise_are_found(users):
    rng, book = np.random.default_rng(users), MIMO.modulation.pilot_book
    pilots = pilots_by_slot(book, 8)[5]
    sent = pilots.numbers(rng.choice(pilots.size, users, replace=False))
    signal = 0.2 * complex_normal(rng, (50, users)) @ book.sequences(sent)
    samples, unit = normalised(signal + complex_normal(rng, signal.shape))
    found = find_pilots(samples, pilots)
    true = np.isin(found.numbers, sent)
    assert true.sum() >= 0.98 * users
    assert (~true).sum() <= 10
    assert found.powers[true].mean() * unit**2 == pytest.approx(0.04, rel=0.4)
    assert found.noise * unit**2 == pytest.approx(1, rel=0.2)


def test_soft_symbols_raise_the_measured_sinr():
    rng, power = np.random.default_rng(2), np.float32(0.013)
    symbols = MIMO.modulate(rng.integers(0, 2, (12, 100), np.uint8))
    received = power**0.5 * complex_normal(rng, (50, 12)) @ symbols + complex_normal(rng, (50, 400))
    model = SlotModel(symbols[:, :144], np.full(12, power), symbols[:0], 9 / 8, 1.0)

    def sinr(iterations):
        turned = (equalise(received, model, iterations).symbols * symbols.conj())[:, 144:]
        return np.mean(turned.real.mean(axis=1) ** 2 / turned.var(axis=1))

    assert sinr(2) > 1.07 * sinr(0)
    assert sinr(20) > 1.07 * sinr(0)  # it does not feed on its own noise


@pytest.mark.parametrize(
    ("users", "ebn0_db", "antennas", "noise"),
    [(0, 0, 8, 1), (40, 4, 16, 1), (12, -3, 48, 1), (4, 30, 1, 1), (30, 0, 8, 0), (0, 0, 8, 0)],
)
def test_a_frame_is_decoded(users, ebn0_db, antennas, noise):
    bursts, slots = frame_of(SMALL, users, ebn0_db, antennas, noise=noise)
    assert as_set(receive(slots).payloads) == as_set(bursts.payloads)


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_the_scale_does_not_matter(scale):
    bursts, slots = frame_of(SMALL, 24, 4, 16)
    plain, scaled = receive(slots), receive(replace(slots, samples=slots.samples * scale))
    assert as_set(scaled.payloads) == as_set(bursts.payloads)
    np.testing.assert_allclose(np.sort(scaled.snr_db), np.sort(plain.snr_db), atol=0.01)


def test_the_snr_is_that_of_the_channel():
    _, slots = frame_of(SMALL, 24, 10, 16)
    assert np.mean(10 ** (receive(slots).snr_db / 10)) == pytest.approx(10 * 30 / 96, rel=0.15)


def test_users_40_db_apart_are_decoded():
    waveform = replace(SMALL, power_levels=(1, 100, 10_000))
    bursts, slots = frame_of(waveform, 24, 40, 16)
    assert as_set(receive(slots, waveform).payloads) == as_set(bursts.payloads)


def test_a_broken_slot_costs_only_its_own_users():
    bursts, slots = frame_of(SMALL, 24, 4, 16)
    slots.samples[1, 3, 50] = np.nan
    assert as_set(receive(slots).payloads) == as_set(bursts.payloads[bursts.slot != 1])


def test_plain_filters_of_any_rotation_serve_the_decoder():
    bursts, slots = frame_of(SMALL, 12, 6, 16)
    named = estimate_from_pilots(slots, SMALL)
    words = PilotDecoder(SMALL).work(Hypotheses(slots, 1j * named.weights, named.counts))
    assert as_set(words.payloads) == as_set(bursts.payloads)


def test_the_public_acceptance_knows_the_slot_of_a_pilot():
    bursts, slots = frame_of(SMALL, 1, 10, 16)
    arguments = bursts.payloads, bursts.symbols, bursts.symbols
    assert Acceptance(SMALL).passes(bursts.slot, *arguments).all()
    assert not Acceptance(SMALL).passes((bursts.slot + 1) % slots.layout.slots, *arguments).any()


def test_the_test_of_fit_rejects_what_the_crc_lets_through():
    _, slots = frame_of(SMALL, 0, 0, 16)
    hypotheses = Hypotheses(slots, complex_normal(np.random.default_rng(0), (4, 40, 1, 16)))
    assert len(PilotDecoder(SMALL, min_evidence=None).work(hypotheses).slot) >= 8
    assert not len(PilotDecoder(SMALL).work(hypotheses).slot)
