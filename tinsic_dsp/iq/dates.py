"""The time at which a recording began, from the ways in which recorders state it.

These are SigMF's `core:datetime`, File Meta's first `rx_time` if it lies in the years 2000 to
2099, a `.sdriq` header, a time in the name, and WAV's `auxi` chunk. The last is taken as UTC,
although SDRangel writes local time there.
"""

from datetime import UTC, datetime, timedelta

# A radio whose clock was never set counts from 1970, or from when it was switched on.
_PLAUSIBLE_YEARS = range(2000, 2100)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def from_unix(seconds: float, fraction: float = 0.0) -> datetime | None:
    """The time so long after 1970 began, if it can be the date of a recording."""
    try:
        time = _EPOCH + timedelta(seconds=seconds) + timedelta(seconds=fraction)
    except (OverflowError, ValueError):
        return None
    return time if time.year in _PLAUSIBLE_YEARS else None


def from_calendar(*fields: int) -> datetime | None:
    """The same from year, month, day, hour, minute, second and perhaps microsecond, in UTC."""
    try:
        time = datetime(*fields, tzinfo=UTC)  # type: ignore[arg-type, misc]
    except (OverflowError, ValueError):
        return None
    return time if time.year in _PLAUSIBLE_YEARS else None


def from_iso(text: str, seconds_before: float = 0.0) -> datetime | None:
    """So long before the time that ISO 8601 text states, which is in UTC unless it has a zone."""
    try:
        time = datetime.fromisoformat(text.strip().upper())
        time = time if time.tzinfo else time.replace(tzinfo=UTC)
        return time.astimezone(UTC) - timedelta(seconds=seconds_before)
    except (OverflowError, ValueError):
        return None


def to_iso(time: datetime) -> str:
    """The time as SigMF writes it: in UTC, ending in Z."""
    return time.astimezone(UTC).replace(tzinfo=None).isoformat(timespec="microseconds") + "Z"
