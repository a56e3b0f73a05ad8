"""How well each runner uses the cores, and what would limit it on many. Needs a quiet machine.

The yardstick is what the cores give with nothing shared: an `inline` run on each, all at once.
The serial fractions are taken in CPU time, so they hold on a busy machine too: `--serial`.
"""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as under `tinsic`

import numba
import numpy as np
import psutil

from blocks import IqFileSource
from blocks.iq.message_sink import MessageSink
from blocks.runtime.core.replicas import usable_cores
from flowgraphs import receive, simulate
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from tests.commands import ROOT
from tinsic_dsp import Waveform

RECORDINGS = ROOT / "tests" / "data" / "recordings"
INLINE_SECONDS = 5
ROUNDS = 5
MANY_CORES = 16


def receiver(folder, size):
    """The flowgraph of `tinsic receive --json`, on the three frames of `heavy`, `size` times."""
    path = Path(folder) / f"heavy{size}.cs16"
    if not path.exists():
        path.write_bytes(size * (RECORDINGS / "heavy.sigmf-data").read_bytes())
    source, setup = IqFileSource(path), Setup(Waveform.load(RECORDINGS / "nr.toml"))
    return receive.wire(source, source.recording.metadata, setup, [MessageSink("json")])[0]


def simulation(size):
    scenario = Scenario(users=300, ebn0_db=10.2, frames=3 * size)
    return simulate.wire(Setup(Waveform.load("paper")), scenario)[0]


def run(make_graph, runner, workers=None):
    with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
        return make_graph().run(runner, workers)


def sized(make_graph):
    """The graph at the size that takes `inline` about INLINE_SECONDS."""
    run(partial(make_graph, 1), "inline")  # compiles, or loads the kernels
    seconds = run(partial(make_graph, 10), "inline").cpu_seconds / 10
    return partial(make_graph, round(INLINE_SECONDS / seconds))


def separate_runs(make_graph):
    """The time per run, when every core does one of its own."""
    fork = multiprocessing.get_context("fork").Process
    programs = [fork(target=run, args=(make_graph, "inline")) for _ in range(usable_cores())]
    began = time.perf_counter()
    for program in programs:
        program.start()
    for program in programs:
        program.join()
    assert not any(program.exitcode for program in programs)
    return (time.perf_counter() - began) / len(programs)


def compare(make_graph):
    """Runners take turns, so that a slow spell of the machine falls on all."""
    cores, began, stolen = usable_cores(), time.perf_counter(), stolen_seconds()
    ratios = {runner: [] for runner in ("inline", "threads", "processes")}
    for _ in range(ROUNDS):
        yardstick = separate_runs(make_graph)
        for runner, values in ratios.items():
            values.append(yardstick / run(make_graph, runner).seconds)
    print(f"  throughput over that of {cores} separate runs, with start-up; median of {ROUNDS}")
    for runner, values in ratios.items():
        spread = f"{min(values):.2f} to {max(values):.2f}"
        print(f"    {runner:12}{statistics.median(values):.2f} ({spread})")
    fraction = (stolen_seconds() - stolen) / (time.perf_counter() - began) / os.cpu_count()
    print(f"    the host took {fraction:.1%} of the cores' time, which hurts the runners most")


def stolen_seconds():
    """For how long a virtual machine's cores have had to wait for real ones."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


@contextlib.contextmanager
def sampling_the_gil():
    """Gives the counts of CPU-time ticks that fell on a thread without the GIL, and with it."""
    counts = np.zeros(2, np.int64)
    holds_gil = ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))
    pointer = ctypes.POINTER(ctypes.c_int64)
    as_pointer = ctypes.CFUNCTYPE(pointer, ctypes.c_size_t)(("labs", ctypes.CDLL(None)))
    address = counts.ctypes.data

    @numba.cfunc("void(intc)")
    def on_tick(_):
        as_pointer(address)[holds_gil()] += 1  # numba would treat `counts` as a constant

    ctypes.CDLL(None).signal(signal.SIGPROF, on_tick.ctypes)
    signal.setitimer(signal.ITIMER_PROF, 0.001, 0.001)
    try:
        yield counts
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, signal.SIG_IGN)


def find_serial_fractions(make_graph):
    """By Amdahl's law, no number of cores gives more than 1 / (the serial fraction)."""
    inline = run(make_graph, "inline").cpu_seconds
    with sampling_the_gil() as ticks:
        threads = run(make_graph, "threads")
    held = ticks[1] / ticks.sum()
    print(
        f"  threads: {threads.cpu_seconds / inline:.2f} times inline's CPU time, {held:.1%} of it "
        f"with the GIL ({ticks.sum()} samples)"
    )
    print_limit(inline, threads.cpu_seconds, held * threads.cpu_seconds)
    apart = run(make_graph, "processes", 2)
    single = [block for block in apart.blocks if block.replicas == 1]
    slowest = max(single, key=lambda block: block.process_seconds)
    frames = apart.blocks[-1].frames
    print(
        f"  processes: {apart.cpu_seconds / inline:.2f} times inline's CPU time, "
        f"{apart.bytes_sent / frames / 1e6:.1f} MB per frame; the busiest process without replicas"
    )
    serial = max(slowest.process_seconds, main_seconds(apart))
    place = slowest.name if serial == slowest.process_seconds else "the main one"
    print(f"    is {place}, with {serial / apart.cpu_seconds:.1%} of it")
    print_limit(inline, apart.cpu_seconds, serial)


def main_seconds(report):
    return report.cpu_seconds - sum(block.process_seconds for block in report.blocks)


def print_limit(inline, total, serial):
    bound, cause = min(
        (inline / serial, "the serial part"), (inline * MANY_CORES / total, "the total CPU time")
    )
    print(f"    on {MANY_CORES} cores at most {bound:.1f} times inline, because of {cause}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        graphs = {"receive, heavy": partial(receiver, folder), "simulate, 300 users": simulation}
        for title, make_graph in graphs.items():
            print(title)
            of_size = sized(make_graph)
            find_serial_fractions(of_size)
            if "--serial" not in sys.argv:
                compare(of_size)


if __name__ == "__main__":
    main()
