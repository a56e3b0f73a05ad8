"""What the live view costs the receiver, with no browser and with one that never stops asking."""

import contextlib
import multiprocessing
import os
import statistics
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as under `tinsic`

from blocks import IqFileSource, MessageSink
from flowgraphs import LiveView, Setup, receive
from tests.commands import TINSIC, run_program
from tests.viewing import fetch

ROUNDS = 9
LOADS = {
    "300 paper users at 250 kS/s": "--users 300 --ebn0 11 --frames 200 --sample-rate 250k",
    "100 paper users, aligned": "--users 100 --ebn0 11 --frames 600",
    "300 sensors": "--users 300 --ebn0 12 --frames 16 --waveform sensor --carrier-spread 1740",
}


def browse(url):
    while True:
        try:
            fetch(url, "/scene")
        except OSError:
            time.sleep(0.05)


def seconds(path, view=None):
    """The wall time and the CPU time of one run. The browser's own are not counted."""
    source = IqFileSource(path)
    metadata = source.recording.metadata
    setup, sinks = Setup(metadata.waveform), [MessageSink("json")]
    graph, _ = receive.wire(source, metadata, setup, sinks, view=view)
    with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):
        report = graph.run()
    return report.seconds, report.cpu_seconds


def watched_seconds(path, view):
    browser = multiprocessing.get_context("fork").Process(target=browse, args=[view.url])
    browser.start()
    try:
        return seconds(path, view)
    finally:
        browser.kill()
        browser.join()


def compare(path):
    metadata = IqFileSource(path).recording.metadata
    with contextlib.closing(LiveView(metadata.waveform, "0", metadata=metadata, keep=True)) as view:
        seconds(path, view)
        rounds = [
            (seconds(path), seconds(path, view), watched_seconds(path, view)) for _ in range(ROUNDS)
        ]
    for column, name in ((1, "no browser"), (2, "a browser")):
        wall, cpu = ([row[column][kind] / row[0][kind] for row in rounds] for kind in (0, 1))
        print(
            f"  {name:12}time {statistics.median(wall):.3f} ({min(wall):.2f} to {max(wall):.2f}), "
            f"CPU {statistics.median(cpu):.3f}"
        )


def main():
    print(f"receive with the live view, over receive without; median of {ROUNDS}")
    with tempfile.TemporaryDirectory() as folder:
        for title, options in LOADS.items():
            path = Path(folder) / "air.sigmf-meta"
            assert not run_program(*TINSIC, "transmit", path, "--force", *options.split()).code
            print(title)
            compare(path)


if __name__ == "__main__":
    main()
