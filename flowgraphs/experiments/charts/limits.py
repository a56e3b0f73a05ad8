"""Which bounds hold for a sweep's rows, and their curves."""

import logging
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from flowgraphs.experiments.results.rows import RAYLEIGH, Origin
from flowgraphs.plotting.chart import Trace
from flowgraphs.plotting.style import GREY
from tinsic_dsp.bounds import AlohaBound, System, converse_db, hopping_converse_db
from tinsic_dsp.errors import InputError

ACHIEVABILITY = f"Achievability, $T={AlohaBound.max_users}$"

_BOUND_POINTS = 60
_GREYS = (GREY, "#999999", "#c4c4c4")
_CONVERSE_DASHES = ("-", "-.", ":")
# Rows of format 1 name their waveform and changes in the label, unless the user chose another.
# These are the presets of that time, each with its hops and its number of power levels.
_FORMAT_1_PRESETS = {
    "paper": (1, 1),
    "dense": (1, 1),
    "packed": (1, 3),
    "hop": (2, 1),
    "crowd": (2, 4),
}
_FORMAT_1_LABEL = re.compile(
    r"(\w+)(-crc\d+)?( (estimator|decoder|canceller)[.=]\S+)*"
    r"( \(((cfg[0-9a-f]+|seed \d+|tinsic-dsp [^,)]+)(, )?)+\))?"  # what tells two series apart
)


@dataclass(frozen=True)
class Model:
    """What the bounds need to know of a sweep on the Rayleigh fading channel."""

    system: System
    fades: int
    has_levels: bool

    @property
    def one_fade_slots(self) -> System:
        """Theorem 1 needs one gain per slot, so its slots are as long as a hop."""
        symbols, slots = self.system.slot_symbols // self.fades, self.system.slots * self.fades
        return replace(self.system, slot_symbols=symbols, slot_limit=slots)


def model_of(origin: Origin, pupe: float = System.pupe, forced: bool = False) -> Model | None:
    """The model whose bounds hold for these rows. If there is none, a warning says why."""
    origin = _with_format_1_model(origin)
    if origin.antennas > 1 and not forced:
        reason = "they are for one antenna"
    elif not origin.model and not forced:
        reason = "its rows do not name their channel; `bounds` draws those for Rayleigh fading"
    elif origin.model != RAYLEIGH and not forced:
        reason = "they are for a fixed number of synchronous users in Rayleigh fading"
    else:
        sizes = origin.payload_bits, origin.frame_symbols, origin.slot_symbols
        try:
            model = Model(
                System(*sizes, pupe, origin.slots), origin.fades or 1, origin.power_levels > 1
            )
            AlohaBound(model.one_fade_slots)
        except InputError as error:
            reason = str(error)
        else:
            return model
    logging.getLogger(__name__).warning("no bounds are drawn for %r: %s", origin.label, reason)
    return None


def limit_traces(models: Iterable[Model], most_users: int) -> list[Trace]:
    """The achievability bound and the converse of each model, as Eb/N0 against users."""
    traces: list[Trace] = []
    converses: dict[str, dict[int, float]] = {}
    distinct = dict.fromkeys(models)
    for index, system in enumerate(dict.fromkeys(model.one_fade_slots for model in distinct)):
        curve = trace_bound(partial(_achievable_db, AlohaBound(system)), most_users)
        label = f"{ACHIEVABILITY}, $n_1={system.slot_symbols}$"
        traces.append(
            Trace.through(label, curve, linestyle="--", color=_GREYS[index % len(_GREYS)])
        )
    frames = {(model.system.payload_bits, model.system.frame_symbols) for model in distinct}
    for model in distinct:
        name = "Converse, " + ("one fade" if model.fades == 1 else f"{model.fades} fades")
        if len(frames) > 1:
            name += f", $k={model.system.payload_bits}$, $n={model.system.frame_symbols}$"
        # Of two that differ only in their power levels, the lower holds for both.
        if model.has_levels or name not in converses:
            converses[name] = trace_bound(partial(_converse_db, model), most_users)
    for index, (name, curve) in enumerate(converses.items()):
        dashes = _CONVERSE_DASHES[index % len(_CONVERSE_DASHES)]
        traces.append(Trace.through(name, curve, linestyle=dashes, color="black"))
    return [trace for trace in traces if trace.x]


def trace_bound(
    bound: Callable[[int], float], most_users: int, points: int = _BOUND_POINTS
) -> dict[int, float]:
    """A bound's Eb/N0 from 1 user to `most_users`, or to the last load for which it is finite."""
    curve: dict[int, float] = {}
    for users in np.unique(np.linspace(1, most_users, points).round()).astype(int).tolist():
        if (ebn0_db := bound(users)) == math.inf:
            return curve | _approach_asymptote(bound, max(curve, default=0), users)
        if math.isfinite(ebn0_db):
            curve[users] = ebn0_db
    return curve


def _approach_asymptote(
    bound: Callable[[int], float], served: int, refused: int
) -> dict[int, float]:
    curve = {}
    while refused - served > 1:
        middle = (served + refused) // 2
        if (ebn0_db := bound(middle)) == math.inf:
            refused = middle
        else:
            served, curve[middle] = middle, ebn0_db
    return curve


def _achievable_db(bound: AlohaBound, users: int) -> float:
    return bound.required(users).ebn0_db


def _converse_db(model: Model, users: int) -> float:
    general = hopping_converse_db(users, model.system, model.fades)
    if model.fades > 1 or model.has_levels:
        return general
    return max(general, converse_db(users, model.system))


def _with_format_1_model(origin: Origin) -> Origin:
    label = None if origin.model else _FORMAT_1_LABEL.fullmatch(origin.label)
    if not (label and label[1] in _FORMAT_1_PRESETS):
        return origin
    fades, levels = _FORMAT_1_PRESETS[label[1]]
    return replace(origin, model=RAYLEIGH, fades=fades, power_levels=levels)
