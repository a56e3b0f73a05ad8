from dataclasses import replace

import numpy as np
import pytest

from blocks import EmCsiEstimator, JointLdpcDecoder, LdpcBpDecoder, SicCanceller
from tests.air import PAPER, as_set, random_payloads
from tests.operating_points import Point
from tinsic_dsp import InputError, Modulation, Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frames import Hypotheses, Slots
from tinsic_dsp.ldpc import LdpcCode

LDPC = Waveform.load("ldpc")


def receive(decoder, gains, noise=1.0):
    """The messages, none of them false, from users with gains (slots, users, antennas)."""
    rng, waveform = np.random.default_rng(0), decoder.waveform
    count, users, antennas = gains.shape
    payloads = random_payloads(rng, count * users, waveform.payload_bits)
    symbols = waveform.modulate(payloads).reshape(count, users, -1)
    air = noise * complex_normal(rng, (antennas, waveform.frame_symbols))
    air[:, : symbols[:, 0].size] += np.einsum("nua,nut->ant", gains, symbols).reshape(antennas, -1)
    state, canceller = Slots.from_air(0, waveform.layout, air), SicCanceller(waveform)
    while isinstance(state, Slots):
        state = canceller.work(decoder.work(EmCsiEstimator().work(state)))
    assert as_set(state.payloads) <= as_set(payloads)
    return state


def test_it_separates_equal_users_that_treating_interference_as_noise_loses():
    gains = 0.9 * np.exp(2j * np.pi * np.random.default_rng(1).random((30, 4, 1)))
    joint, tin = (len(receive(kind(LDPC), gains)) for kind in (JointLdpcDecoder, LdpcBpDecoder))
    assert joint >= max(100, tin + 10)


@pytest.mark.parametrize(("users", "branches"), [(1, 4), (3, 4), (6, 4), (6, 2)])
def test_it_finds_the_users_that_there_are_up_to_its_branches(users, branches):
    gains = 3 * (1.5 * np.exp(1j)) ** np.arange(users)[:, None] * np.ones((5, 1, 1))
    decoded = receive(JointLdpcDecoder(LDPC, branches), gains)
    assert np.bincount(decoded.slot).tolist() == [min(users, branches)] * 5


@pytest.mark.filterwarnings("error")
def test_users_80_db_apart_with_no_noise():
    gains = np.array([1e6, 1e5j, 1e4, 100 + 10j]).reshape(1, 4, 1)
    assert len(receive(JointLdpcDecoder(LDPC), gains, noise=0)) == 4


def test_pilots_settle_the_sign_of_a_code_with_even_checks():
    code = LdpcCode.from_protograph([[3, 3]], 80)
    waveform = Waveform("regular", code, 8, 1500, modulation=Modulation(pilots=range(8), cover=3))
    gains = np.array([[3], [-2j]]) * np.exp(1j * np.arange(8))[:, None, None]
    assert len(receive(JointLdpcDecoder(waveform), gains)) == 16


def test_slots_that_are_silent_or_broken_give_nothing():
    air = np.zeros((1, 30_000), np.complex64)
    air[0, :400], air[0, 400:800] = np.nan, 1
    hypotheses = Hypotheses(Slots.from_air(0, LDPC.layout, air), np.zeros((74, 1, 1, 1)))
    assert not len(JointLdpcDecoder(LDPC).work(hypotheses).slot)


@pytest.mark.slow
def test_many_antennas_do_not_let_it_fit_codewords_to_noise():
    gains = 0.5 * complex_normal(np.random.default_rng(0), (10, 4, 8))
    assert len(receive(JointLdpcDecoder(LDPC), gains)) == 40


@pytest.mark.parametrize("frames", [3, pytest.param(30, marks=pytest.mark.slow)])
def test_100_users_at_17_db(frames):
    score = Point("ldpc", 100, 17).score(frames, seed=11, choices=["decoder=joint"])
    assert score.pupe <= 0.1
    assert score.false_alarm_interval()[0] <= 1e-3


@pytest.mark.parametrize(
    ("waveform", "cause"),
    [
        (PAPER, "needs an LDPC code, but waveform 'paper' has a PolarCode"),
        (replace(LDPC, hops=2), "needs one hop"),
        (replace(LDPC, modulation=Modulation("qpsk")), "BPSK only"),
    ],
)
def test_it_refuses_other_waveforms_when_it_is_built(waveform, cause):
    with pytest.raises(InputError, match=cause):
        JointLdpcDecoder(waveform)
