"""Following the frame's start through a stream that may lose samples.

A phase is a possible frame start, modulo the frame's length. Every phase collects the evidence
at the places where it expects an edge or the idle symbols, so all are scored on the same samples.
Any phase may also take over the leader's score, minus a fixed cost: a Viterbi search in which
that move stands for a loss of samples.
"""

from typing import NamedTuple

import numpy as np

from tinsic_dsp.arrays import Doubles, Indices, Reals
from tinsic_dsp.compiling import kernel, subkernel
from tinsic_dsp.frontend.edges import CERTAIN
from tinsic_dsp.layout import Layout

_STRIDE = 16  # positions that are credited together
_JUMP_COST = 4 * CERTAIN
_SAFE_LEAD = 2.4 * CERTAIN  # more than one frame's idle symbols can give


class Lead(NamedTuple):
    """From `time` on the leader was `phase`, on a path that took that phase at `since`."""

    time: int
    phase: int
    since: int


class PhaseTracker:
    """The scores of all phases, and the best path through them, from position `start` on."""

    def __init__(self, layout: Layout, start: int) -> None:
        self.period = layout.frame_symbols
        edges = np.arange(0, layout.busy_symbols + 1, layout.hop_symbols)
        self._edges = np.unique(edges % self.period)
        self._idle_start = layout.busy_symbols
        self._scores = np.zeros(self.period)
        self._since = np.full(self.period, start)
        self._leads = [Lead(start, start % self.period, start)]
        self._last_gain = start

    @property
    def leader(self) -> int:
        """The phase with the best score."""
        return self._leads[-1].phase

    def advance(self, begin: int, edge: Reals, quiet: Reals) -> None:
        """Add the evidence for the positions from `begin` on."""
        leads, self._last_gain = _collect(
            begin, edge, quiet, self._edges, self._idle_start, self._scores, self._since,
            self.leader, self._last_gain,
        )  # fmt: skip
        self._leads += map(Lead._make, leads.tolist())

    def favour(self, phase: int, nats: float) -> None:
        """Add evidence for `phase` that concerns the whole of its path."""
        phase %= self.period
        self._scores[phase] += nats
        if self._scores[phase] > self._scores[self.leader]:
            self._leads.append(Lead(self._leads[-1].time, phase, int(self._since[phase])))

    def settle(self, phase: int) -> None:
        """Put `phase` in the leader's place, safely ahead."""
        self._since[phase] = self._since[self.leader]
        self.favour(phase, self.lag(phase) + _SAFE_LEAD)

    def lag(self, phase: int) -> float:
        """How far `phase` is behind the leader, in nats."""
        return float(self._scores[self.leader] - self._scores[phase])

    def is_sure(self, before: int) -> bool:
        """Whether all paths that left the best one `before` a position are hopelessly behind."""
        rivals = (self._scores > self._scores[self.leader] - _SAFE_LEAD) & (self._since < before)
        rivals[self.leader] = False
        return not rivals.any()

    def contenders(self, nats: float, most: int) -> list[int]:
        """The leader, then the best phases that are within `nats` of it."""
        close = np.flatnonzero(self._scores > self._scores[self.leader] - nats)
        ranked = close[np.argsort(-self._scores[close], kind="stable")][:most].tolist()
        return [self.leader, *(phase for phase in ranked if phase != self.leader)]

    def path(self, start: int) -> list[Lead]:
        """The stretches of the best path from `start` on, in order. Earlier ones are forgotten."""
        while len(self._leads) > 1 and self._leads[1].time <= start:
            del self._leads[0]
        stretches = [self._leads[-1]]
        for lead in reversed(self._leads[:-1]):
            if stretches[-1].since > start and lead.time <= stretches[-1].since:
                stretches.append(lead)
        return stretches[::-1]


@kernel
def _collect(
    begin: int,
    edge: Reals,
    quiet: Reals,
    edges: Indices,
    idle_start: int,
    scores: Doubles,
    since: Indices,
    leader: int,
    last_gain: int,
) -> tuple[Indices, int]:
    """Credit every phase in place. Returns rows of `Lead`, and when the leader last gained."""
    leads = np.empty((len(edge) // _STRIDE + 1, 3), np.int64)
    count = 0
    for low in range(0, len(edge), _STRIDE):
        time, former, top = begin + low, leader, scores[leader]
        # A loss would lie between the last sign of the old phase and the first of the new.
        jump = top - _JUMP_COST, max((last_gain + time) // 2, time - len(scores))
        edge_here, quiet_here = edge[low : low + _STRIDE], quiet[low : low + _STRIDE]
        if _any_positive(edge_here):
            for offset in edges:
                leader = _credit(scores, since, time - offset, edge_here, jump, leader)
        if _any_positive(quiet_here):
            leader = _credit(scores, since, time - idle_start, quiet_here, jump, leader)
        if scores[leader] > top:
            last_gain = time
        if leader != former:
            leads[count, 0], leads[count, 1], leads[count, 2] = time, leader, since[leader]
            count += 1
    return leads[:count], last_gain


@subkernel
def _any_positive(bonuses: Reals) -> bool:
    total = np.float32(0)
    for index in range(len(bonuses)):
        total += bonuses[index]
    return bool(total > 0)


@subkernel
def _credit(
    scores: Doubles,
    since: Indices,
    first: int,
    bonuses: Reals,
    jump: tuple[float, int],
    leader: int,
) -> int:
    """Add `bonuses` to the phases from `first` on, each after a jump if that pays."""
    phase, done = first % len(scores), 0
    while done < len(bonuses):  # again, if the phases wrap round
        top, count, ahead = scores[leader], min(len(bonuses) - done, len(scores) - phase), 0
        for step in range(count):
            at = np.uint64(phase + step)
            since[at] = jump[1] if scores[at] < jump[0] else since[at]
            scores[at] = max(scores[at], jump[0]) + bonuses[np.uint64(done + step)]
            ahead += scores[at] > top
        for rival in range(phase, phase + count if ahead else phase):
            if scores[rival] > top:
                leader, top = rival, scores[rival]
        phase, done = 0, done + count
    return leader
