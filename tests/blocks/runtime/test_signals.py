"""Ctrl-C, SIGTERM and SIGKILL, sent to a program as a terminal or an operator would."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

from blocks.runtime import Flowgraph
from blocks.runtime.basic import Collect, Feed
from blocks.runtime.core.control import Control
from blocks.runtime.core.signals import stopping_on_signals, terminating_like_ctrl_c
from tests.blocks.runtime.leaks import is_gone, wait_until
from tests.commands import ROOT, TINSIC

pytestmark = pytest.mark.usefixtures("scratch")

PROGRAM = """
import signal, sys
from tests.blocks.runtime.toys import *
signal.signal(signal.SIGINT, signal.default_int_handler)

class Counted(Jobs):
    local = True
    def work(self):
        for self.last in super().work():
            if self.last.frame == 40:
                print("running", flush=True)
            yield self.last
    def flush(self):
        sys.stdin.read()  # the run lasts until the test has sent all its signals

graph, sink = looped(source := Counted(None), Faulty(sys.argv[3], at=int(sys.argv[2])))
try:
    report = graph.run(sys.argv[1], workers=1)
except KeyboardInterrupt:
    sys.exit(130)
print(report.interrupted, frames(sink.values) == list(range(source.last.frame + 1)))
"""


@contextmanager
def program(runner, hang_at=-1, fault="hang"):
    """The running program, in a process group of its own. Its workers must not outlive it."""
    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM, runner, str(hang_at), fault],
        cwd=ROOT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            assert process.stdout.readline() in ("running\n", "hanging\n")
            workers = psutil.Process(process.pid).children(recursive=True)
            assert bool(workers) == (runner == "processes")
            yield process
            wait_until(lambda: all(map(is_gone, workers)), 20)
        finally:
            process.kill()


def test_ctrl_c_drains_every_frame_that_was_sent(runner):
    with program(runner) as process:
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, out) == (0, "True True\n")
    assert "Traceback" not in err


def test_sigterm_drains_too_even_if_repeated_and_sent_to_every_process(runner):
    with program(runner) as process:
        main = psutil.Process(process.pid)
        for each in [*main.children(recursive=True), main, main]:
            each.terminate()
        out, err = process.communicate(timeout=60)
    assert (process.returncode, out) == (0, "True True\n")
    assert err == "finishing the frames under way after SIGTERM\n"


def test_the_echo_of_a_sigterm_does_not_interrupt_what_follows_the_run():
    control = Control()
    with terminating_like_ctrl_c():
        with stopping_on_signals(control, lambda: 0.0):
            signal.raise_signal(signal.SIGTERM)
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            pytest.fail("the echo was taken for a second signal")
    assert control.interrupted


@pytest.mark.slow
@pytest.mark.parametrize(
    ("runner", "fault"),
    [("inline", "hang"), ("threads", "hang"), ("processes", "hang"), ("processes", "freeze")],
)
def test_one_sigterm_ends_a_stuck_run(runner, fault):
    with program(runner, 0, fault) as process:
        process.terminate()
        assert process.wait(timeout=60) == 130


def test_a_second_ctrl_c_stops_a_stuck_run(runner):
    with program(runner, hang_at=0) as process:
        os.killpg(process.pid, signal.SIGINT)
        assert "Ctrl-C again" in process.stderr.readline()
        time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=60) == ("", "")
    assert process.returncode == 130


@pytest.mark.parametrize("hang_at", [-1, 0], ids=["busy", "frozen"])
def test_workers_end_when_the_main_process_is_killed(hang_at):
    with program("processes", hang_at, "freeze") as process:
        process.kill()
        assert process.communicate(timeout=60) == ("", "")


def test_a_process_that_a_block_forks_can_be_terminated(runner):
    graph = Flowgraph()
    graph.chain(Feed([1]), _exit_code_of_a_terminated_fork, codes := Collect())
    graph.run(runner)
    assert codes.values == [-signal.SIGTERM]


def _exit_code_of_a_terminated_fork(_):
    forking = multiprocessing.get_context("fork")
    started = forking.Event()
    child = forking.Process(target=lambda: (started.set(), time.sleep(10)))
    child.start()
    started.wait()
    child.terminate()
    child.join()
    return child.exitcode


@pytest.mark.slow
def test_sigterm_ends_a_run_whose_reader_has_stalled():
    words = [*TINSIC, "transmit", "-", "--users", "3", "--frames", "1000", "--format", "cf32"]
    with subprocess.Popen(words, cwd=ROOT, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.read(1)
            process.terminate()
            assert process.wait(timeout=120) == 130
        finally:
            process.kill()
