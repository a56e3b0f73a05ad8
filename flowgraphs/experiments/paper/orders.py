"""Figure 2, and the check that collision orders mix into the error of a whole frame."""

from dataclasses import asdict

from flowgraphs.experiments.charts.views import PUPE_LABEL, pupe_trace
from flowgraphs.experiments.estimates.points import Stop
from flowgraphs.experiments.paper.published import ONE_ANTENNA, TARGET_PUPE
from flowgraphs.experiments.paper.study import Study
from flowgraphs.experiments.planning.loads import (
    measure_by_mixing,
    measure_directly,
    measure_per_slot,
)
from flowgraphs.plotting.chart import Chart, draw_chart
from flowgraphs.plotting.style import EBN0_LABEL, GREY, look
from flowgraphs.roles import Setup
from tinsic_dsp import Waveform

_ORDERS = (1, *range(9, 16))
_EBN0_DB = (7.0, 10.0, 13.0, 16.0, 19.0, 22.0, 25.0, 28.0, 31.0)


def pupe_vs_ebn0(study: Study) -> None:
    effort = study.effort
    ebn0_values = effort.thin(_EBN0_DB)
    records, traces = [], []
    with study.sweep(Setup(Waveform.load("paper"))) as sweep:
        for index, order in enumerate(_ORDERS):
            stop = Stop(effort.frames(600 // order), effort.precision(0.1))
            estimates = measure_per_slot(sweep, [(order, db) for db in ebn0_values], stop)
            curve = {db: estimate for (_, db), estimate in estimates.items()}
            traces.append(pupe_trace(f"$r={order}$", curve, **look(index)))
            records += [{"per_slot": order, "ebn0_db": db, **asdict(curve[db])} for db in curve]
    with study.figure((6.4, 4.2)) as figure:
        axes = figure.add_subplot()
        chart = Chart(traces, EBN0_LABEL, PUPE_LABEL, is_rate=True)
        draw_chart(axes, chart, loc="lower left", ncols=2)
        axes.axhline(TARGET_PUPE, color=GREY, linestyle=":")
    study.write_table(records)


def mixed_vs_direct(study: Study) -> None:
    probes = [(users, ONE_ANTENNA[300]) for users in study.effort.thin((200, 300, 400))]
    stop = Stop(study.effort.frames(1000), study.effort.precision(0.035))
    with study.sweep(Setup(Waveform.load("paper"))) as sweep:
        study.write_table(
            [
                {"method": method, "users": users, "ebn0_db": ebn0_db, **asdict(estimate)}
                for method, measure in (("mixed", measure_by_mixing), ("direct", measure_directly))
                for (users, ebn0_db), estimate in measure(sweep, probes, stop).items()
            ]
        )
