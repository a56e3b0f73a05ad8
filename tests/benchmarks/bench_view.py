"""What the live view costs the receiver, with no browser and with one that never stops asking."""

import contextlib
import multiprocessing
import os
import tempfile
import time
from itertools import cycle, islice, permutations
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as under `tinsic`

import numpy as np
from scipy import stats

from blocks import IqFileSource, MessageSink
from flowgraphs import LiveView, Setup, receive
from tests.commands import TINSIC, run_program
from tests.viewing import fetch

ROUNDS = 9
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
    """The three take turns in a changing order, so that slow spells of the machine fall on all."""
    metadata, spawning = IqFileSource(path).recording.metadata, multiprocessing.get_context("spawn")
    costs, is_watching = {"no view": [], "no browser": [], "a browser": []}, spawning.Event()
    with contextlib.closing(LiveView(metadata.waveform, "0", metadata=metadata, keep=True)) as view:
        seconds(path, view)
        browser = spawning.Process(target=browse, args=[view.url, is_watching], daemon=True)
        browser.start()
        time.sleep(2)  # for its imports
        for order in islice(cycle(permutations(costs)), ROUNDS):
            for name in order:
                if name == "a browser":
                    is_watching.set()
                costs[name].append(seconds(path, None if name == "no view" else view))
                is_watching.clear()
        browser.kill()
    plain = np.array(costs.pop("no view"))
    for name, rows in costs.items():
        wall, cpu = (np.array(rows) / plain).T
        margin = stats.t.ppf(0.975, ROUNDS - 1) * stats.sem(wall)
        print(f"  {name:12}time {wall.mean():.3f} ± {margin:.3f}, CPU {cpu.mean():.3f}", flush=True)


def main():
    print(f"receive with the live view, over receive without; mean of {ROUNDS}, and 95% interval")
    with tempfile.TemporaryDirectory() as folder:
        for title, options in LOADS.items():
            path = Path(folder) / "air.sigmf-meta"
            assert not run_program(*TINSIC, "transmit", path, "--force", *options.split()).code
            print(title)
            compare(path)


if __name__ == "__main__":
    main()
