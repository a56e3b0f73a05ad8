"""The palette blocks in GNU Radio itself, where the system's Python has it."""

import json
import time
from contextlib import closing, suppress
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from signal import SIGKILL, SIGTERM
from subprocess import PIPE, STDOUT

import numpy as np
import psutil
import pytest

from tests.commands import ROOT, run_program
from tests.flowgraphs.companion.programs import SYSTEM_PYTHON, running, wait_until
from tests.light import LIGHT, NR, light_messages
from tests.ports import free_address

pytestmark = pytest.mark.slow


def flowgraph(name, **arguments):
    script = Path(__file__).with_name("gnuradio_side.py")
    return SYSTEM_PYTHON, script, name, json.dumps(arguments, default=str)


def read_until(program, text):
    assert any(text in line for line in program.stdout), f"it ended before printing {text}"


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def endless(palette, **settings):
    words = flowgraph("endless", **settings)
    return running(*words, stdin=PIPE, stdout=PIPE, stderr=STDOUT, env=palette)


def start(run):
    """Start an `endless` flowgraph. Return its three processes once it has decoded a message."""
    print("start", file=run.stdin, flush=True)
    read_until(run, '"hi"')
    children = psutil.Process(run.pid).children()
    assert len(children) == 3
    return children


def stop(run):
    print("stop\nwait", file=run.stdin, flush=True)
    read_until(run, "did wait")


def test_a_file_is_decoded_from_its_first_sample_to_its_last_on_each_run(palette, tmp_path):
    (tmp_path / "blocks.py").write_text("raise SystemExit('this hides the package')")
    settings = {"waveform": NR, "sample_rate": 1e5, "whole_payload": True}
    outcome = run_program(
        *flowgraph("decode", path=LIGHT, runs=2, **settings), env=palette, cwd=tmp_path
    )
    first, second = (
        {(pdu["frame"], pdu["slot"], pdu["data"][1:]) for pdu in run} for run in outcome.json_lines
    )
    assert first == second == light_messages()
    assert "error" not in outcome.err


def test_a_crowd_reaches_each_antennas_port(palette, tmp_path):
    truth = tmp_path / "sent.jsonl"
    traffic = {"users": 10, "ebn0_db": 30, "frames": 2, "options": f"--truth '{truth}'"}
    settings = {"antennas": 2, "traffic": traffic, "waveform": "paper", "sample_rate": 1e5}
    pdus = run_program(*flowgraph("crowd", **settings), env=palette).json
    assert len({pdu["data"] for pdu in pdus}) == 20
    assert all(pdu["data"][1:] in truth.read_text() for pdu in pdus)
    assert {len(bytes.fromhex(pdu["gain"])) for pdu in pdus} == {2 * 8}


def test_what_is_transmitted_comes_back_and_what_cannot_be_is_named(palette, tmp_path):
    path, messages = tmp_path / "air.cf32", ["héllo", "thirteen long", [0, 255], 7, "\x1b[2J"]
    sent = run_program(
        *flowgraph("send", path=path, messages=messages, continuous=False), env=palette
    )
    samples = np.fromfile(path, np.complex64)
    assert sent.json == [[n * len(samples) // 3, len(samples) // 3] for n in range(3)]
    assert np.abs(samples).max() == pytest.approx(0.7)
    assert sent.err.count("warning: not sent") == 2

    noise = np.random.default_rng(0).normal(0, 0.05, (len(samples) + 20_000, 2)) @ [1, 1j]
    np.complex64(np.pad(samples, 10_000) + noise).tofile(path)
    began = time.time()
    heard = run_program(*flowgraph("decode", path=path, show="all"), env=palette)
    *lines, pdus = heard.out.splitlines()
    pdus = sorted(json.loads(pdus), key=lambda pdu: pdu["time"])
    assert [bytes.fromhex(pdu["data"]) for pdu in pdus] == ["héllo".encode(), b"\0\xff", b"\x1b[2J"]
    assert pdus[0]["time"] == pytest.approx((10_000 + 25) / 250e3, abs=4e-6)
    assert began < pdus[0]["unix_time"] - pdus[0]["time"] < time.time()
    assert len(lines) == 3
    assert '"héllo"' in heard.out
    assert "\x1b" not in heard.out


def test_a_slotted_device_keeps_to_its_slots(palette, tmp_path):
    path, messages = tmp_path / "air.cf32", [[n] * 13 for n in range(3)]
    settings = {"path": path, "messages": messages, "waveform": "paper", "whole_payload": True}
    tags = run_program(*flowgraph("send", **settings), env=palette).json
    assert [(offset / 2.5 + 10) % 30_000 % 512 for offset, _ in tags] == [0, 0, 0]
    heard = np.fromfile(path, np.complex64) != 0
    for offset, length in tags:
        assert heard[offset : offset + length].mean() > 0.99
        heard[offset : offset + length] = False
    assert not heard.any()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (flowgraph("decode", path=LIGHT, waveform="censor"), "the presets are"),
        (flowgraph("decode", path=LIGHT, options="--aquire"), "--acquire"),
        (flowgraph("decode", path=LIGHT, options="'"), "cannot read the options"),
        (flowgraph("send", path="", messages=[], sample_rate=1e5), "samples per symbol"),
        (flowgraph("crowd", antennas=1, traffic={"users": -1}), "--users"),
    ],
    ids=["waveform", "option", "quote", "rate", "users"],
)
def test_a_bad_setting_ends_the_program_with_one_plain_line(palette, words, cause):
    outcome = run_program(*words, env=palette)
    (line,) = outcome.err.splitlines()
    assert outcome.code == 1
    assert line.startswith("TIN-SIC ")
    assert cause in line


def test_the_processes_stop_and_start_with_the_flowgraph_and_do_not_survive_it(palette):
    view = free_address().removeprefix("tcp://")
    with endless(palette, view=view) as run:
        children = start(run)
        with closing(HTTPConnection(view)) as browser:
            browser.request("GET", "/")
            assert browser.getresponse().status == 200
        stop(run)
        assert have_ended(children)
        successors = start(run)
        run.kill()
        wait_until(partial(have_ended, successors))


def test_a_process_that_dies_is_reported_and_ends_the_flowgraph_which_can_start_again(palette):
    deaths = {"receive": SIGKILL, "transmit": SIGKILL, "flowgraphs.companion.modulator": SIGTERM}
    with endless(palette) as run:
        for word, number in deaths.items():
            children = start(run)
            next(child for child in children if word in child.cmdline()).send_signal(number)
            read_until(run, f"error: tinsic was killed by signal {number:d}")
            wait_until(partial(have_ended, children))
            stop(run)


@pytest.fixture(scope="module")
def examples(palette, tmp_path_factory):
    """The folder of the compiled examples."""
    if run_program(SYSTEM_PYTHON, "-c", "import gnuradio.qtgui, gnuradio.soapy").code:
        pytest.skip("GNU Radio lacks its Qt or Soapy blocks")
    folder = tmp_path_factory.mktemp("examples")
    sources = [ROOT / "examples" / f"gnuradio_{name}.grc" for name in ("crowd", "soapy")]
    compiled = run_program("grcc", "-o", folder, *sources, env=palette)
    assert compiled.code == 0, compiled.out + compiled.err
    assert "tinsic_" not in compiled.err
    return folder


def test_the_crowd_example_hears_the_crowd_and_the_typed_message(palette, examples):
    script = examples / "gnuradio_crowd.py"
    with running(SYSTEM_PYTHON, script, stdout=PIPE, env=palette | {"PYTHONPATH": ""}) as run:
        read_until(run, '"hello, crowd"')
        read_until(run, '"door')
        children = psutil.Process(run.pid).children()
        run.terminate()  # as Companion's Kill button does
        run.communicate()
    assert run.returncode == 0
    assert have_ended(children)


def test_the_soapy_example_decodes_what_its_source_gives(palette, examples, tinsic, tmp_path):
    script = examples / "gnuradio_soapy.py"
    tinsic("burst", burst := tmp_path / "burst.cf32", "--text", "on the air")
    tinsic(
        "mix", air := tmp_path / "air.cf32", burst, "--at", 0.05, "--offset", "9k", "--noise", -20
    )
    with running(
        *flowgraph("without_radio", script=script, path=air), stdout=PIPE, env=palette
    ) as run:
        read_until(run, '"on the air"')
