"""The paper's claims about LDPC against polar codes, with one hypothesis and with many."""

from dataclasses import asdict, replace

from flowgraphs.experiments.estimates.points import Stop
from flowgraphs.experiments.paper.curves import ONE_HYPOTHESIS_CURVES
from flowgraphs.experiments.paper.energy import crossing_records, measure_curve
from flowgraphs.experiments.paper.study import Study
from flowgraphs.experiments.planning.loads import measure_per_slot
from flowgraphs.roles import Setup
from tinsic_dsp import Waveform

# So high that fades cost under 0.005, and what is left is the crowd.
_CROWD_EBN0_DB = 25.0
_CROWD_FRAMES = 12
# The collision orders around each receiver's limit, by waveform and number of hypotheses.
_ORDERS = {
    ("paper", None): (13, 14, 15, 16),
    ("paper", 1): (6, 7, 8, 9),
    ("ldpc", None): (8, 9, 10, 11),
    ("ldpc", 1): (4, 5, 6, 7),
}


def one_hypothesis(study: Study) -> None:
    settings = {"estimator": {"hypotheses": 1}}
    measured = {
        label: measure_curve(study, replace(recipe, settings=settings))
        for label, recipe in ONE_HYPOTHESIS_CURVES.items()
    }
    study.write_table(crossing_records(measured))


def users_resolved(study: Study) -> None:
    records, stop = [], Stop(study.effort.frames(_CROWD_FRAMES))
    for (name, count), orders in _ORDERS.items():
        setup = Setup(Waveform.load(name), settings={"estimator": {"hypotheses": count}})
        probes = [(order, _CROWD_EBN0_DB) for order in study.effort.thin(orders)]
        with study.sweep(setup) as sweep:
            for (order, _), estimate in measure_per_slot(sweep, probes, stop).items():
                place = {"waveform": name, "hypotheses": count or "default", "per_slot": order}
                records.append(place | asdict(estimate))
    study.write_table(records)
