"""Time and peak memory of `tinsic receive` against a recording's length, and its start-up.

Each run is a program of its own. The largest recording takes 2 GB of temporary disk space. An
argument names a checkout of another version, to compare the cold start with.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from tests.commands import ROOT, TINSIC

RECORDINGS = ROOT / "tests" / "data" / "recordings"
START_UP_ROUNDS, COLD_ROUNDS = 7, 5


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float


def cost_of(*words, **variables):
    began = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(list(map(str, words)), env=os.environ | variables, **quiet) as program:
        _, status, usage = os.wait4(program.pid, 0)
    assert status == 0, f"{words} failed"
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak / 1e6)


def receive(path, **variables):
    waveform = RECORDINGS / "nr.toml"
    return cost_of(*TINSIC, "receive", path, "--waveform", waveform, "--json", **variables)


def repeated(name, path, megabytes):
    data = (RECORDINGS / f"{name}.sigmf-data").read_bytes()
    with path.open("wb") as file:
        for _ in range(round(megabytes * 1e6 / len(data))):
            file.write(data)
    return path


def compare_lengths(name, path, megabytes):
    short, long = (receive(repeated(name, path, size)) for size in (megabytes, 10 * megabytes))
    print(f"{name} repeated to {10 * megabytes:,} MB, against {megabytes:,} MB")
    print_growth(short, long)


def compare_sensor_lengths(path, frames):
    traffic, costs = "--waveform sensor --users 300 --ebn0 11 --carrier-spread 1740", []
    for count in (1, frames, 10 * frames):  # the first fills the compiler's cache
        cost_of(*TINSIC, "transmit", path, *traffic.split(), "--frames", count, "--force")
        costs.append(cost_of(*TINSIC, "receive", path, "--json"))
    print(f"300 sensors for {10 * frames} frames, against {frames}")
    print_growth(*costs[1:])


def print_growth(short, long):
    print(
        f"  time:   {long.seconds / short.seconds:.2f} times, "
        f"CPU {long.cpu_seconds / short.cpu_seconds:.2f} times"
    )
    print(f"  memory: {long.megabytes / short.megabytes:.3f} times, {long.megabytes:.0f} MB")


def compare_start_up(path):
    path.write_bytes((RECORDINGS / "light.sigmf-data").read_bytes()[: 8 * 30_000])
    receive(path)  # fills the compiler's cache
    imports = (sys.executable, "-c", "import numba, scipy.signal, zmq")
    rounds = [(receive(path), cost_of(*imports)) for _ in range(START_UP_ROUNDS)]
    wall = statistics.median(ours.seconds / theirs.seconds for ours, theirs in rounds)
    cpu = statistics.median(ours.cpu_seconds / theirs.cpu_seconds for ours, theirs in rounds)
    print(f"one frame, against importing numba, scipy.signal and zmq; median of {len(rounds)}")
    print(f"  time:   {wall:.2f} times, CPU {cpu:.2f} times")


def cold_start(path, root):
    with tempfile.TemporaryDirectory() as cache:
        return receive(path, PYTHONPATH=str(root), PYTHONSAFEPATH="1", NUMBA_CACHE_DIR=cache)


def compare_cold_start(path, other_checkout):
    """The first run on a machine, with an empty cache, against that of another version."""
    ours = cold_start(path, ROOT)
    print(f"one frame with an empty cache: {ours.seconds:.0f} s, CPU {ours.cpu_seconds:.0f} s")
    if other_checkout:
        ratios = [
            cold_start(path, ROOT).seconds / cold_start(path, other_checkout).seconds
            for _ in range(COLD_ROUNDS)
        ]
        middle, spread = statistics.median(ratios), f"{min(ratios):.2f} to {max(ratios):.2f}"
        print(f"  time:   {middle:.2f} ({spread}) times that of {other_checkout}, in {len(ratios)}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        compare_start_up(Path(folder) / "one.cf32")
        compare_cold_start(Path(folder) / "one.cf32", sys.argv[1] if sys.argv[1:] else None)
        compare_lengths("heavy", Path(folder) / "heavy.cs16", 9)
        compare_lengths("light", Path(folder) / "light.cf32", 200)
        compare_sensor_lengths(Path(folder) / "sensors", 20)


if __name__ == "__main__":
    main()
