"""The one order of trust: options, then a file's header, then its sidecar, then its name."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from tinsic_dsp.iq.recording import Metadata

log = logging.getLogger(__name__)

_TERMS = {
    "sample_rate": "sample rate",
    "frequency": "centre frequency",
    "symbol_rate": "symbol rate",
    "rolloff": "roll-off",
    "waveform": "waveform",
    "carrier_spread": "carrier spread",
    "delay_spread": "delay spread",
    "start_time": "start time",
}
_WHOLE_HERTZ = {"sample_rate", "frequency"}  # as a WAV header stores them
_NAME_PRECISION = 1e-3
_CLOCK_SECONDS = 60  # a recorder may name its file a little before the first sample


@dataclass(frozen=True)
class Claim:
    """What one source says of a recording."""

    source: str  # such as "the header of x.wav"
    metadata: Metadata
    is_name: bool = False  # so its numbers may be rounded


def settle(claims: Iterable[Claim]) -> Metadata:
    """Each value from the first claim that states it, with a warning for each conflict."""
    claims = list(claims)
    settled = Metadata()
    for claim in reversed(claims):
        settled = settled.updated(claim.metadata)
    for field, term in _TERMS.items():
        stated = [(c, value) for c in claims if (value := getattr(c.metadata, field)) is not None]
        for claim, value in stated[1:]:
            winner, trusted = stated[0]
            if claim.is_name and field == "sample_rate" and value == settled.symbol_rate:
                continue  # a name such as bpsk_100k gave the symbol rate
            if not _agree(field, trusted, value, claim.is_name):
                warn_of_conflict(term, winner.source, trusted, claim.source, value)
            elif field in _WHOLE_HERTZ and trusted == round(value) and not claim.is_name:
                settled = replace(settled, **{field: value})
    return settled


def overruled(stated: Metadata, options: Metadata) -> Metadata:
    """What a recording states, overruled by the user, with a warning for each conflict."""
    return settle([Claim("the options", options), Claim("the recording", stated)])


def warn_of_conflict(term: str, winner: str, trusted: Any, loser: str, value: Any) -> None:
    """Say which of two sources was believed."""
    shown = [_show(trusted), _show(value)]
    shown[1] = f"another {shown[1]}" if shown[0] == shown[1] else shown[1]
    log.warning(
        "the %s is taken as %s from %s, though %s says %s", term, shown[0], winner, loser, shown[1]
    )


def _agree(field: str, trusted: Any, value: Any, rounded: bool) -> bool:
    if isinstance(trusted, datetime):
        return bool(abs((trusted - value).total_seconds()) <= _CLOCK_SECONDS)
    if field in _WHOLE_HERTZ:
        return bool(abs(trusted - value) <= (_NAME_PRECISION * value if rounded else 0.5))
    return bool(trusted == value)


def _show(value: Any) -> str:
    if isinstance(value, int | float):
        return f"{value:,.12g}"
    return str(getattr(value, "name", value))
