import json
import os
import re
import shutil
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from flowgraphs.receive import receive
from tests.commands import ROOT, TINSIC, run_program
from tests.light import NR, found, light_messages, light_samples, summary
from tests.tinsic_dsp.iq import forms
from tinsic_dsp import Waveform
from tinsic_dsp.iq import open_recording


@pytest.fixture
def decode(tinsic, tmp_path):
    """Run `receive` on a file, or on samples saved as cf32."""

    def run(source, *options):
        if isinstance(source, np.ndarray):
            source = forms.raw("x.cf32", "<f4")(tmp_path, source.astype(np.complex64))
        return tinsic("receive", source, "--waveform", NR, "--json", *options)

    return run


@pytest.mark.parametrize(
    ("name", "truth", "least", "options"),
    [
        ("light", "light", 191, []),
        ("heavy.sigmf-meta", "heavy", 1480, []),
        ("rtl_868.3M_250k.cu8", "rtl", 568, ["--symbol-rate", 100000]),
        (
            "SDRSharp_20260101_120000Z_868300000Hz_IQ.wav",
            "sdrsharp",
            765,
            ["--symbol-rate", "100k"],
        ),
    ],
)
def test_the_reference_recordings(name, truth, least, options, decode, recordings):
    truth = recordings / f"{truth}.truth.jsonl"
    sent = {tuple(json.loads(line).values()) for line in truth.read_text().splitlines()}
    outcome = decode(recordings / name, "--truth", truth, *options)
    heard, lines = found(outcome), summary(outcome)
    assert len(heard & sent) >= least
    assert len(heard - sent) <= 1
    assert (lines["sent"], lines["missed"]) == (f"{len(sent):,}", f"{len(sent - heard):,}")
    assert ("carrier offset" in lines) == bool(options)
    assert "real time" in lines["time"]
    assert "warning" not in outcome.err.replace("warning: compiling", "")


def test_a_line_says_where_and_how_strongly(decode, recordings):
    for line in decode(recordings / "light").json_lines:
        assert list(line) == ["frame", "slot", "payload", "sample", "gain", "snr_db"]
        assert line["sample"] == 30000 * line["frame"] + 512 * line["slot"]
        # The noise has power 1, and users left undecoded can only add to it.
        assert line["snr_db"] < 20 * np.log10(np.hypot(*line["gain"][0])) + 1


def test_the_table_and_the_function_give_the_same_messages(tinsic, recordings):
    head, *rows = tinsic("receive", recordings / "light", "--waveform", NR).out.splitlines()
    messages = receive(recordings / "light", Waveform.load(NR))
    assert head.split()[:3] == ["frame", "slot", "payload"]
    assert [row.split()[2] for row in rows] == [message.payload for message in messages]


@pytest.mark.parametrize("form", forms.FORMS)
def test_every_format_gives_the_same_messages(form, decode, tmp_path):
    save, bits = forms.FORMS[form]
    samples = light_samples() / (1.01 * np.abs(forms.columns(light_samples())).max())
    outcome = decode(save(tmp_path, samples))
    assert len(found(outcome) ^ light_messages()) <= (1 if bits == 8 else 0)
    assert "try --format" not in outcome.err


def test_an_array_with_a_slot_to_a_row_needs_no_idle_symbols(decode, tmp_path):
    np.save(tmp_path / "x.npy", light_samples().reshape(2, -1)[:, : 58 * 512].reshape(-1, 512))
    assert found(decode(tmp_path / "x.npy")) == light_messages()


@pytest.mark.parametrize(
    "change",
    [lambda x: 1j * x.conj(), lambda x: x + (40 - 25j), lambda x: x * 1e-9, lambda x: x * 1e9],
    ids=["swapped", "dc", "tiny", "huge"],
)
def test_what_a_radio_does_to_the_samples_loses_nothing(change, decode):
    assert found(decode(change(light_samples()))) == light_messages()


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_broken_slot_is_skipped_with_a_warning(value, decode):
    samples = light_samples()
    samples[0, 512 + 7] = value
    outcome = decode(samples)
    assert found(outcome) == {message for message in light_messages() if message[:2] != (0, 1)}
    assert "skipped slot 1" in outcome.err


def test_slots_stay_aligned_across_a_gap(decode, tmp_path):
    kept = np.delete(light_samples(), np.s_[1000:1100])
    later = 10**9 * 30000
    captures = [{"sample_start": 0}, {"sample_start": 1000, "global_index": 1100 + later}]
    outcome = decode(forms.sigmf_pair(tmp_path / "x", kept.tobytes(), captures=captures))
    assert found(outcome) == {
        (frame + 10**9 * ((frame, slot) > (0, 0)), slot, payload)
        for frame, slot, payload in light_messages()
        if (frame, slot) not in {(0, 1), (0, 2)}
    }
    assert summary(outcome)["lost samples"] == f"{later + 100:,} in 1 gap"


def test_a_cut_off_file_decodes_as_far_as_it_goes(decode):
    outcome = decode(light_samples()[:, : 30000 + 20 * 512 + 99])
    assert found(outcome) == {message for message in light_messages() if message[:2] < (1, 20)}
    assert "cut off" in outcome.err


def test_frames_limits_the_messages_and_the_score(decode, recordings):
    truth = recordings / "light.truth.jsonl"
    outcome = decode(np.tile(light_samples(), 20), "--frames", 1, "--truth", truth)
    assert found(outcome) == {message for message in light_messages() if message[0] == 0}
    assert summary(outcome)["sent"] == "100"


@pytest.mark.parametrize("samples", [forms.noise(60000), np.zeros(60000)], ids=["noise", "zeros"])
def test_no_signal_gives_no_message_and_says_so(samples, decode):
    outcome = decode(samples)
    assert not found(outcome)
    assert "noise or silence" in outcome.err


def test_a_signal_that_does_not_decode_gets_likely_causes(decode, recordings):
    outcome = decode(recordings / "rtl_868.3M_250k.cu8")
    assert not found(outcome)
    assert re.search("(?s)holds a signal.*--waveform.*--symbol-rate.*--acquire", outcome.err)


def test_the_wrong_format_is_pointed_out(decode, recordings):
    assert "try --format cu8" in decode(recordings / "rtl_868.3M_250k.cu8", "--format", "cs8").err


def test_annotations_mark_each_messages_slot(decode, recordings, tmp_path):
    from sigmf import sigmffile

    for file in recordings.glob("light.sigmf-*"):
        shutil.copyfile(file, tmp_path / file.name)
    lines = decode(tmp_path / "light", "--annotate").json_lines
    theirs = sigmffile.fromfile(tmp_path / "light")
    theirs.validate()
    keys = ("core:sample_start", "core:sample_count", "core:label")
    assert [tuple(map(entry.get, keys)) for entry in theirs.get_annotations()] == [
        (line["sample"], 512, line["payload"]) for line in lines
    ]


def test_a_second_run_needs_none_of_the_options_of_an_annotating_one(decode, tinsic, tmp_path):
    path = forms.raw("x_50k.bin", "<f4")(tmp_path, light_samples())
    first = decode(path, "--format", "cf32", "--sample-rate", "1M", "--annotate")
    assert "sample rate is taken as 1,000,000 from the options" in first.err
    assert found(tinsic("receive", path, "--json")) == light_messages()
    assert open_recording(path).metadata.sample_rate == 1e6


def test_annotating_only_the_first_frame_keeps_the_others(decode, tmp_path):
    decode(light_samples(), "--annotate")
    decode(tmp_path / "x.cf32", "--annotate", "--frames", 1)
    document = json.loads((tmp_path / "x.cf32.sigmf-meta").read_text())
    assert len(document["annotations"]) == len(light_messages())


def test_an_empty_truth_file_gives_no_pupe(decode, tmp_path):
    (truth := tmp_path / "empty.jsonl").touch()
    outcome = decode(light_samples(), "--truth", truth)
    assert "empty.jsonl lists no message" in outcome.err
    assert summary(outcome)["PUPE (95% interval)"].startswith("unknown")


def test_integers_read_as_floats_give_no_traceback(decode, tmp_path):
    path = forms.raw("x_250k.cf32", "<i2")(tmp_path, forms.noise(60000))
    outcome = decode(path, "--symbol-rate", "100k")
    assert not found(outcome)
    assert "try --format cs16" in outcome.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["absent"], "no such file"),
        (["x.iq"], "--format cf32"),
        (["x.cf32", "--truth", "absent"], "cannot read absent"),
        (["x.cf32", "--truth", "long"], "limit of 65,536"),
        (["x.cf32", "--symbol-rate", "100k"], "--sample-rate"),
        (["x.cf32", "--sample-rate", "-3"], "positive rate"),
        (["x.cf32", "--frames", "0"], "--frames"),
        (["x.cf32", "--set", "channel.antennas=2"], "no role"),
        (["x.cf32", "--block", "estimator=genie"], "Genie"),
        (["x.cf32", "--tap", "dc=x.cf32", "--force"], "being read"),
        (["-"], "--format"),
        (["udp://127.0.0.1:1"], "tcp://HOST:PORT"),
        (["ipc://x", "--annotate"], "cannot be annotated"),
    ],
)
def test_bad_input_is_refused(words, cause, tinsic, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("x.iq", "x.cf32"):
        forms.noise().tofile(name)
    (tmp_path / "long").write_text("x" * 70_000)
    assert cause in tinsic("receive", *words).refusal


@pytest.mark.parametrize("runner", ["inline", pytest.param("processes", marks=pytest.mark.slow)])
def test_the_script_reads_standard_input(runner, recordings):
    script = [sys.executable, ROOT / "flowgraphs" / "receive.py"]
    with (recordings / "light.sigmf-data").open("rb") as samples:
        options = ["--format", "cf32", "--waveform", NR, "--json", "--runner", runner]
        outcome = run_program(*script, "-", *options, stdin=samples)
    assert found(outcome) == light_messages()


@pytest.mark.slow
def test_now_dates_the_messages_by_this_computers_clock(decode):
    rate, before = ("--sample-rate", "100k"), datetime.now(UTC)
    assert "utc" not in decode(light_samples(), *rate).json_lines[0]
    first = decode(light_samples(), *rate, "--now").json_lines[0]
    assert before - timedelta(seconds=1) < datetime.fromisoformat(first["utc"]) < datetime.now(UTC)
    assert "add --sample-rate" in decode(light_samples(), "--now").refusal


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="sets the size of a pipe")
def test_unbuffered_output_loses_nothing_when_the_program_is_suspended(tinsic, recordings):
    words = "receive", recordings / "heavy.sigmf-meta", "--waveform", NR, "--json"
    options = {"cwd": ROOT, "env": os.environ | {"PYTHONUNBUFFERED": "1"}, "pipesize": 4096}
    with subprocess.Popen([*TINSIC, *words], stdout=subprocess.PIPE, **options) as program:
        first = os.read(program.stdout.fileno(), 1)  # the rest of this write has to wait
        program.send_signal(signal.SIGSTOP)
        os.waitpid(program.pid, os.WUNTRACED)
        program.send_signal(signal.SIGCONT)
        assert (first + program.stdout.read()).decode() == tinsic(*words).out


def test_an_empty_pipe_is_refused():
    with open(os.devnull) as nothing:
        outcome = run_program(*TINSIC, "receive", "-", "--format", "cu8", stdin=nothing)
    assert "before its first sample" in outcome.refusal


def test_the_summary_says_when_rows_were_read_as_antennas(decode, tmp_path):
    np.save(tmp_path / "rows.npy", light_samples().reshape(2, -1))
    assert summary(decode(tmp_path / "rows.npy"))["antennas"] == "2"
    assert "antennas" not in summary(decode(light_samples()))
