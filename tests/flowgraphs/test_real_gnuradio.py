"""The commands against GNU Radio itself, where the system's Python has it."""

import shutil
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.commands import ROOT, TINSIC, run_program
from tests.light import LIGHT, NR, found, light_messages, summary
from tests.ports import free_address

SYSTEM_PYTHON = "/usr/bin/python3"
PEER = [SYSTEM_PYTHON, Path(__file__).with_name("gnuradio_peer.py")]
RECEIVE = ["--waveform", NR, "--json", "--idle-timeout", 120]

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
