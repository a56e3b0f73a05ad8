"""The designs of docs/design.md: the Eb/N0 that each needs, and the CPU time of its search.

python -m tests.benchmarks.bench_design --users 100 600 --effort 0.4 --out designs.csv
python -m tests.benchmarks.bench_design --users --out designs.csv --plot designs.png
python -m tests.benchmarks.bench_design --check docs/figures/designs.csv
"""

import argparse
import csv
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from flowgraphs.design import Goal, design
from flowgraphs.experiments.published import PUBLISHED
from flowgraphs.plotting.chart import Chart, Trace, draw_chart
from flowgraphs.plotting.style import EBN0_LABEL, GREY, USERS_LABEL, axes_for, look
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from tests.benchmarks.counting import count_errors
from tinsic_dsp.bounds import hopping_converse_db
from tinsic_dsp.design.levels import Levels
from tinsic_dsp.design.shapes import CRCS, build, layouts

SEED = 7001  # the search never saw it
# By the number of users: the Eb/N0 at which PUPE must be at most 0.1, and the frames to run.
TARGETS = {
    100: (4.5, 30),
    600: (8.3, 40),
    700: (10.2, 15),
    900: (13.3, 34),
    1100: (17.5, 14),
    1500: (25.0, 24),
}


def row_of(users, effort):
    began = time.process_time()
    found = design(users, effort=effort, workers=1)
    waveform, levels, run = found.waveform, found.levels, found.confirmation
    return {
        "users": users,
        "ebn0_db": round(run.needed_db, 2),
        "low_db": round(run.low_db, 2),
        "high_db": round(run.high_db, 2),
        "model_db": round(found.model_db, 2),
        "run_db": run.ebn0_db,
        "sent": run.score.sent,
        "missed": run.score.missed,
        "false_alarms": run.score.false_alarms,
        "slot_symbols": waveform.slot_symbols,
        "hops": waveform.hops,
        "crc_bits": waveform.code.crc.bits,
        "powers": " ".join(f"{power:g}" for power in levels.powers),
        "probabilities": " ".join(f"{chance:g}" for chance in levels.probabilities),
        "peak_db": round(levels.peak_db, 1),
        "effort": effort,
        "cpu_s": round(time.process_time() - began),
    }


def read_rows(table):
    with table.open(encoding="utf-8") as file:
        return sorted(csv.DictReader(file), key=lambda row: int(row["users"]))


def waveform_of(row):
    shape = int(row["slot_symbols"]), int(row["hops"])
    (layout,) = (each for each in layouts(Goal(1)) if (each.slot_symbols, each.hops) == shape)
    (crc,) = (each for each in CRCS if each.bits == int(row["crc_bits"]))
    powers, chances = (np.array(row[name].split(), float) for name in ("powers", "probabilities"))
    counts = np.rint(chances * sum(Levels().counts)).astype(int)
    levels = Levels(tuple(counts.tolist()), tuple(np.diff(10 * np.log10(powers))))
    return build(f"design-{row['users']}", layout, crc, levels)


def check(table):
    print("Each design at a fixed Eb/N0, on another seed")
    for row in read_rows(table):
        if (users := int(row["users"])) in TARGETS:
            count_errors(Setup(waveform_of(row)), Scenario(users, *TARGETS[users], SEED))


def plot(table, out):
    rows = read_rows(table)
    users, *decibels = (
        [float(row[name]) for row in rows] for name in ("users", "ebn0_db", "low_db", "high_db")
    )
    authors, loads = PUBLISHED["andreev"], range(50, int(users[-1]) + 1, 50)
    converse = {load: hopping_converse_db(load) for load in loads}
    traces = [
        Trace.through(authors.label, authors.ebn0_db, **look(1)),
        Trace("tinsic design", users, *decibels, style=look(0)),
        Trace.through("Converse, with any hopping", converse, color=GREY, linestyle="--"),
    ]
    with axes_for(out) as axes:
        draw_chart(axes, Chart(traces, USERS_LABEL, f"{EBN0_LABEL} for PUPE 0.1"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, nargs="*", default=[100, 900])
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--out", type=Path, help="add each design to this CSV file")
    parser.add_argument("--plot", type=Path, help="draw all that the CSV file holds")
    parser.add_argument("--check", type=Path, help="run this CSV file's designs at the targets")
    options = parser.parse_args()
    if options.check:
        with threadpool_limits(1):
            check(options.check)
        return
    for users in options.users:
        with threadpool_limits(1):
            row = row_of(users, options.effort)
        print(", ".join(f"{name} {value}" for name, value in row.items()), flush=True)
        if options.out:
            with options.out.open("a", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list(row), lineterminator="\n")
                if not file.tell():
                    writer.writeheader()
                writer.writerow(row)
    if options.plot:
        plot(options.out, options.plot)


if __name__ == "__main__":
    main()
