"""The commands that write one recording."""

import errno
import signal

import numpy as np
import pytest

from tests.tinsic_dsp.iq import forms
from tinsic_dsp.iq.samples.sample_types import SampleType


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forms.noise().tofile("a_100k.cf32")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("command", ["mix x.cs16 a_100k.cf32", "burst x.cs16 --text a"])
def test_a_full_disk_leaves_nothing_in_the_way_of_a_retry(command, tinsic, tmp_path, monkeypatch):
    def disk_full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(tmp_path)
    monkeypatch.setattr(SampleType, "encode", disk_full)
    assert "No space" in tinsic(*command.split()).err
    assert contents(tmp_path) == before


def test_a_bad_input_does_not_cost_the_mix_that_was_to_be_replaced(tinsic, tmp_path):
    (tmp_path / "b_100k.csv").write_text("0.5,1\n" * 50 + "1,oops\n")
    assert tinsic("mix", "x", "a_100k.cf32").code == 0
    before = contents(tmp_path)
    assert "oops" in tinsic("mix", "x", "b_100k.csv", "--force").refusal
    assert contents(tmp_path) == before


def test_mix_does_not_advise_the_format_of_its_output(tinsic, tmp_path):
    (tmp_path / "a_100k.cf32").rename("a.bin")
    assert tinsic("mix", "x", "a.bin").refusal.endswith("try a name that ends in .cf32")
    assert "save the samples" in tinsic("mix", "x", "-").refusal


def test_mix_does_not_fill_the_disk_with_a_gap(tinsic, tmp_path):
    captures = [{"sample_start": 0}, {"sample_start": 500, "global_index": 10**15}]
    path = forms.sigmf_pair(tmp_path / "gap", np.ones(1000, "<c8").tobytes(), captures=captures)
    assert "past the limit" in tinsic("mix", "x", path).refusal


def test_a_full_scale_that_would_erase_the_samples_is_refused(tinsic):
    assert "--full-scale" in tinsic("mix", "x", "a_100k.cf32", "--full-scale", "inf").refusal


def test_a_run_that_is_cut_short_keeps_what_it_was_to_replace(tinsic, tmp_path, monkeypatch):
    def terminate(bursts):
        signal.raise_signal(signal.SIGTERM)
        return ""

    words = ["transmit", "x", "--users", "1", "--runner", "inline", "--force", "--frames"]
    assert tinsic(*words, 1).code == 0
    before = (tmp_path / "x.sigmf-data").read_bytes()
    monkeypatch.setattr("blocks.iq.truth_writer.truth_lines", terminate)
    outcome = tinsic(*words, 50, "--seed", 1)
    assert (outcome.code, (tmp_path / "x.sigmf-data.old").read_bytes()) == (130, before)
    assert "x.sigmf-data.old" in outcome.err
