"""What the receiver's checks and hypotheses are worth: the CRC study, and Algorithm 2 alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from flowgraphs.experiments.estimates.points import Point, Stop
from flowgraphs.experiments.paper.published import MAX_USERS, ONE_ANTENNA
from flowgraphs.experiments.paper.study import Study
from flowgraphs.plotting.style import GREY, look
from flowgraphs.roles import Setup
from tinsic_dsp import Waveform
from tinsic_dsp.scoring import Score

_CRC_BITS = (11, 16, 21)
_CRC_POINT = Point(300, ONE_ANTENNA[300])
_CHECKS: dict[str, dict[str, Any]] = {
    "CRC alone": {"min_evidence": None},
    "CRC and likelihood test": {},
}
_FALSE_ALARM_LIMIT = 1e-3
_LIMIT_T = {"canceller": {"max_users": MAX_USERS}}


def crc_study(study: Study) -> None:
    scores = {
        check: {bits: _score_with_crc(study, bits, settings) for bits in _CRC_BITS}
        for check, settings in _CHECKS.items()
    }
    study.write_table(
        [
            {"check": check, "crc_bits": bits, **_fields(score)}
            for check, by_bits in scores.items()
            for bits, score in by_bits.items()
        ]
    )
    with study.figure((6.4, 2.9)) as figure:
        alarms, errors = figure.subplots(1, 2)
        for index, (check, by_bits) in enumerate(scores.items()):
            rates = [(at.false_alarm_rate, *at.false_alarm_interval()) for at in by_bits.values()]
            _draw_rates(alarms, rates, check, index)
            _draw_rates(
                errors, [(at.pupe, *at.pupe_interval()) for at in by_bits.values()], check, index
            )
        alarms.axhline(_FALSE_ALARM_LIMIT, color=GREY, linestyle=":")
        alarms.set(yscale="log", ylabel="False alarms per message sent")
        errors.set(ylabel="Per-user probability of error")
        figure.legend(handles=errors.containers, loc="outside upper center", ncols=2)


def hypotheses(study: Study) -> None:
    points = [Point(users, ONE_ANTENNA[users]) for users in study.effort.thin((100, 300, 500, 600))]
    stops = {point: Stop(study.effort.frames(30_000 // point.users)) for point in points}
    records = []
    for count in (1, None):
        settings: dict[str, Any] = {**_LIMIT_T, "estimator": {"hypotheses": count}}
        with study.sweep(Setup(Waveform.load("paper"), settings=settings)) as sweep:
            for point, score in sweep.measure(stops).items():
                place = {"users": point.users, "ebn0_db": point.ebn0_db}
                records.append({"hypotheses": count or "default", **place, **_fields(score)})
    study.write_table(records)


def _score_with_crc(study: Study, bits: int, decoder: Mapping[str, Any]) -> Score:
    waveform = Waveform.load("paper").with_crc(f"crc{bits}")
    with study.sweep(Setup(waveform, settings={**_LIMIT_T, "decoder": decoder})) as sweep:
        return sweep.measure({_CRC_POINT: Stop(study.effort.frames(200))})[_CRC_POINT]


def _fields(score: Score) -> dict[str, Any]:
    counts = {name: getattr(score, name) for name in ("frames", "sent", "missed", "false_alarms")}
    low, high = score.pupe_interval()
    return counts | {"pupe": score.pupe, "low": low, "high": high}


def _draw_rates(
    axes: Axes, rates: list[tuple[float, float, float]], label: str, index: int
) -> None:
    """Each rate comes with its interval's ends. One that is zero shows only the upper end."""
    rate, low, high = np.array(rates).T
    unseen = rate == 0
    shown = np.where(unseen, high, rate)
    bars = [np.where(unseen, high / 2, rate - low), high - shown]
    side_by_side = np.add(_CRC_BITS, 0.6 * index - 0.3)
    axes.errorbar(side_by_side, shown, bars, uplims=unseen, ls="none", label=label, **look(index))
    axes.set(xlabel="CRC bits", xticks=_CRC_BITS, xlim=(9, 23))
