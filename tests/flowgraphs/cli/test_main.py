import io
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from flowgraphs.cli.main import COMMANDS
from flowgraphs.cli.progress import progress
from tests.commands import TINSIC, run_program

ANNOUNCING_BLOCKS = """
import itertools, pathlib, time
from blocks import RayleighMac

class Announcing(RayleighMac):
    stuck: bool = False
    frozen: bool = False
    def work(self, bursts):
        if bursts.frame == 3:
            pathlib.Path(__file__).with_name("running").touch()
            time.sleep(600 * self.stuck)
            if self.frozen:
                max(itertools.repeat(0))  # keeps the GIL, as a compiled loop does
        return super().work(bursts)
"""


def python(code, **variables):
    inherited = {name: value for name, value in os.environ.items() if "_THREADS" not in name}
    prelude = "import os, sys; from flowgraphs.cli.main import main; "
    return run_program(sys.executable, "-c", prelude + code, env=inherited | variables)


def test_help_loads_nothing_heavy():
    result = python("main(['--help']); print(*sys.modules, file=sys.stderr)")
    assert all(name in result.out for name in COMMANDS)
    assert not {"numpy", "numba", "scipy", "matplotlib", "dask", "zmq"} & set(result.err.split())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(tinsic, command):
    result = tinsic(command, "--help")
    assert (result.code, result.err) == (0, "")
    assert f"tinsic {command}" in result.out


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_names_no_python_type(tinsic, command):
    shown = tinsic(*command.split(), "--help").out
    assert "--help" in shown
    assert not re.findall(r"<(?:bool|str|int|float|complex|path|list)\b", shown, re.IGNORECASE)


def test_a_mistyped_command_gets_a_suggestion(tinsic):
    assert "simulate" in tinsic("simulat").refusal


def test_the_version_is_shown(tinsic):
    assert tinsic("--version").out.startswith("tinsic 0.")


def test_blas_gets_one_thread_unless_the_user_chose():
    code = "main(['--version']); print(os.environ.get('OPENBLAS_NUM_THREADS'))"
    assert python(code).out.split()[-1] == "1"
    assert python(code, OMP_NUM_THREADS="3").out.split()[-1] == "None"


def test_a_closed_or_narrow_output_is_no_error(monkeypatch, tinsic):
    for stream in (None, io.TextIOWrapper(io.BytesIO(), "ascii")):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream)
            assert tinsic("blocks", "channel").code == 0


def test_json_is_ascii_so_that_a_narrow_output_leaves_it_valid(tinsic, tmp_path):
    outcome = tinsic("transmit", tmp_path / "é", "--users", 1, "--frames", 1, "--json")
    assert outcome.out.isascii()
    assert outcome.json["files"][0].endswith("é.sigmf-meta")


def test_control_codes_in_a_name_are_shown_and_not_obeyed(tinsic, tmp_path):
    name = tmp_path / "a\x1b[31m\r\u202e[bold]b"
    shown = r"a\x1b[31m\r\u202e[bold]b"
    assert shown in tinsic("receive", name).refusal
    assert shown in tinsic("keygen", name).out


def test_the_progress_bar_shows_a_label_as_it_is(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress("[/red] :bug: \x07", 2, lambda: 1):
        pass
    assert r"[/red] :bug: \x07" in terminal.getvalue()


def receive_into(output, recordings):
    words = ["receive", recordings / "heavy.sigmf-meta", "--waveform", recordings / "nr.toml"]
    return subprocess.Popen([*TINSIC, *words], stdout=output, stderr=subprocess.PIPE, text=True)


def test_a_closed_pipe_ends_the_run_quietly(recordings):
    reading, writing = os.pipe()
    os.close(reading)
    with receive_into(writing, recordings) as process:
        os.close(writing)
        errors = process.stderr.read()
    assert process.returncode == 0
    assert "Error" not in errors
    assert "error" not in errors


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
class TestFullDisk:
    def test_while_results_stream_out(self, recordings):
        with open("/dev/full", "w") as full, receive_into(full, recordings) as process:
            errors = process.stderr.read()
        assert process.returncode == 1
        assert errors.endswith("No space left on device\n")
        assert "Traceback" not in errors

    def test_when_the_result_fits_in_a_buffer(self, monkeypatch, tinsic):
        with open("/dev/full", "w") as full, monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", full)
            result = tinsic("simulate", "--users", 1, "--frames", 1)
        assert (result.code, result.err) == (1, "error: No space left on device\n")


def heed_ctrl_c():
    """A shell starts background jobs, as this test run may be, with Ctrl-C ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def start_endless_run(tmp_path):
    """Start a command, and return its process once the fourth frame has reached the channel."""
    (tmp_path / "mine.py").write_text(ANNOUNCING_BLOCKS)
    options = ["--frames", "100000000", f"--block=channel={tmp_path}/mine.py:Announcing", "--json"]

    def start(*words):
        process = subprocess.Popen(
            [*TINSIC, *words, *options],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=heed_ctrl_c,  # noqa: PLW1509
        )
        cleanup.enter_context(process)
        cleanup.callback(process.kill)
        while not (tmp_path / "running").exists() and process.poll() is None:
            time.sleep(0.02)
        return process

    with ExitStack() as cleanup:
        yield start


@pytest.mark.parametrize(
    "words", [["simulate"], pytest.param(["compare", "--b", "decoder=sc"], marks=pytest.mark.slow)]
)
def test_ctrl_c_prints_the_result_so_far(start_endless_run, words):
    process = start_endless_run(*words)
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate(timeout=120)[0])
    score = result.get("b", result)
    assert process.returncode == 130
    assert score["sent"] == 100 * score["frames"] >= 400


@pytest.mark.slow
def test_sigterm_prints_the_result_so_far(start_endless_run):
    process = start_endless_run("simulate")
    process.terminate()
    assert json.loads(process.communicate(timeout=120)[0])["frames"] >= 4
    assert process.returncode == 130


@pytest.mark.slow
@pytest.mark.parametrize("signals", [[signal.SIGINT] * 2, [signal.SIGTERM]], ids=["int", "term"])
def test_signals_end_a_run_whose_block_keeps_the_gil(start_endless_run, signals):
    process = start_endless_run("simulate", "--set", "channel.frozen=true")
    for number in signals:
        time.sleep(2)
        process.send_signal(number)
    assert process.wait(timeout=120) == 130


@pytest.mark.slow
def test_a_second_ctrl_c_stops_a_stuck_run(start_endless_run):
    process = start_endless_run("simulate", "--set", "channel.stuck=true")
    process.send_signal(signal.SIGINT)
    assert any("Ctrl-C again" in line for line in process.stderr)
    time.sleep(1)  # a signal right behind the first is taken for its echo
    process.send_signal(signal.SIGINT)
    output, errors = process.communicate(timeout=120)
    assert (process.returncode, output) == (130, "")
    assert "Traceback" not in errors


@pytest.mark.slow
def test_a_second_ctrl_c_stops_a_run_whose_reader_has_stalled(recordings):
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    words = ["receive", recordings / "heavy", "--waveform", recordings / "nr.toml", "--json"]
    with subprocess.Popen(
        [*TINSIC, *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=buffered,
        preexec_fn=heed_ctrl_c,  # noqa: PLW1509
    ) as process:
        process.stdout.read(1)  # the rest is several times what the pipe holds
        for _ in range(2):
            time.sleep(1)
            process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130
