"""The measured curves of Eb/N0 against active users. A line added here is measured and drawn."""

from collections.abc import Mapping
from dataclasses import dataclass

from flowgraphs.experiments.paper.published import EIGHT_ANTENNAS, MAX_USERS, ONE_ANTENNA


@dataclass(frozen=True)
class Recipe:
    """`starts` gives the loads, each with the Eb/N0 at which its search begins.

    A start changes only how long the search takes. `precision` is that of `tinsic sweep`.
    """

    waveform: str
    starts: Mapping[int, float]
    precision: float = 0.05
    max_users: int | None = None
    antennas: int = 1


ONE_ANTENNA_CURVES = {
    f"paper, T = {MAX_USERS}": Recipe("paper", ONE_ANTENNA, 0.02, MAX_USERS),
    "paper, no limit": Recipe("paper", {300: 10, 400: 11, 500: 12, 600: 15, 640: 20}, 0.04),
    "dense": Recipe("dense", {100: 9, 300: 9.5, 500: 11, 600: 12.5, 700: 15}, 0.05),
    "packed": Recipe("packed", {700: 17.5, 900: 19, 1000: 21}, 0.06),
    "hop": Recipe("hop", {100: 5.5, 200: 6, 300: 6.5, 400: 7, 500: 8, 600: 10}, 0.08),
    "crowd": Recipe("crowd", {700: 18, 1000: 19.5, 1200: 21, 1300: 23}, 0.1),
}

EIGHT_ANTENNA_CURVES = {
    "paper, 8 antennas": Recipe("paper", EIGHT_ANTENNAS, 0.08, antennas=8),
}
