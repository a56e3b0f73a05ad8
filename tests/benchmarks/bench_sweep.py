"""The throughput of `tinsic sweep` with two local workers over that with one.

It times the whole command, start-up included, so it needs two quiet cores.
"""

import statistics
import sys
import time

from tests.commands import TINSIC, run_program

ROUNDS = 3


def timed_sweep(workers, frames):
    points = ("--users", "300,500", "--ebn0", "10,12", "--frames", frames)
    start = time.perf_counter()
    counts = run_program(*TINSIC, "sweep", *points, "--workers", workers, "--json").json
    return time.perf_counter() - start, counts


def main(frames=250):
    timed_sweep(workers=1, frames=1)  # compiles
    ratios = []
    for _ in range(ROUNDS):
        (alone, counts), (paired, paired_counts) = timed_sweep(1, frames), timed_sweep(2, frames)
        assert counts == paired_counts
        print(f"one worker {alone:.1f} s, two workers {paired:.1f} s")
        ratios.append(alone / paired)
    print(f"two workers over one: {statistics.median(ratios):.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
