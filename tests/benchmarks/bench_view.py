"""What the live view costs the receiver, with a browser that never stops asking."""

import contextlib
import multiprocessing
import os
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as under `tinsic`

import numpy as np
from scipy import stats

from blocks import IqFileSource, MessageSink
from flowgraphs import LiveView, Setup, receive
from tests.commands import TINSIC, run_program
from tests.viewing import fetch

ROUNDS = 24
LOADS = {
    "300 paper users at 250 kS/s": "--users 300 --ebn0 11 --frames 280 --sample-rate 250k",
    "100 paper users, aligned": "--users 100 --ebn0 11 --frames 800",
    "300 sensors": "--users 300 --ebn0 12 --frames 24 --waveform sensor --carrier-spread 1740",
}


def browse(url, is_watching):
    while is_watching.wait():
        fetch(url, "/scene")


def seconds(path, view=None):
    """The wall time and the CPU time of one run. The browser's own are not counted."""
    source = IqFileSource(path)
    metadata = source.recording.metadata
    setup, sinks = Setup(metadata.waveform), [MessageSink("json")]
    graph, _ = receive.wire(source, metadata, setup, sinks, view=view)
    with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
        report = graph.run()
    return report.seconds, report.cpu_seconds


def compare(path):
    """The two take turns in a changing order, so that slow spells of the machine fall on both."""
    metadata, spawning = IqFileSource(path).recording.metadata, multiprocessing.get_context("spawn")
    costs, is_watching = {False: [], True: []}, spawning.Event()
    with contextlib.closing(LiveView(metadata.waveform, "0", metadata=metadata, keep=True)) as view:
        seconds(path, view)
        browser = spawning.Process(target=browse, args=[view.url, is_watching], daemon=True)
        browser.start()
        time.sleep(2)  # for its imports
        for is_viewed in [False, True, True, False] * (ROUNDS // 2):
            if is_viewed:
                is_watching.set()
            costs[is_viewed].append(seconds(path, view if is_viewed else None))
            is_watching.clear()
        browser.kill()
    logs = np.log(np.divide(costs[True], costs[False]))
    (wall, cpu), margin = logs.mean(axis=0), stats.t.ppf(0.975, ROUNDS - 1) * stats.sem(logs[:, 0])
    low, middle, high = np.exp([wall - margin, wall, wall + margin])
    print(f"  time {middle:.3f} ({low:.3f} to {high:.3f}), CPU {np.exp(cpu):.3f}", flush=True)


def main():
    print(f"receive with the live view, over receive without; geometric mean of {ROUNDS}")
    with tempfile.TemporaryDirectory() as folder:
        for title, options in LOADS.items():
            path = Path(folder) / "air.sigmf-meta"
            assert not run_program(*TINSIC, "transmit", path, "--force", *options.split()).code
            print(title)
            compare(path)


if __name__ == "__main__":
    main()
