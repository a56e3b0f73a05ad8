"""Each of the three hypothesis searches, against the MMSE filters of the true gains."""

from dataclasses import replace

import numpy as np
import pytest

from tests.air import PAPER, as_set, frame_of, random_payloads, receive
from tests.tinsic_dsp.receiver.test_em import plain_em
from tinsic_dsp import Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frames import History, Slots
from tinsic_dsp.layout import Layout
from tinsic_dsp.receiver.estimation.search import estimate

HOP = Waveform.load("hop")


def one_slot(rng, waveform, gains):
    """A frame of one slot, for gains (users, hops, antennas), and the users' symbols."""
    users, hops, antennas = gains.shape
    symbols = waveform.modulate(random_payloads(rng, users))
    signal = np.einsum(
        "uha,uht->aht", gains, symbols.reshape(users, hops, waveform.layout.hop_symbols)
    )
    samples = signal.reshape(1, antennas, -1) + complex_normal(rng, (1, antennas, symbols.shape[1]))
    layout = Layout(1, waveform.slot_symbols, waveform.slot_symbols + 304, 100, hops)
    return Slots(
        0, layout, samples, complex_normal(rng, (antennas, 304)), np.zeros(1, int)
    ), symbols


def stuck(slots):
    """The same slot, come back for the thorough search."""
    nothing = np.zeros(0, int), np.zeros((0, 100), int), np.zeros((0, slots.samples.shape[2]), int)
    history = History(slots.samples, slots.index, np.ones(1, bool), slots.noise, *nothing)
    return replace(slots, history=history)


def mmse_sinrs(gains):
    """The best SINR that a linear filter gives each user, as the mean over the hops."""
    vectors = gains.astype(complex).view(float)
    sinrs = np.zeros(len(gains))
    for user, hop in np.ndindex(gains.shape[:2]):
        own, others = vectors[user, hop], np.delete(vectors[:, hop], user, axis=0)
        covariance = others.T @ others + np.eye(len(own)) / 2
        sinrs[user] += own @ np.linalg.solve(covariance, own) / gains.shape[1]
    return sinrs


def best_offered_sinrs(hypotheses, symbols):
    """The best SINR that a hypothesis gives each user, with each hop's sign at its best."""
    hops = hypotheses.slots.layout.hops
    llrs = np.array([hypotheses.llrs(0, guess) for guess in range(hypotheses.offered[0])])
    by_hop = llrs.reshape(len(llrs), hops, -1), symbols.reshape(len(symbols), hops, -1)
    signal = (np.abs(np.einsum("ght,uht->guh", *by_hop)).sum(axis=2) / llrs.shape[1]) ** 2
    return (signal / (np.mean(llrs**2, axis=1, keepdims=True) - signal)).max(axis=0)


def test_the_first_angle_is_textbook_ems_and_the_others_halve_the_gaps():
    slots, _ = one_slot(
        np.random.default_rng(0), PAPER, np.array([3 + 1j, 1j, -1.2])[:, None, None]
    )
    weights = estimate(slots, 8).weights[0, :, 0, 0].astype(complex)
    gain, covariance = plain_em(slots.samples[0, 0], iterations=12)
    expected = complex(*2 * np.linalg.solve(covariance, [gain.real, gain.imag]))
    assert weights[0] ** 2 == pytest.approx(expected**2, rel=0.05)

    points = np.column_stack([slots.samples[0, 0].real, slots.samples[0, 0].imag])
    projections = points @ weights.view(float).reshape(-1, 2).T
    cosines = np.abs(np.corrcoef(projections.T)[0])
    assert cosines == pytest.approx(
        np.abs(np.cos(np.pi / 8 * np.array([0, 4, 2, 6, 1, 5, 3, 7]))), abs=0.02
    )


@pytest.mark.parametrize(
    ("waveform", "antennas", "users", "amplitude"),
    [(PAPER, 1, 6, 1.5), (PAPER, 4, 5, 0.5), (HOP, 1, 4, 0.5), (HOP, 2, 3, 0.35)],
    ids=["angles", "directions", "hop pairing", "hop pairing in space"],
)
def test_a_search_offers_nearly_the_best_filter_for_the_strongest_user(
    waveform, antennas, users, amplitude
):
    rng, ratios = np.random.default_rng(1), []
    for _ in range(12):
        gains = amplitude * complex_normal(rng, (users, waveform.hops, antennas))
        slots, symbols = one_slot(rng, waveform, gains)
        # A user decodes surely at an SINR of 1, so a search need not do better than that.
        wanted = min(mmse_sinrs(gains).max(), 1)
        ratios.append(best_offered_sinrs(estimate(stuck(slots)), symbols).max() / wanted)
    assert np.median(ratios) > 0.85


@pytest.mark.parametrize(("waveform", "antennas"), [(PAPER, 1), (PAPER, 4), (HOP, 1)])
def test_a_search_offers_next_to_nothing_in_noise(waveform, antennas):
    rng, nobody = np.random.default_rng(2), np.zeros((0, waveform.hops, antennas))
    offered = [estimate(one_slot(rng, waveform, nobody)[0]).offered[0] for _ in range(20)]
    assert np.median(offered) <= 1


def test_only_a_crowded_slot_gets_the_long_search_and_it_finds_better_filters():
    rng, gained = np.random.default_rng(3), []
    for _ in range(8):
        slots, symbols = one_slot(rng, HOP, complex_normal(rng, (25, 2, 1)))
        long, short = estimate(stuck(slots)), estimate(stuck(slots), 96)
        assert short.offered[0] <= 96 < long.offered[0] <= 1024
        gained.append(best_offered_sinrs(long, symbols) / best_offered_sinrs(short, symbols))
    assert np.mean(gained) > 1.02
    alone, _ = one_slot(rng, HOP, complex_normal(rng, (1, 2, 1)))
    assert estimate(stuck(alone)).offered[0] <= 96


def test_a_frame_with_as_many_slots_as_hops_is_decoded_from_the_air():
    waveform = replace(HOP, slots=2, frame_symbols=2300)
    bursts, slots = frame_of(waveform, 4, 25)
    gathered = waveform.layout.gather(waveform.layout.scatter(slots.samples))
    decoded = receive(replace(slots, samples=gathered), waveform)
    assert as_set(decoded.payloads) == as_set(bursts.payloads)
