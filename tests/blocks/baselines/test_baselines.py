from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from blocks import PolarSclDecoder, RayleighMac, SicCanceller, SlotScheduler, UserSource
from blocks.baselines.genie_canceller import GenieCanceller
from blocks.baselines.genie_estimator import GenieEstimator
from blocks.baselines.newest_canceller import NewestCanceller
from blocks.baselines.poisson_source import PoissonSource
from blocks.channels.fading import AwgnMac, RicianMac, StaticMac
from blocks.runtime import run_block
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Words

PAPER = Waveform.load("paper")
HOPPING = replace(PAPER, hops=2, slots=4, frame_symbols=2400, power_levels=(1, 4))


def send(waveform, users, **channel):
    (packets,) = UserSource(waveform, users=users, frames=1).work()
    sent = SlotScheduler(waveform).work(packets)
    outcome = run_block(RayleighMac(**channel), [sent])
    return outcome.outputs[0], sent, outcome.attached[0][0]


def words_of(slots, sent, users):
    signs = np.sign(sent.symbols[users]).astype(np.int8)
    return Words(slots, sent.slot[users], sent.payloads[users], signs)


def gains_of(channel, shape=(4000, 2, 2)):
    return channel.draw_gains(np.random.default_rng(0), shape)


def test_static_fading_is_rayleigh_and_the_same_in_every_hop():
    gains = gains_of(StaticMac())
    assert (gains[:, 0] == gains[:, 1]).all()
    assert stats.kstest(np.abs(gains[:, 0]).ravel() ** 2, "expon").pvalue > 0.001


@pytest.mark.parametrize("k", [0.5, 4, 30])
def test_rician_magnitudes_follow_rices_law(k):
    law = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    gains = gains_of(RicianMac(k_factor=k))[:, 0].ravel()
    assert stats.kstest(np.abs(gains), law.cdf).pvalue > 0.001
    assert abs(gains.mean()) < 0.05


def test_rician_fading_with_no_direct_path_is_the_rayleigh_draw():
    assert (gains_of(RicianMac(k_factor=0)) == gains_of(RayleighMac())).all()


def test_awgn_gains_have_magnitude_one():
    assert (gains_of(AwgnMac()) == 1).all()
    turned = gains_of(AwgnMac(random_phase=True))
    assert np.allclose(np.abs(turned), 1)
    assert abs(turned.mean()) < 0.05


def test_poisson_users_have_equal_mean_and_variance():
    counts = [len(p.payloads) for p in PoissonSource(PAPER, users=6, frames=600).work()]
    assert np.mean(counts) == pytest.approx(6, rel=0.07)
    assert np.var(counts) == pytest.approx(6, rel=0.25)


def test_the_genies_llrs_are_calibrated():
    """A true Gaussian LLR has twice its mean as its variance."""
    slots, sent, fading = send(HOPPING, 16, ebn0_db=3, antennas=3)
    hypotheses = GenieEstimator().work(slots, sent=sent, fading=fading)
    assert (hypotheses.offered == np.bincount(sent.slot, minlength=4)).all()
    for slot in np.unique(sent.slot):
        towards = np.sign(sent.symbols[sent.slot == slot]) * hypotheses.llrs(slot, 0)
        by_hop = towards[np.argmax(towards.mean(axis=1))].reshape(2, -1)
        assert by_hop.var(axis=1) == pytest.approx(2 * by_hop.mean(axis=1), rel=0.35)


def test_the_genie_does_not_offer_a_decoded_user_again():
    slots, sent, fading = send(HOPPING, 16, ebn0_db=20)
    following = SicCanceller(HOPPING).work(words_of(slots, sent, [0]))
    hypotheses = GenieEstimator().work(following, sent=sent, fading=fading)
    assert hypotheses.offered.tolist() == [np.sum(sent.slot == sent.slot[0]) - 1]


def test_the_genie_canceller_leaves_exactly_the_noise():
    slots, sent, fading = send(HOPPING, 16, ebn0_db=20, antennas=2)
    noise, *_ = send(HOPPING, 0, antennas=2)
    genie = GenieCanceller(HOPPING)
    halves = np.argsort(sent.slot).reshape(-1, 2).T
    for users in halves:
        slots = genie.work(words_of(slots, sent, users), sent=sent, fading=fading)
    assert np.allclose(slots.samples, noise.samples[slots.index], atol=1e-4)


def test_the_newest_canceller_is_least_squares_for_one_word_and_worse_for_two():
    slots, sent, _ = send(replace(HOPPING, slots=2), 12, ebn0_db=30, antennas=2)
    first, second = np.flatnonzero(sent.slot == 0)[:2]
    newest, joint = NewestCanceller(HOPPING), SicCanceller(HOPPING)
    one, two = words_of(slots, sent, [first]), words_of(slots, sent, [first, second])
    assert np.allclose(newest.cancel(one), joint.cancel(one), atol=1e-3)
    assert np.linalg.norm(newest.cancel(two)) > np.linalg.norm(joint.cancel(two))


def test_plain_sc_is_a_list_of_one():
    scenario = Scenario(users=100, frames=2)
    plain = simulate(Setup(PAPER, {"decoder": "sc"}), scenario)
    listed = Setup(PAPER, {"decoder": PolarSclDecoder}, {"decoder": {"list_size": 1}})
    assert plain == simulate(listed, scenario)
    assert plain.missed > simulate(Setup(PAPER), scenario).missed


@pytest.mark.parametrize("canceller", ["joint", "newest", "genie"])
@pytest.mark.parametrize("channel", ["rayleigh", "static", "rician"])
def test_baselines_work_together_with_hops_and_antennas(channel, canceller):
    blocks = {"source": "poisson", "channel": channel, "estimator": "genie", "canceller": canceller}
    score = simulate(Setup(HOPPING, blocks), Scenario(users=16, ebn0_db=15, frames=4, antennas=4))
    assert score.sent > 30
    assert score.missed == score.false_alarms == 0


@pytest.mark.parametrize("settings", [{"noise": 0}, {"ebn0_db": 100}])
def test_the_genies_cope_with_no_noise(settings):
    setup = Setup(HOPPING, {"estimator": "genie", "canceller": "genie"}, {"channel": settings})
    assert simulate(setup, Scenario(users=8, frames=3, antennas=4)).missed == 0
