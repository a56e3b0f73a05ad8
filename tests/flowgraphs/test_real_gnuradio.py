"""The commands against GNU Radio itself, where the system's Python has it."""

import shutil
import subprocess
import time
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from blocks.gnuradio.stream_source import GnuRadioSource
from tests.commands import ROOT, TINSIC, run_program
from tests.light import LIGHT, NR, found, light_messages, summary
from tests.ports import free_address
from tests.tinsic_dsp.iq import forms
from tinsic_dsp.iq import open_recording

SYSTEM_PYTHON = "/usr/bin/python3"
PEER = [SYSTEM_PYTHON, Path(__file__).with_name("gnuradio_peer.py")]
RECEIVE = ["--waveform", NR, "--json", "--idle-timeout", 120]

# What an item is -> the options that say how to read it.
ITEMS = {
    "samples": {},
    "vectors": {},
    "interleaved": {"channels": 3},
    "antenna-vectors": {"channels": 3},
    "shorts": {"format": "cs16"},
    "short-pairs": {"format": "cs16"},
}
SAMPLES = forms.noise(90_000)
TAGGED_TIME = datetime(2026, 1, 1, 12, 0, 0, 500_000, UTC)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", autouse=True)
def gnuradio():
    if not shutil.which("grcc") or run_program(SYSTEM_PYTHON, "-c", "import gnuradio.zeromq").code:
        pytest.skip("GNU Radio is not installed")


@contextmanager
def running(*words, **options):
    with subprocess.Popen(list(map(str, words)), **options) as program:
        try:
            yield program
        finally:
            program.kill()


@pytest.mark.parametrize("tags", [False, True])
def test_from_a_push_sink(tags, tinsic):
    with running(*PEER, "send", "push", address := free_address(), LIGHT, tags):
        assert found(tinsic("receive", address, *RECEIVE, "--frames", 2)) == light_messages()


def assert_all_in_place(chunks, channels):
    """Take chunks until all the samples have come, and compare each with what was sent."""
    expected, position = SAMPLES.reshape(-1, channels).T, 0
    while position < expected.shape[1]:
        chunk = next(chunks)
        assert chunk.start == position
        position += chunk.samples.shape[1]
        np.testing.assert_allclose(chunk.samples, expected[:, chunk.start : position], atol=1e-4)


def test_each_kind_of_item_from_a_socket(tmp_path, caplog):
    SAMPLES.tofile(path := tmp_path / "x")
    addresses = {kind: free_address() for kind in ITEMS}
    with running(*PEER, "send_items", path, *map("=".join, addresses.items())):
        for kind, options in ITEMS.items():
            source = GnuRadioSource(addresses[kind], idle_timeout=120, **options)
            with closing(source.work()) as chunks:
                assert_all_in_place(chunks, source.channels)
            assert source.start_time == TAGGED_TIME
    assert not caplog.records


def test_each_kind_of_item_from_a_file_meta_sink(tmp_path, caplog):
    SAMPLES.tofile(path := tmp_path / "x")
    rates = {f"{kind}=1": 4e5 for kind in ITEMS}
    rates |= {"samples=0.25": 1e5, "vectors=0.01": 4e5, "interleaved=3": 4e5, "short-pairs=2": 8e5}
    assert run_program(*PEER, "save_items", path, *rates).code == 0
    for name, rate in rates.items():
        options = {} if name.startswith("short-pairs") else ITEMS[name.partition("=")[0]]
        recording = open_recording(f"{path}.{name}", **options)
        assert_all_in_place(recording.chunks(), recording.channels)
        assert (recording.metadata.sample_rate, recording.metadata.start_time) == (
            rate,
            TAGGED_TIME,
        )
    assert "cut off" not in caplog.text


def test_joining_a_pub_sink_at_any_moment(tinsic):
    with running(*PEER, "send", "pub", address := free_address(), LIGHT, True):
        heard = found(tinsic("receive", address, *RECEIVE, "--socket", "sub", "--frames", 3))
    assert {(frame % 2, *rest) for frame, *rest in heard} == light_messages()


@pytest.mark.parametrize("tags", [False, True])
def test_to_a_pull_source(tags, tinsic, tmp_path):
    theirs, ours = tmp_path / "theirs.cf32", tmp_path / "ours.cf32"
    with running(*PEER, "record", address := free_address(), theirs, 300_000, tags) as recorder:
        assert tinsic("transmit", address, "--frames", 10, *["--tags"] * tags).code == 0
        assert recorder.wait(120) == 0
    tinsic("transmit", ours, "--frames", 10)
    assert theirs.read_bytes() == ours.read_bytes()


def test_the_companion_example_carries_samples_one_way_and_pdus_back(tinsic, tmp_path):
    compiled = run_program("grcc", "-o", tmp_path, ROOT / "examples" / "gnuradio_loop.grc")
    assert compiled.code == 0, compiled.out
    tx, rx, pdus = (free_address() for _ in range(3))
    example = [SYSTEM_PYTHON, tmp_path / "gnuradio_loop.py", "--tx", tx, "--rx", rx, "--pdus", pdus]
    with (
        (printed := tmp_path / "printed").open("w") as output,
        running(*example, stdout=output),
        running(*TINSIC, "transmit", tx, "--users", 20, "--ebn0", 20, stdout=subprocess.DEVNULL),
    ):
        options = ["--json", "--idle-timeout", 120, "--sample-rate", "100k", "--frames", 2]
        outcome = tinsic("receive", rx, *options, "--acquire", "--pdu", pdus)
        count, deadline = len(outcome.json_lines), time.monotonic() + 60
        while printed.read_text().count("payload_bits") < count and time.monotonic() < deadline:
            time.sleep(0.1)
    assert count >= 38
    assert float(summary(outcome)["carrier offset"].split()[0]) == pytest.approx(700, abs=3)
    assert printed.read_text().count("PDU DEBUG PRINT") == count
