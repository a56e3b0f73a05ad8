"""The measured curves of Eb/N0 against active users. A line added here is measured and drawn."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from flowgraphs.experiments.paper.published import MAX_USERS, ONE_ANTENNA
from flowgraphs.roles import Setup
from tinsic_dsp import Waveform


@dataclass(frozen=True)
class Recipe:
    """`starts` gives the loads, each with the Eb/N0 at which its search begins.

    A start changes only how long the search takes. `precision` and `frames` are those of a sweep,
    and `counts` names its results file.
    """

    waveform: str
    starts: Mapping[int, float]
    precision: float
    max_users: int | None = None
    antennas: int = 1
    blocks: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    frames: int = 4000
    counts: str = "ebn0_vs_users"

    def setup(self) -> Setup:
        settings = {"canceller": {"max_users": self.max_users}, **self.settings}
        return Setup(Waveform.load(self.waveform), self.blocks, settings)


_PAPER = Recipe("paper", ONE_ANTENNA, 0.02, MAX_USERS)

_LDPC_STARTS = {1: 10.5, 100: 11, 200: 11.5, 300: 12.5, 400: 14.5, 450: 18}
_LDPC = Recipe("ldpc", _LDPC_STARTS, 0.06, max_users=8, frames=120, counts="ldpc")
_JOINT = Recipe(
    "ldpc",
    {50: 10.5, 100: 11, 150: 12, 175: 13.5},
    0.08,
    max_users=4,
    blocks={"decoder": "joint"},
    frames=80,
    counts="joint",
)

FIGURE_3_CURVES = {
    f"TIN-SIC, polar, T = {MAX_USERS}": _PAPER,
    "TIN-SIC, LDPC, T = 8": _LDPC,
    "Joint, LDPC, T = 4": _JOINT,
}

# These are measured with one hypothesis for each step, as in the paper's Algorithm 2.
ONE_HYPOTHESIS_CURVES = {
    "TIN-SIC, polar, T = 14": replace(
        _PAPER, starts={100: 10.5, 150: 12}, precision=0.06, frames=120, counts="one_hypothesis"
    ),
    "TIN-SIC, LDPC, T = 8": replace(_LDPC, starts={100: 11.5, 150: 13}, counts="one_hypothesis"),
    "Joint, LDPC, T = 4": replace(_JOINT, starts={100: 11.5}, counts="one_hypothesis"),
}

ONE_ANTENNA_CURVES = {
    f"paper, T = {MAX_USERS}": _PAPER,
    "paper, no limit": Recipe("paper", {300: 10, 400: 11, 500: 12, 600: 15, 640: 20}, 0.04),
    "dense": Recipe("dense", {1: 9, 300: 9.5, 500: 10.5, 600: 12.5, 700: 17}, 0.04),
    "packed": Recipe("packed", {500: 16, 700: 16.5, 900: 18.5, 1000: 20.5}, 0.05),
    "hop": Recipe("hop", {1: 5.5, 100: 5.5, 200: 5.5, 300: 6, 400: 6.5, 500: 7.5, 600: 9.5}, 0.07),
    "crowd": Recipe("crowd", {700: 18, 900: 18.5, 1100: 19.5, 1300: 21.5}, 0.08),
}

EIGHT_ANTENNA_CURVES = {
    "paper, 8 antennas": Recipe(
        "paper",
        {100: -6, 500: -5.5, 1000: -4.5, 1500: -2.5},
        0.08,
        antennas=8,
        counts="eight_antennas",
    ),
}
