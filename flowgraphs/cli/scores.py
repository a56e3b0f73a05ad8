"""A score as the commands print it."""

from typing import Any

from tinsic_dsp.scoring import Score


def score_fields(score: Score) -> dict[str, Any]:
    """The counts, rates and 95% intervals, for JSON."""
    return {
        "frames": score.frames,
        "sent": score.sent,
        "missed": score.missed,
        "false_alarms": score.false_alarms,
        "pupe": score.pupe,
        "pupe_interval": score.pupe_interval(),
        "false_alarm_rate": score.false_alarm_rate,
        "false_alarm_interval": score.false_alarm_interval(),
    }


def score_lines(score: Score) -> dict[str, str]:
    """The same for a reader, by label."""
    pupe = with_interval(score.pupe, *score.pupe_interval())
    return {
        "frames": f"{score.frames:,}",
        "sent": f"{score.sent:,}",
        "missed": f"{score.missed:,}",
        "false alarms": f"{score.false_alarms:,}",
        "PUPE (95% interval)": pupe if score.sent else "unknown, since nothing was sent",
    }


def with_interval(value: float, low: float, high: float, style: str = "#.3g") -> str:
    return f"{value:{style}} ({low:{style}} to {high:{style}})"
