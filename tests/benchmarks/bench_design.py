"""The designs of docs/design.md: the Eb/N0 that each needs, and the CPU time of its search.

python -m tests.benchmarks.bench_design --users 100 600 --effort 0.4 --out designs.csv
python -m tests.benchmarks.bench_design --users --out designs.csv --plot designs.png
"""

import argparse
import csv
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from flowgraphs.design import design
from flowgraphs.experiments.published import PUBLISHED
from flowgraphs.plotting.chart import Chart, Trace, draw_chart
from flowgraphs.plotting.style import EBN0_LABEL, GREY, USERS_LABEL, axes_for, look
from tinsic_dsp.bounds import hopping_converse_db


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


def plot(table, out):
    with table.open(encoding="utf-8") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: int(row["users"]))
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
    options = parser.parse_args()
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
