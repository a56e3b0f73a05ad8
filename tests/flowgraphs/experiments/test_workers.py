"""Sweeps in processes of their own, stopped in every way."""

import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from functools import partial
from types import SimpleNamespace

import psutil
import pytest

from flowgraphs.experiments.running import cluster
from flowgraphs.experiments.running.workers import local_workers
from tests.commands import ROOT, TINSIC
from tests.flowgraphs.experiments.small import totals

DASK = (sys.executable, "-m", "dask")

# Frames from 12 on wait for a file, so a test can act at a known place in the sweep.
CHANNELS = """
import itertools, os, time
from pathlib import Path
from blocks import RayleighMac

class Gated(RayleighMac):
    gate: str = ""

    def work(self, bursts):
        while bursts.frame >= 12 and not Path(self.gate).exists():
            Path(f"{self.gate}.{os.getpid()}").touch()
            time.sleep(0.02)
        return super().work(bursts)

class Raising(RayleighMac):
    def work(self, bursts):
        return 1 / 0

class Stuck(RayleighMac):
    gate: str = ""

    def work(self, bursts):
        Path(f"{self.gate}.{os.getpid()}").touch()
        sum(itertools.repeat(0))  # it never ends, and never lets go of the GIL

class Dying(RayleighMac):
    def work(self, bursts):
        os._exit(3)
"""

# It also lacks what Windows lacks.
SCRIPT = """
import signal, subprocess, sys
sys.modules["fcntl"] = None
del signal.pthread_sigmask
from blocks import RayleighMac, parameter
from flowgraphs import Setup, sweep
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Hypotheses, Slots

print("started")
LOSS = 0.1

class Weak(RayleighMac):
    power: int = parameter(1, "The exponent", ge=1)

    def draw_gains(self, rng, shape):
        return LOSS**self.power * super().draw_gains(rng, shape)

waveform = Waveform.load(sys.argv[1])
inner = Setup(waveform).build("estimator")

def estimate(slots: Slots) -> Hypotheses:
    return inner.work(slots)

setup = Setup(waveform, {"channel": Weak(power=2), "estimator": estimate})
there = sweep(setup, 5, [10, 60], frames=4, workers=1, out=sys.argv[2])
print(there == sweep(setup, 5, [10, 60], frames=4, workers=0), there[0]["pupe"] > there[1]["pupe"])
"""


@pytest.fixture
def channels(tmp_path):
    (tmp_path / "mine").mkdir()
    (file := tmp_path / "mine" / "channels.py").write_text(CHANNELS)
    return file


@pytest.fixture
def gate(tmp_path):
    return tmp_path / "gate"


@pytest.fixture
def words(small, channels, gate):
    points = ("--users", "6,20", "--ebn0", 10, "--frames", 60, "--precision", 0.2)
    block = ("--block", f"channel={channels}:Gated", "--set", f"channel.gate={gate}")
    return "sweep", *small, *points, *block, "--json"


@contextmanager
def running(*words):
    """A program in a process group of its own, which is ended on leaving."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, words)), cwd=ROOT, process_group=0, **pipes) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, process=None):
    """Fails early if `process`, which should bring the condition about, has ended."""
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        assert process is None or process.poll() is None, process.stderr.read()
        time.sleep(0.02)


def has_rows(path):
    return path.exists() and path.read_bytes().count(b"\n") > 1


def workers_at(gate):
    return [int(path.suffix[1:]) for path in gate.parent.glob(f"{gate.name}.*")]


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.slow
def test_a_killed_sweep_leaves_no_worker_and_resumes_exactly(tinsic, words, gate, tmp_path):
    killed, unbroken = tmp_path / "killed.csv", tmp_path / "unbroken.csv"
    with running(*TINSIC, *words, "--workers", 2, "--out", killed) as process:
        wait_until(lambda: has_rows(killed) and len(workers_at(gate)) == 2, process)
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        wait_until(lambda: all(map(has_ended, children)))
    gate.touch()
    resumed = tinsic(*words, "--workers", 0, "--out", killed).json
    assert resumed == tinsic(*words, "--workers", 0, "--out", unbroken).json
    assert totals(killed) == totals(unbroken)


@pytest.mark.slow
def test_ctrl_c_prints_the_counts_so_far(words, gate, tmp_path):
    out = tmp_path / "results.csv"
    with running(*TINSIC, *words, "--workers", 2, "--out", out) as process:
        wait_until(lambda: has_rows(out) and len(workers_at(gate)) == 2, process)
        os.killpg(process.pid, signal.SIGINT)
        printed, said = process.communicate(timeout=120)
    assert process.returncode == 130
    assert "Traceback" not in said
    assert 0 < sum(at["frames"] for at in json.loads(printed)) <= 24


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stuck_worker_does_not_outlive_its_sweep(small, channels, gate, number):
    block = ("--block", f"channel={channels}:Stuck", "--set", f"channel.gate={gate}")
    points = ("--users", 3, "--ebn0", 9, "--workers", 1)
    with running(*TINSIC, "sweep", *small, *points, *block) as process:
        wait_until(lambda: workers_at(gate), process)
        worker = psutil.Process(workers_at(gate)[0])
        process.send_signal(number)
        wait_until(lambda: has_ended(worker) and process.poll() is not None)


@pytest.mark.slow
def test_a_script_sweeps_its_own_blocks_in_workers_with_no_main_guard(small, tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    with running(sys.executable, script, small[1], tmp_path / "out.csv") as process:
        printed, said = process.communicate(timeout=600)
    assert printed.split() == ["started", "True", "True"], said


@pytest.mark.parametrize(
    ("block", "cause"),
    [("Raising", "return 1 / 0"), pytest.param("Dying", "perhaps Dying", marks=pytest.mark.slow)],
)
def test_a_failing_block_ends_the_sweep(tinsic, small, channels, block, cause):
    choice = ("--block", f"channel={channels}:{block}")
    outcome = tinsic("sweep", *small, "--users", 3, "--ebn0", 9, "--workers", 1, *choice)
    assert outcome.code == 1
    assert cause in outcome.err


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_workers_end_quietly_with_large_and_cancelled_calls_queued():
    with local_workers(1) as workers:
        futures = [workers.submit(partial(len, bytes(1 << 20))) for _ in range(8)]
        assert [future.result() for future in workers.wait(futures[:1])] == [1 << 20]
        futures[-1].cancel()
    assert not multiprocessing.active_children()


def test_a_scheduler_that_speaks_another_protocol_is_named(tinsic, words, monkeypatch):
    def refuse(*_, **__):
        raise TypeError("unexpected keyword argument")

    monkeypatch.setitem(sys.modules, "distributed", SimpleNamespace(Client=refuse, __version__="1"))
    assert "same version" in tinsic(*words, "--scheduler", "tcp://127.0.0.1:1").refusal


@contextmanager
def dask_scheduler(tmp_path):
    file = tmp_path / "scheduler.json"
    place = ("--host", "127.0.0.1", "--port", 0, "--dashboard-address", "127.0.0.1:0")
    with running(*DASK, "scheduler", *place, "--no-dashboard", "--scheduler-file", file) as process:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), process)
        yield json.loads(file.read_text())["address"], process


def dask_worker(address, tmp_path):
    place = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard")
    alone = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)
    return running(*DASK, "worker", address, *place, *alone)


@pytest.mark.slow
def test_dask_gives_the_local_counts_when_a_worker_is_killed(
    tinsic, words, channels, gate, tmp_path
):
    remote, local = tmp_path / "remote.csv", tmp_path / "local.csv"
    gate.touch()
    expected = tinsic(*words, "--workers", 0, "--out", local).json
    gate.unlink()
    with (
        dask_scheduler(tmp_path) as (address, _),
        running(*TINSIC, *words, "--scheduler", address, "--out", remote) as process,
    ):
        wait_until(remote.exists, process)
        shutil.rmtree(channels.parent)  # the workers can have the block only from the sweep
        with dask_worker(address, tmp_path) as victim, dask_worker(address, tmp_path):
            wait_until(lambda: victim.pid in workers_at(gate), process)
            victim.kill()
            gate.touch()
            printed, said = process.communicate(timeout=240)
    assert process.returncode == 0, said
    assert json.loads(printed) == expected
    assert totals(remote) == totals(local)


@pytest.mark.slow
def test_a_sweep_gives_up_on_a_scheduler_with_no_workers_or_none_at_all(
    tinsic, words, tmp_path, monkeypatch
):
    monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 1.0)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 5.0)
    with dask_scheduler(tmp_path) as (address, _):
        outcome = tinsic(*words, "--scheduler", address)
    assert outcome.code == 1
    assert "dask worker" in outcome.err
    assert "dask scheduler" in tinsic(*words, "--scheduler", address).refusal


@pytest.mark.slow
def test_losing_the_scheduler_ends_the_sweep(words, gate, tmp_path):
    with (
        dask_scheduler(tmp_path) as (address, scheduler),
        dask_worker(address, tmp_path),
        running(*TINSIC, *words, "--scheduler", address) as process,
    ):
        wait_until(lambda: workers_at(gate), process)
        scheduler.kill()
        _, said = process.communicate(timeout=120)
    assert process.returncode == 1
    assert "lost the scheduler" in said
    assert "Traceback" not in said
