"""Codes of any length, and codes with no CRC, from the construction to the receiver."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.air import PAPER, as_set, awgn_llrs, bpsk, code_of, frame_of, random_payloads, receive
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.polar import Crc, ListDecoder, PolarCode
from tinsic_dsp.polar.construction import design_by_approximation
from tinsic_dsp.polar.signs import split_inversions
from tinsic_dsp.receiver.decoding.tin import TinDecoder

NONE = Crc.named("none")


@pytest.mark.parametrize(
    ("length", "payload_bits", "method"),
    [(512, 100, None), (544, 100, "repeat"), (545, 100, "puncture"), (530, 300, "puncture")],
)
def test_only_a_low_rate_just_over_a_power_of_two_is_repeated(length, payload_bits, method):
    assert code_of(length, payload_bits).rate_matching == method


def test_the_sent_bits_are_those_of_the_mother_code():
    payloads = random_payloads(np.random.default_rng(0), 4, 10)
    mother = PolarCode(64, tuple(range(43, 64)), Crc.named("crc11"))
    whole = mother.encode(payloads)
    punctured = replace(mother, length=40, rate_matching="puncture")
    repeated = replace(mother, length=70, rate_matching="repeat")
    assert (punctured.encode(payloads) == whole[:, :23:-1]).all()
    assert (repeated.encode(payloads) == np.hstack([whole, whole[:, :6]])).all()


@settings(max_examples=25)
@given(st.integers(32, 700), st.floats(0, 1), st.sampled_from(["none", "crc11"]))
def test_any_length_and_rate_is_decoded(length, rate, crc):
    code = code_of(length, max(1, int(rate * (length - 11))), crc)
    payloads = random_payloads(np.random.default_rng(length), 3, code.payload_bits)
    result = ListDecoder(code).decode(bpsk(code, payloads))
    assert result.ok.all()
    assert (result.payloads == payloads).all()


def test_the_error_rate_falls_with_the_length():
    rng, rates = np.random.default_rng(1), []
    for length in (256, 320, 400, 512, 720):
        code, payloads = code_of(length, 100, "crc21"), random_payloads(rng, 3000)
        result = ListDecoder(code).decode(awgn_llrs(rng, code, payloads, 0.7))
        rates.append((result.payloads != payloads).any(axis=1).mean())
    assert rates == sorted(rates, reverse=True)


@pytest.mark.parametrize(
    ("length", "method", "cause"),
    [(40, "puncture", "first 24 bits"), (64, "repeat", "leave out"), (40, "cut", "or .repeat")],
)
def test_impossible_rate_matching_is_refused(length, method, cause):
    with pytest.raises(InputError, match=cause):
        PolarCode(length, (23, 30), NONE, method)


@pytest.mark.parametrize("crc", ["crc11", "none"])
@pytest.mark.parametrize("length", [1024, 648, 1064])
def test_one_decode_covers_the_signs_of_two_hops(length, crc):
    draft = Waveform("own", code_of(length, 100, crc), 2, 3000, hops=2)
    inversions = draft.hop_inversions
    code = design_by_approximation(
        length, 100, Crc.named(crc), preferred=draft.sign_positions, inversions=inversions
    )
    offsets, trials = split_inversions(code, inversions)
    assert (len(offsets), len(trials)) == (4, 1)


@pytest.mark.parametrize(("length", "crc"), [(401, "crc21"), (530, "crc21"), (400, "none")])
def test_the_receiver_finds_users_of_either_sign(length, crc):
    waveform = Waveform("own", code_of(length, 100, crc), 40, 40 * length + 300)
    bursts, slots = frame_of(waveform, 30, 40.0)
    assert as_set(receive(slots, waveform).payloads) == as_set(bursts.payloads)


def test_the_receiver_refuses_a_code_whose_sign_it_cannot_know():
    with pytest.raises(InputError, match="no CRC, and a wrong sign"):
        TinDecoder(replace(PAPER, code=replace(PAPER.code, crc=NONE)))
