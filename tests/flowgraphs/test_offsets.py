"""Slotted users with their own carrier and delay, from the channel to the messages."""

import re
from dataclasses import replace

import numpy as np
import pytest

from blocks import OffsetMac, PolarScDecoder, SlotScheduler
from flowgraphs.receive import receive
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate, wire
from tests.air import PAPER
from tinsic_dsp import InputError, Spread, Waveform

SPREADS = "--carrier-spread", 1740, "--delay-spread", 1
TCXO = Spread(1740, 0.5)


def summary(result):
    assert result.code == 0, result.err
    return dict(re.findall(r"^(\S.*?)  +(.*)$", result.err, re.MULTILINE))


def through_a_file(tinsic, path, *options):
    assert tinsic("transmit", path, *options).code == 0
    return tinsic("receive", path, "--truth", f"{path}.truth.jsonl", "--json")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("simulate --carrier-spread -1", "--carrier-spread"),
        ("simulate --delay-spread -0.5", "--delay-spread is a ± range"),
        ("simulate --delay-spread nan", "--delay-spread is a ± range"),
        ("simulate --delay-spread 100", "at most 64 symbols"),
        ("simulate --carrier-spread 5M", "at most 16 times the symbol rate"),
        ("simulate --waveform sensor --delay-spread 1", "leave out --delay-spread"),
        ("transmit x --carrier-spread 60k --sample-rate 250k", "--sample-rate of at least 255,000"),
        ("sweep --waveform sensor --per-slot 3 --ebn0 9", "no slots to fill"),
    ],
)
def test_a_spread_that_cannot_be_is_refused(tinsic, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    assert cause in tinsic(*options.split()).refusal


def test_a_recording_of_one_sample_per_symbol_cannot_hold_a_spread(tinsic, recordings):
    assert "rate" in tinsic("receive", recordings / "light.sigmf-meta", *SPREADS).refusal


def test_the_spread_picks_the_blocks_and_a_synchronous_one_is_refused_by_name():
    setup = Setup(PAPER, {"channel": "rician", "estimator": "genie"}, spread=TCXO)
    names = [setup.block_class(role).__name__ for role in ("channel", "estimator", "decoder")]
    assert names == ["RicianOffsetMac", "GenieBurstEstimator", "BurstDecoder"]
    with pytest.raises(InputError, match="PolarScDecoder works with synchronous users only"):
        wire(Setup(PAPER, {"decoder": PolarScDecoder}, spread=TCXO), Scenario())


@pytest.mark.slow
@pytest.mark.parametrize("hertz", [174, 1740])
def test_a_crowd_is_decoded_nearly_as_well_as_by_a_genie(hertz):
    setup, scenario = Setup(PAPER, spread=Spread(hertz, 0.5)), Scenario(300, 10.7, 8, seed=21)
    blind = simulate(setup, scenario)
    genie = simulate(replace(setup, blocks={"estimator": "genie", "canceller": "genie"}), scenario)
    assert blind.pupe < min(genie.pupe + 0.02, 0.11)
    assert blind.false_alarms <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("waveform", "antennas", "ebn0_db"), [("hop", 1, 12), ("paper", 4, 4), ("ldpc", 1, 18)]
)
def test_hops_antennas_and_other_codes_work_too(waveform, antennas, ebn0_db):
    score = simulate(
        Setup(Waveform.load(waveform), spread=TCXO), Scenario(100, ebn0_db, 2, 22, antennas)
    )
    assert score.pupe < 0.06
    assert score.false_alarms == 0


class TwoKinds(OffsetMac):
    def draw_carriers(self, rng, users):
        return rng.choice([-1000.0, 700.0], users)

    def draw_delays(self, rng, users):
        return np.full(users, 0.3)


@pytest.mark.slow
def test_each_message_reports_the_offsets_that_a_subclass_drew(tinsic, tmp_path):
    channel = f"--block=channel={__name__}:TwoKinds"
    common = "--carrier-offset", 4000, "--delay", 5000, "--clock-offset", 40
    traffic = "--users", 60, "--ebn0", 30, "--frames", 2
    assert tinsic("transmit", tmp_path / "air", channel, *SPREADS, *common, *traffic).code == 0
    messages = [message for message in receive(tmp_path / "air") if message.snr_db > 5]
    assert len(messages) > 110
    for message in messages:
        assert min(abs(message.carrier_hz - hertz) for hertz in (3000, 4700)) < 10
        symbol = 5000 + (30_000 * message.frame + 512 * message.slot + 0.3) / (1 + 40e-6)
        assert message.time * 1e5 == pytest.approx(symbol, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "most_missed"),
    [
        (
            "--users 200 --ebn0 16 --frames 3 --delay 17e3 --carrier-offset -6k --clock-offset 300",
            30,
        ),
        ("--users 1 --ebn0 30 --frames 10 --delay 9000 --clock-offset 50", 0),
        ("--waveform dense --users 3 --ebn0 30 --frames 5 --delay 21000", 0),
        ("--waveform hop --users 100 --ebn0 14 --frames 2 --delay 300", 6),
        ("--clean --users 20 --frames 2", 0),
    ],
    ids=["crowd", "sparse", "sparse and hashed", "hop", "no noise"],
)
def test_the_grid_is_found_in_a_file(tinsic, tmp_path, options, most_missed):
    result = through_a_file(tinsic, tmp_path / "air", *SPREADS, *options.split())
    assert int(summary(result)["missed"]) <= most_missed
    assert summary(result)["false alarms"] == "0"
    assert "lost" not in result.err


@pytest.mark.slow
def test_lost_samples_cost_at_most_a_frame_and_are_named(tinsic, tmp_path):
    traffic = "--users", 300, "--ebn0", 25, "--frames", 5
    result = through_a_file(tinsic, tmp_path / "air", *SPREADS, *traffic, "--drop", "190000:3333")
    assert int(summary(result)["missed"]) < 300
    assert re.search("1,33[2-5] symbols early; samples were lost", result.err)


@pytest.mark.slow
@pytest.mark.parametrize(("hertz", "symbols"), [(1740, 2), (174, 0), (0, 0.5)])
@pytest.mark.parametrize("command", [["receive"], ["inspect", "--no-plot"]], ids=lambda x: x[0])
def test_users_that_disagree_are_noticed_and_measured(tinsic, tmp_path, command, hertz, symbols):
    spreads = "--carrier-spread", hertz, "--delay-spread", symbols
    assert (
        tinsic(
            "transmit", tmp_path / "air", *spreads, "--users", 200, "--ebn0", 18, "--frames", 3
        ).code
        == 0
    )
    raw = (tmp_path / "air.sigmf-data").rename(tmp_path / "bare_250k.cf32")
    said = tinsic(*command, raw, "--symbol-rate", "100k").err
    advised = re.search(r"--carrier-spread ([\d.]+) --delay-spread ([\d.]+)", said)
    assert hertz <= float(advised[1]) <= 1.3 * hertz + 20
    assert symbols <= float(advised[2]) <= 1.5 * symbols + 0.3


@pytest.mark.slow
def test_the_recording_of_another_channel_model_decodes(tinsic, recordings):
    rates = "--symbol-rate", "100k", "--carrier-spread", 174, "--delay-spread", 0.5
    files = "--waveform", recordings / "nr.toml", "--truth", recordings / "beacon.truth.jsonl"
    found = summary(tinsic("receive", recordings / "beacon_868.3M_250k.cs16", *rates, *files))
    assert int(found["recovered"]) >= 812
    assert int(found["false alarms"]) <= 1


@pytest.mark.slow
def test_windows_can_be_tapped_replayed_and_sent_between_processes(tinsic, tmp_path):
    run = "simulate", *SPREADS, "--users", 40, "--ebn0", 20, "--frames", 2, "--json"
    inline = tinsic(*run, "--runner=inline", f"--tap=estimator={tmp_path / 'x.tap'}").json
    assert tinsic(*run, "--runner=processes", "--workers=1").json == inline
    replayed = tinsic("replay", tmp_path / "x.tap", "--json").json_lines
    assert (
        len({x for line in replayed for x in line["payloads"]}) >= inline["sent"] - inline["missed"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("lost", [16_384, 16_000], ids=["whole slots", "nearly whole slots"])
def test_a_grid_that_is_whole_slots_off_is_corrected(tinsic, tmp_path, lost):
    traffic = "--users", 40, "--ebn0", 25, "--frames", 9, "--sample-rate", "200k"
    result = through_a_file(tinsic, tmp_path / "air", *SPREADS, *traffic, f"--drop=240000:{lost}")
    assert sum(message["frame"] >= 6 for message in result.json_lines) >= 115


@pytest.mark.slow
def test_a_shifted_codeword_does_not_take_a_users_place_behind_a_short_crc():
    setup = Setup(Waveform.load("dense"), spread=Spread(1740, 2))
    assert simulate(setup, Scenario(100, 25, 20, seed=23)).false_alarms <= 1


@pytest.mark.slow
def test_antennas_tell_apart_users_on_one_carrier():
    score = simulate(Setup(PAPER, spread=Spread(0, 0.5)), Scenario(300, -2, 1, 24, antennas=8))
    assert score.pupe < 0.05


class OnePerSlot(SlotScheduler):
    def pick_slots(self, packets, rng):
        return np.arange(len(packets.payloads))


@pytest.mark.slow
def test_a_weak_user_in_every_slot_is_not_taken_for_noise():
    setup = Setup(PAPER, {"channel": "awgn", "scheduler": OnePerSlot}, spread=TCXO)
    assert simulate(setup, Scenario(58, 0.5, 6, seed=25)).pupe < 0.4


def test_a_draw_that_the_window_cannot_hold_is_refused():
    class FarOff(OffsetMac):
        def draw_carriers(self, rng, users):
            return np.full(users, 1e6)

    with pytest.raises(InputError, match="draw_carriers must give numbers within"):
        simulate(Setup(PAPER, {"channel": FarOff}, spread=TCXO), Scenario(1, frames=1), "inline")


@pytest.mark.slow
@pytest.mark.parametrize("command", [["receive"], ["inspect", "--no-plot"]], ids=lambda x: x[0])
def test_users_that_disagree_are_not_blamed_on_lost_samples(tinsic, tmp_path, command):
    traffic = "--users", 60, "--ebn0", 20, "--frames", 6, "--delay", 7300
    assert tinsic("transmit", tmp_path / "air", *SPREADS, *traffic).code == 0
    raw = (tmp_path / "air.sigmf-data").rename(tmp_path / "bare_250k.cf32")
    said = tinsic(*command, raw, "--symbol-rate", "100k").err
    assert "give --carrier-spread" in said
    assert "samples were lost" not in said
    if command == ["receive"]:
        assert re.search("^frames +[5-8]$", said, re.MULTILINE)
