"""The preset `mimo` at 50 antennas: error rates, CPU time, unequal powers, and the plot.

Name the parts to run, such as `speed targets`; by default all but `plot`, which redraws the figure.
"""

import csv
import sys
import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from flowgraphs.experiments.published import PUBLISHED
from flowgraphs.plotting.chart import Chart, Trace, draw_chart
from flowgraphs.plotting.style import USERS_LABEL, axes_for, look
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from tests.benchmarks.counting import count_errors
from tests.commands import ROOT
from tests.operating_points import Point
from tinsic_dsp import Waveform

SEED = 9001  # tuning never saw it
MIMO = Waveform.load("mimo")
TARGETS = {100: -12.8, 300: -12.2, 500: -11.6, 800: -9.9, 1000: -8.0}
LOWEST = {100: -13.15, 300: -12.65, 500: -12.1, 800: -10.6, 1000: -9.0}
FIGURE = ROOT / "docs" / "figures" / "fifty_antennas.png"


def measure(users, ebn0_db, messages=10_000, waveform=MIMO, **settings):
    scenario = Scenario(users, ebn0_db, -(-messages // users), SEED, 50)
    return count_errors(Setup(waveform, settings=settings), scenario)


def targets():
    print("Errors at 50 antennas")
    for users, ebn0_db in TARGETS.items():
        measure(users, ebn0_db)


def speed(rounds=5):
    loads = (Point("mimo", 500, TARGETS[500], 50), 1), (Point("paper", 300, 10.2), 40)
    seconds = np.zeros((rounds + 1, 2))
    for number, row in enumerate(seconds):
        for column, (point, frames) in enumerate(loads):
            started = time.process_time()
            point.score(frames, SEED + number)
            row[column] = (time.process_time() - started) / frames
    ours, paper = seconds[1:].T  # the first round loads the kernels
    print(
        f"A frame of 500 users takes {ours.mean() * 1e3:.0f} ms, or {ours.sum() / paper.sum():.0f} "
        f"frames of 300 paper users ({min(ours / paper):.0f} to {max(ours / paper):.0f})"
    )


def powers():
    for spread_db, ebn0_db in ((10, -11.6), (10, -8.0), (20, -2.0), (40, 15.0)):
        levels = 10 ** (np.linspace(0, spread_db, 21) / 10)
        print(
            f"Over {spread_db} dB, the weakest at {ebn0_db - 10 * np.log10(levels.mean()):.1f} dB"
        )
        measure(500, ebn0_db, 2000, replace(MIMO, power_levels=tuple(levels)))


def learning():
    for iterations in (0, 2):
        print(f"With {iterations} steps of learning from soft symbols")
        measure(100, TARGETS[100], 3000, estimator={"iterations": iterations})


def plot():
    rows = [measure(users, ebn0_db, 5000) for users, ebn0_db in LOWEST.items()]
    with FIGURE.with_suffix(".csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    draw()


def draw():
    with FIGURE.with_suffix(".csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if float(row["errors"]) <= 0.05]
    ours = {int(row["users"]): float(row["ebn0_db"]) for row in rows}
    peers = [PUBLISHED[name] for name in ("fasura", "ahmadi-duman", "fengler")]
    traces = [Trace.through("mimo, measured", ours, **look(0))]
    for index, peer in enumerate(peers, start=1):
        traces.append(Trace.through(peer.label, peer.ebn0_db, linestyle="--", **look(index)))
    title = "50 antennas, 3,200 symbols, 100 bits; misses plus false alarms ≤ 0.05"
    with axes_for(FIGURE) as axes:
        draw_chart(axes, Chart(traces, USERS_LABEL, "$E_b/N_0$ in dB", title=title, ylim=(-14, -4)))


def main():
    with threadpool_limits(1):
        for name in sys.argv[1:] or ("speed", "targets", "learning", "powers"):
            globals()[name]()


if __name__ == "__main__":
    main()
