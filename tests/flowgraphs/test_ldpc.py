"""The `ldpc` preset and other LDPC codes, through the receiver and the commands."""

import json
from dataclasses import replace

import numpy as np
import pytest

from blocks import LdpcBpDecoder
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tests.air import PAPER, as_set, random_payloads
from tests.operating_points import Point
from tinsic_dsp import InputError, Modulation, Waveform, decode_slots
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.ldpc import LdpcCode

LDPC = Waveform.load("ldpc")


@pytest.mark.parametrize("frames", [15, pytest.param(250, marks=pytest.mark.slow)])
def test_100_users_at_11_db(frames):
    score = Point("ldpc", 100, 11).score(frames, seed=11)
    assert score.pupe_interval()[0] <= 0.1
    assert score.pupe < 0.12
    assert score.false_alarm_interval()[0] <= 1e-3


def test_slots_of_eight_users_are_resolved():
    rng = np.random.default_rng(0)
    payloads = random_payloads(rng, 40 * 8)
    users = complex_normal(rng, (40, 8, 1)) * LDPC.modulate(payloads).reshape(40, 8, -1)
    slots = 5 * users.sum(axis=1) + complex_normal(rng, (40, 400))  # Eb/N0 is 20 dB
    found = as_set(decode_slots(slots, LDPC).payloads)
    assert found <= as_set(payloads)
    assert len(found) >= 0.9 * len(payloads)


def test_noise_and_a_constant_give_no_message():
    noise = complex_normal(np.random.default_rng(0), (74, 400))
    noise[:10] += 5
    assert not len(decode_slots(noise, LDPC))


def test_a_code_that_hides_the_gains_sign_is_refused_until_it_is_mended():
    code = LdpcCode.from_protograph([[3, 3]], 80)
    waveform = Waveform("regular", code, 20, 3600)
    with pytest.raises(InputError, match=r"sign of a user's gain.*shortened"):
        LdpcBpDecoder(waveform)
    pilots = Modulation(pilots=range(8))
    for mended in replace(waveform, code=code.shortened()), replace(waveform, modulation=pilots):
        score = simulate(Setup(mended), Scenario(20, 30, 3), "inline")
        assert (score.pupe < 0.1, score.false_alarms) == (True, 0)


def test_the_block_refuses_another_code_by_name():
    with pytest.raises(InputError, match=r"LdpcBpDecoder needs an LDPC code.*'paper' has a Polar"):
        LdpcBpDecoder(PAPER)


@pytest.mark.slow
@pytest.mark.parametrize(
    "radio", [(), ("--sample-rate", "250k", "--delay", 7000.5, "--carrier-offset", 1700)]
)
def test_a_recording_is_received_and_inspected(tinsic, tmp_path, radio):
    air, truth = tmp_path / "air", tmp_path / "air.truth.jsonl"
    load = "--users", 100, "--ebn0", 16, "--frames", 3
    assert tinsic("transmit", air, "--waveform", "ldpc", *load, *radio).code == 0
    found = {
        json.loads(x).get("payload") for x in tinsic("receive", air, "--json").out.splitlines()
    }
    sent = {json.loads(line).get("payload") for line in truth.read_text().splitlines()}
    assert found - {None} <= sent
    assert len(found) > 270
    inspected = tinsic("inspect", air, "--out", tmp_path / "air.png")
    assert (inspected.code, "ldpc" in inspected.out) == (0, True)


@pytest.mark.slow
def test_the_other_commands(tinsic, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load = "--waveform ldpc --users 50 --ebn0 12 --frames 2"
    for line in (
        f"simulate {load} --tap estimator=hypotheses.tap",
        "replay hypotheses.tap --set decoder.iterations=10",
        f"compare {load} --b decoder.iterations=5",
        f"sweep {load} --workers 0 --out results.csv",
        "check --waveform ldpc --block decoder=bp",
    ):
        result = tinsic(*line.split())
        assert result.code == 0, f"{line}\n{result.err}"
