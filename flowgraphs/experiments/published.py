"""Other people's curves of Eb/N0 against active users, by the names that a plot takes.

The values are in dB, for payloads of 100 bits.
"""

from collections.abc import Mapping
from dataclasses import dataclass

_ANDREEV = "K. Andreev, E. Marshakov and A. Frolov"
_CODED_CS = "github.com/and-kirill/t_error_coded_cs"
_SLIDES = "as read from the slides and poster in github.com/EngProjects/mMTC"


@dataclass(frozen=True)
class Published:
    """A curve, its `credit`, and the conditions under which it can be compared with a sweep."""

    label: str
    credit: str
    ebn0_db: Mapping[int, float]
    target_pupe: float = 0.1
    antennas: int = 1
    frame_symbols: int = 30_000
    payload_bits: int = 100


def _fifty_antennas(label: str, authors: str, *ebn0_db: float) -> Published:
    """Their target of 0.05 is for misses plus false alarms."""
    curve = dict(zip((100, 300, 500, 700, 800), ebn0_db, strict=True))
    return Published(label, f"{authors}, {_SLIDES}", curve, 0.05, 50, 3200)


PUBLISHED = {
    "andreev": Published(
        "Andreev, Marshakov, Frolov",
        f"{_ANDREEV}, arXiv:2005.06899, from reference/N1 of {_CODED_CS}",
        {1: 9.66, 100: 9.75, 200: 9.90, 300: 10.20, 400: 10.82, 500: 12.17, 600: 15.85, 640: 21.2},
    ),
    "andreev-8": Published(
        "Andreev, Marshakov, Frolov, 8 antennas",
        f"{_ANDREEV}, from reference/N8 of {_CODED_CS}",
        {100: -5.50, 500: -5.09, 1000: -3.92, 1500: -1.36},
        antennas=8,
    ),
    "fasura": _fifty_antennas(
        "FASURA (Gkagkos et al.)",
        "Gkagkos, Narayanan, Chamberland and Georghiades",
        *(-12.30, -11.65, -10.90, -9.50, -8.50),
    ),
    "ahmadi-duman": _fifty_antennas(
        "Ahmadi, Duman", "Ahmadi and Duman", -11.35, -10.80, -9.80, -7.85, -6.00
    ),
    "fengler": _fifty_antennas(
        "Fengler et al., with pilots", "Fengler and others", -11.97, -10.26, -7.85, -3.28, 1.29
    ),
}
