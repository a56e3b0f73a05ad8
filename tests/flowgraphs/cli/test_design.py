"""`tinsic design`, and the function behind it."""

import logging
import math
from dataclasses import replace

import pytest

from flowgraphs.design import Goal, design, designing
from flowgraphs.design.measuring import Bench
from tinsic_dsp import Waveform

SMALL = "--users", 60, "--payload-bits", 48, "--frame-symbols", 4400, "--fade-symbols", 256
SMALL_GOAL = Goal(60, payload_bits=48, frame_symbols=4400, fade_symbols=256)


@pytest.mark.slow
def test_the_file_does_what_the_command_says_on_another_seed(tinsic, tmp_path):
    file = tmp_path / "small.toml"
    found = tinsic("design", *SMALL, "--effort", 0.05, "--out", file, "--json").json
    low, high = found["ebn0_interval"]
    assert low < found["ebn0_db"] < high < low + 1.5
    waveform = Waveform.load(file)
    assert (waveform.scrambler, waveform.payload_bits, waveform.frame_symbols) == (True, 48, 4400)
    assert waveform.slot_symbols <= 256 * waveform.hops
    run = "simulate", "--waveform", file, "--users", 60, "--frames", 150, "--json"
    assert tinsic(*run, "--ebn0", found["ebn0_db"]).json["pupe"] == pytest.approx(0.1, abs=0.025)


@pytest.mark.slow
def test_the_command_and_the_function_agree_whatever_the_workers(tinsic, tmp_path):
    file = tmp_path / "small.toml"
    result = tinsic("design", *SMALL, "--effort", 0.01, "--workers", 2, "--out", file)
    found = design(SMALL_GOAL, effort=0.01, workers=1)
    assert "confirming" in result.err
    assert f"{found.ebn0_db:.2f} (" in result.out
    assert Waveform.load(file) == found.waveform


@pytest.mark.slow
def test_false_alarms_lengthen_the_crc_and_a_failure_is_owned_up_to(monkeypatch, caplog):
    measure, crcs = Bench.measure, []

    def with_false_alarms(self, candidate, waveform, *rest):
        crcs.append(waveform.code.crc.bits)
        result = measure(self, candidate, waveform, *rest)
        return replace(result, score=replace(result.score, false_alarms=1))

    monkeypatch.setattr(Bench, "measure", with_false_alarms)
    monkeypatch.setattr(designing, "_CONFIRMATION_WORK", (1, 1, 1))
    with caplog.at_level(logging.WARNING):
        design(SMALL_GOAL, effort=0.01)
    assert crcs[-3] < crcs[-2] < crcs[-1]
    assert "did not confirm" in caplog.text
    assert "messages; raise `effort`, or measure" in caplog.text


@pytest.mark.slow
def test_a_run_with_no_miss_is_called_rough_and_does_not_move_the_result(caplog):
    with caplog.at_level(logging.WARNING):
        found = design(Goal(1, target_pupe=0.005, max_hops=4), effort=0.01)
    assert found.confirmation.score.missed == 0
    assert found.ebn0_db == pytest.approx(found.confirmation.ebn0_db)
    assert found.ebn0_interval[0] == -math.inf
    assert "raise `effort`" in caplog.text


@pytest.mark.slow
def test_the_file_is_named_after_the_load(tinsic, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert tinsic("design", *SMALL, "--effort", 0.01).code == 0
    assert Waveform.load("design-60.toml").name == "design-60"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--users", 0), "--users must be"),
        (("--users", 9, "--target-pupe", "nan"), "--target-pupe must be"),
        (("--users", 9, "--peak-db", -1), "--peak-db must be"),
        (("--users", 9, "--effort", 0), "--effort must be"),
        (("--users", 9, "--fade-symbols", 16), "raise --fade-symbols"),
        (("--users", 20_000), "no design carries 20,000 users"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tinsic, tmp_path, words, cause):
    assert cause in tinsic("design", *words, "--out", tmp_path / "x.toml").refusal
    assert not list(tmp_path.iterdir())


def test_a_file_is_not_overwritten(tinsic, tmp_path):
    (file := tmp_path / "x.toml").write_text("mine")
    assert "--force" in tinsic("design", "--users", 9, "--out", file).refusal
    assert file.read_text() == "mine"
