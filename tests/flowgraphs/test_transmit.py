import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.commands import ROOT, TINSIC, run_program
from tests.light import NR, found, summary
from tinsic_dsp import Waveform
from tinsic_dsp.payloads import from_hex

TRAFFIC = ["--users", 40, "--ebn0", 25, "--frames", 2, "--seed", 3]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sent(path="x.truth.jsonl"):
    return {tuple(json.loads(line).values()) for line in Path(path).read_text().splitlines()}


def test_the_default_is_cf32_at_one_sample_a_symbol_with_unit_noise(tinsic):
    result = tinsic("transmit", "x", "--users", 300, "--ebn0", 12, "--frames", 8, "--json").json
    assert result["files"] == ["x.sigmf-meta", "x.sigmf-data", "x.truth.jsonl"]
    assert result["messages"] == len(sent()) == 2400
    power = np.abs(np.fromfile("x.sigmf-data", "<c8").reshape(8, 30000)) ** 2
    assert power[:, 58 * 512 :].mean() == pytest.approx(1, abs=0.08)
    energy_per_bit = (power[:, : 58 * 512] - 1).sum() / 2400 / 100
    assert 10 * np.log10(energy_per_bit) == pytest.approx(12, abs=0.35)


def test_a_recording_scores_as_the_simulation_of_its_seed(tinsic):
    traffic = ["--users", 200, "--ebn0", 10, "--frames", 2, "--seed", 5]
    tinsic("transmit", "x", *traffic)
    lines = summary(tinsic("receive", "x", "--truth", "x.truth.jsonl"))
    assert int(lines["missed"]) == tinsic("simulate", *traffic, "--json").json["missed"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("x", ["--antennas", 2]),
        ("x", ["--format", "cs16", "--delay", 777]),
        ("x.cs16", ["--antennas", 2]),
        ("x.cu8", ["--sample-rate", "250k", "--carrier-offset", 900, "--dc-offset", "3-2j"]),
        ("x.wav", ["--sample-rate", "96k", "--symbol-rate", "48k", "--rolloff", 0.2]),
        ("x.npy", []),
        ("x.sigmf.gz", []),
        ("x.bin", ["--format", "cs8"]),
    ],
)
def test_receive_needs_no_option_for_what_was_transmitted(name, options, tinsic):
    Path("own.toml").write_text(replace(Waveform.load(NR), slots=20, frame_symbols=11000).to_toml())
    assert tinsic("transmit", name, "--waveform", "own.toml", *TRAFFIC, *options).code == 0
    heard = found(tinsic("receive", name, "--json"))
    assert heard <= sent()
    assert len(heard) >= 77


def test_a_clean_signal_is_the_codeword_and_nothing_else(tinsic):
    Path("mine.txt").write_text("0123456789abcdef012345678\n")
    tinsic("transmit", "x.cf32", "--clean", "--users", 1, "--payloads", "mine.txt")
    ((_, slot, payload),) = sent()
    codeword = Waveform.load("paper").code.encode(from_hex(payload, 100)[None])[0]
    expected = np.zeros(30000)
    expected[512 * slot :][:512] = 1 - 2.0 * codeword
    np.testing.assert_array_equal(np.fromfile("x.cf32", "<c8"), expected)
    assert found(tinsic("receive", "x.cf32", "--json")) == {(0, slot, "0123456789abcdef012345678")}


def test_a_channel_whose_noise_cannot_move_behind_the_pulse_is_pointed_out(tinsic):
    Path("mine.py").write_text(
        "from blocks import RayleighMac\n"
        "class Mine(RayleighMac):\n"
        "    def __init__(self):\n"
        "        super().__init__()\n"
    )
    options = ["--frames", 1, "--sample-rate", "200k"]
    assert "twice" in tinsic("transmit", "x", *options, "--block", "channel=mine.py:Mine").err
    assert "twice" not in tinsic("transmit", "y", *options).err


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf-data", "x.truth.jsonl"])
def test_no_file_is_overwritten_without_force(name, tinsic, tmp_path):
    Path(name).write_text("mine")
    assert "--force" in tinsic("transmit", "x", *TRAFFIC).refusal
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {name: "mine"}
    assert tinsic("transmit", "x", *TRAFFIC, "--force").code == 0
    assert found(tinsic("receive", "x", "--json")) & sent()


def test_a_failed_run_brings_back_what_it_was_to_overwrite(tinsic, tmp_path):
    tinsic("transmit", "x.wav", *TRAFFIC)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    assert tinsic("transmit", "x.wav", "--delay", -40000, "--frames", 1, "--force").refusal
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.skipif(sys.platform != "linux", reason="only there may a name be any bytes")
def test_a_name_need_not_be_unicode(tinsic):
    name = "caf\udce9.cf32"
    assert tinsic("transmit", name, *TRAFFIC, "--json").json["files"][0] == r"caf\xe9.cf32"
    assert tinsic("inspect", name, "--no-plot", "--json").json["file"] == r"caf\xe9.cf32"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["absent/x"], "no folder"),
        (["x", "--delay", -40000, "--frames", 1], "no sample"),
        (["x.cu8.gz"], "only read"),
        (["x", "--users", -1], "--users"),
        (["x", "--format", "mp3"], "cannot write the format"),
        (["x.wav", "--format", "cs8"], "WAV cannot hold"),
        (["x", "--clean", "--antennas", 2], "--clean"),
        (["x", "--full-scale", 0], "full_scale"),
        (["x", "--truth", "x.sigmf-data"], "another name"),
        (["x", "--sample-rate", "50k"], "--symbol-rate"),
        (["ipc://x", "--format", "cs16"], "always cf32"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(words, cause, tinsic, tmp_path):
    assert cause in tinsic("transmit", *words).refusal
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_every_runner_writes_the_same_bytes(tinsic):
    runners = ("inline", "threads", "processes")
    for runner in runners:
        assert tinsic("transmit", runner, *TRAFFIC, "--runner", runner).code == 0
    assert len({Path(f"{runner}.sigmf-data").read_bytes() for runner in runners}) == 1


@pytest.mark.slow
def test_the_script_can_be_piped_into_the_receiver():
    words = [ROOT / "flowgraphs" / "transmit.py", "-", "--format", "cs16", "--truth", "t", *TRAFFIC]
    with subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.PIPE) as sender:
        options = ["--format", "cs16", "--json"]
        heard = found(run_program(*TINSIC, "receive", "-", *options, stdin=sender.stdout))
    assert sender.returncode == 0
    assert len(heard & sent("t")) >= 77
