"""The Eb/N0 at which T-fold ALOHA with a random code reaches the target PUPE.

p₀ has two terms. That K users pick the same message, C(K, 2)/M, is always included. That a Gaussian
codeword of mean power P′ exceeds the limit P has a chance of at most K·Pr[χ²(2n) > 2n·P/P′], and
only the strict bound pays it. The paper prints that term with the frame's energy on one side, which
makes it vanish; we use the slot's power on both.

The fading is integrated over fixed quasi-random points, so results repeat. The error grows next to
an asymptote, and to about 0.2 dB at PUPE 0.001. The best slot is sought among numbers of slots 10%
apart, and at light loads the optimum is flat.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from scipy.special import gammainccinv

from tinsic_dsp.arrays import Doubles
from tinsic_dsp.bounds.aloha import collision_weights
from tinsic_dsp.bounds.fading import EBN0_GRID_DB
from tinsic_dsp.bounds.joint import is_too_crowded, joint_error
from tinsic_dsp.bounds.slot import projected_error, slot_error
from tinsic_dsp.bounds.system import Form, System, check_users, shortest_slot
from tinsic_dsp.errors import InputError

# Neighbouring candidates for the best number of slots differ by this factor.
_SLOTS_RATIO = 1.1
# Steps among those candidates. The joint decoder's bound has two minima, about five apart.
_STRIDES = (4, 2, 1)
_JOINT_STRIDES = (4, 2, 1, 5, 1)
_MOST_STEPS = 256
# The joint decoder's bound visits every subset of up to T users.
_MOST_JOINT_USERS = 8
# The α of the projected and greedy forms, over the target PUPE. It is the paper's limit.
_FALSE_ALARM_FRACTION = 0.01
# Slots that are not computed get a warning if they may add this fraction of the target PUPE.
_NOTABLE_FRACTION = 0.01
JOINT_MAX_USERS = 4  # the T of the paper's curve for ALOHA + FBL


class _Unset(int):
    """A default, which can be told from the same number given by the caller."""


_USUAL_MAX_USERS = _Unset(14)


@dataclass(frozen=True)
class Requirement:
    """The energy that a bound asks for. Each Eb/N0 is infinite if no energy is enough.

    `ebn0_db` limits the codebook's mean energy, so P′ = P. `strict_ebn0_db` limits every codeword's
    energy: it pays p₀ for those over the limit and takes the best P′, `backoff_db` under P.
    """

    slot_symbols: int
    ebn0_db: float = math.inf
    strict_ebn0_db: float = math.inf
    backoff_db: float = math.inf


@dataclass(frozen=True)
class AlohaBound:
    """A bound on one slot, averaged over collision orders. `max_users` is the paper's T.

    It is 14 by default, or 4 for the form fbl.
    """

    system: System = field(default_factory=System)
    max_users: int = _USUAL_MAX_USERS
    form: Form = Form.CORRECTED

    def __post_init__(self) -> None:
        if self.form not in list(Form):
            raise InputError(f"`form` must be one of {', '.join(Form)}, not {self.form!r}")
        if self.form == Form.FBL and isinstance(self.max_users, _Unset):
            object.__setattr__(self, "max_users", JOINT_MAX_USERS)
        most = _MOST_JOINT_USERS if self.form == Form.FBL else _MOST_STEPS
        if not 1 <= self.max_users <= most:
            raise InputError(
                f"`max_users` must be from 1 to {most} for the form {self.form}, "
                f"not {self.max_users}"
            )

    def slot_pupe(self, order: int, ebn0_db: float) -> float:
        """Bound the PUPE of `order` users who share a slot, with p₀ left out."""
        check_users(order)
        self._warn_if_loose(order, {order: 1.0})
        return float(np.interp(ebn0_db, EBN0_GRID_DB, self._slot_curve(order)))

    def pupe(self, users: int, ebn0_db: float) -> float:
        """Bound the PUPE of `users` who each pick a slot at random, with P′ = P."""
        self._warn_if_loose(users, self._weights(users))
        return float(np.interp(ebn0_db, EBN0_GRID_DB, self._frame_curve(users)))

    def required(self, users: int) -> Requirement:
        """The least Eb/N0 at which the bound meets the system's PUPE."""
        if self._never_attempted(users) < self.system.pupe:
            self._warn_if_loose(users, self._weights(users))
        return self._required(users)

    def _required(self, users: int) -> Requirement:
        symbols = self.system.slot_symbols
        if self._never_attempted(users) >= self.system.pupe:
            return Requirement(symbols)
        spare = self.system.pupe - self._frame_curve(users)
        enough = spare > 0
        if not enough.any():
            return Requirement(symbols)
        # At each P′, spend the spare error on the chance that some codeword is over the limit.
        backoff_db = 10 * np.log10(gammainccinv(symbols, spare[enough] / users) / symbols)
        backoff_db = np.maximum(backoff_db, 0.0)
        strict_db = EBN0_GRID_DB[enough] + backoff_db
        best = strict_db.argmin()
        ebn0_db = np.interp(0.0, spare, EBN0_GRID_DB)
        return Requirement(symbols, float(ebn0_db), float(strict_db[best]), float(backoff_db[best]))

    def required_with_best_slot(self, users: int) -> Requirement:
        """Like `required`, at the slot length that gives the least `ebn0_db`."""
        bounds = [replace(self, system=system) for system in _slot_choices(self.system)]
        bounds = [bound for bound in bounds if bound._never_attempted(users) < self.system.pupe]
        if not bounds:
            return Requirement(self.system.slot_symbols)

        @cache
        def cost(index: int) -> tuple[float, float]:
            """Where no energy is enough, the error floor shows which way is better."""
            return bounds[index]._required(users).ebn0_db, bounds[index]._frame_curve(users)[-1]

        # Long slots are crowded, and short ones need a high SINR: the best lies between.
        strides = _JOINT_STRIDES if self.form == Form.FBL else _STRIDES
        best = bounds[_descend(cost, len(bounds), strides)]
        return min(self, best, key=lambda bound: bound._required(users).ebn0_db).required(users)

    def _weights(self, users: int) -> dict[int, float]:
        check_users(users)
        return collision_weights(users, self.system.slots)

    def _warn_if_loose(self, users: int, weights: Mapping[int, float]) -> None:
        """Counting a slot as lost keeps the bound true, but can cost it up to T users there."""
        skipped = {order: weights[order] for order in weights if self._is_too_crowded(order)}
        excess = sum(weight * min(1.0, self.max_users / order) for order, weight in skipped.items())
        if excess > _NOTABLE_FRACTION * self.system.pupe:
            logging.getLogger(__name__).warning(
                "the form %s counts a slot of %d or more users as lost, since it is too crowded to "
                "compute; for %d users that loosens the bound on PUPE by up to %.2g",
                *(self.form, min(skipped), users, excess),
            )

    def _is_too_crowded(self, order: int) -> bool:
        if self.form == Form.GREEDY:
            from tinsic_dsp.bounds.greedy import MOST_ORDER

            return order > MOST_ORDER
        return self.form == Form.FBL and is_too_crowded(order, self.max_users)

    def _never_attempted(self, users: int) -> float:
        """The fraction of users beyond the T strongest of their slot, which no energy lowers."""
        weights = self._weights(users).items()
        return sum(weight * max(0.0, 1 - self.max_users / order) for order, weight in weights)

    def _frame_curve(self, users: int) -> Doubles:
        weights = self._weights(users)
        same_payload = math.ldexp(math.comb(users, 2), -self.system.payload_bits)
        curve = np.full(len(EBN0_GRID_DB), same_payload)
        for order, weight in weights.items():
            curve += weight * self._slot_curve(order)
        return curve.clip(max=1.0)

    def _slot_curve(self, order: int) -> Doubles:
        bits, symbols = self.system.payload_bits, self.system.slot_symbols
        if self.form == Form.FBL:
            return joint_error(order, bits, symbols, self.max_users)
        false_alarm = _FALSE_ALARM_FRACTION * self.system.pupe
        if self.form == Form.PROJECTED:
            return projected_error(order, bits, symbols, self.max_users, false_alarm)
        if self.form == Form.GREEDY:
            from tinsic_dsp.bounds.greedy import greedy_error  # no other form needs numba

            return greedy_error(order, bits, symbols, self.max_users, false_alarm)
        return slot_error(order, bits, symbols, self.max_users, Form(self.form))


def _slot_choices(system: System) -> list[System]:
    """The same frame cut into more and more slots."""
    most = system.frame_symbols // shortest_slot(system.payload_bits)
    counts = {round(_SLOTS_RATIO**step) for step in range(int(math.log(most, _SLOTS_RATIO)) + 1)}
    lengths = (system.frame_symbols // count for count in sorted(counts))
    return [replace(system, slot_symbols=length, slot_limit=None) for length in lengths]


def _descend(cost: Callable[[int], tuple[float, float]], count: int, strides: Iterable[int]) -> int:
    """Walk downhill from index 0, with each stride in turn, to a minimum."""
    here = 0
    for stride in strides:
        while True:
            nearby = [index for index in (here, here - stride, here + stride) if 0 <= index < count]
            if (lowest := min(nearby, key=cost)) == here:
                break
            here = lowest
    return here
