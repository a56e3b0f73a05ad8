"""Whole bound curves against one simulated point at 500 users, in CPU time."""

import time

from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tinsic_dsp import Waveform
from tinsic_dsp.bounds import AlohaBound, converse_db, projection, slot, tin_db

LOADS = (1, *range(25, 626, 25))
FRAMES = 100  # a sweep's default


def cpu_seconds(work):
    for cached in (slot.slot_error, slot._draws, projection.decoding_thresholds):
        cached.cache_clear()
    start = time.process_time()
    work()
    return time.process_time() - start


def main():
    setup, bound = Setup(Waveform.load("paper")), AlohaBound()
    simulate(setup, Scenario(500, 12.17, frames=1), "inline")
    point = cpu_seconds(lambda: simulate(setup, Scenario(500, 12.17, FRAMES), "inline"))
    print(f"one point, {FRAMES} frames of 500 users: {point:.2f} s")
    curves = {
        "achievability, converse and TIN": lambda n: (bound.required(n), converse_db(n), tin_db(n)),
        "achievability with the best slot": bound.required_with_best_slot,
    }
    for name, at_load in curves.items():
        seconds = cpu_seconds(lambda at_load=at_load: list(map(at_load, LOADS)))
        print(f"{name}, {len(LOADS)} loads: {seconds / point:.2f} of that")


if __name__ == "__main__":
    main()
