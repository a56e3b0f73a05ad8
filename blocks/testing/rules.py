"""What a block must do. A rule returns whether it holds, and its docstring says what it asks."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from blocks.runtime import Block, run_block
from blocks.runtime.core.calls import Outcome
from blocks.runtime.core.errors import WireError
from blocks.runtime.serial.wire import pack
from blocks.testing.cases import Case, first_outputs
from tinsic_dsp import Waveform


@dataclass(frozen=True)
class Trial:
    """A block, one case to run it on, and the chain that made the case."""

    block: Block
    case: Case
    waveform: Waveform
    chain: Mapping[str, Block]

    @cached_property
    def outcome(self) -> Outcome:
        return self.run(deepcopy(self.case.values))

    @property
    def pairs(self) -> list[tuple[Any, Any]]:
        """Each input of a one-to-one block beside its output."""
        return list(zip(self.case.values, self.outcome.outputs, strict=True))

    def run(self, values: list[Any], seed: int = 0) -> Outcome:
        """Run a fresh copy of the block."""
        if not self.block.ports().takes:
            return Outcome(first_outputs(self.block), [])
        return run_block(deepcopy(self.block), values, truth=deepcopy(self.case.truth), seed=seed)


Rule = Callable[[Trial], bool]


def gives_finite_numbers(trial: Trial) -> bool:
    """give no NaN or infinity for finite input"""
    return all(np.isfinite(array).all() for array in _float_arrays(trial.outcome.outputs))


def gives_messages(trial: Trial) -> bool:
    """give only dataclasses, arrays and plain values, which can pass between processes"""
    with suppress(WireError):
        return bool(pack(trial.outcome.outputs))
    return False


def leaves_its_input_alone(trial: Trial) -> bool:
    """leave its input unchanged, because other blocks may be reading it"""
    values = deepcopy(trial.case.values)
    trial.run(values)
    return pack(values) == pack(trial.case.values)


def repeats_itself(trial: Trial) -> bool:
    """give the same output for the same seed, so draw from self.rng(frame)"""
    return pack(trial.run(deepcopy(trial.case.values)).outputs) == pack(trial.outcome.outputs)


def forgets_if_stateless(trial: Trial) -> bool:
    """not depend on earlier calls, if it says that it is stateless"""
    if not (trial.block.stateless and trial.case.values):
        return True
    twice = trial.run(deepcopy(trial.case.values) + deepcopy(trial.case.values))
    return pack(twice.outputs) == pack(2 * trial.outcome.outputs)


def attaches_what_it_declares(trial: Trial) -> bool:
    """attach a value of each type that `attaches` lists"""
    return all(
        any(isinstance(value, kind) for value in attached)
        for attached in trial.outcome.attached
        for kind in trial.block.attaches
    )


def can_move_to_a_process(trial: Trial) -> bool:
    """hold only state that pickles until start() is called, unless it is local"""
    try:
        return trial.block.local or bool(pickle.dumps(vars(trial.block)))
    except (pickle.PicklingError, TypeError, AttributeError):
        return False


def runs_to_its_end(trial: Trial) -> bool:
    """take its input without an error, and give nothing"""
    return not trial.outcome.outputs


FOR_SINKS = (runs_to_its_end,)
FOR_ALL_OTHERS = (
    gives_finite_numbers,
    gives_messages,
    leaves_its_input_alone,
    repeats_itself,
    forgets_if_stateless,
    attaches_what_it_declares,
    can_move_to_a_process,
)


def _float_arrays(value: Any) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray) and value.dtype.kind in "fc":
        yield value
    elif is_dataclass(value):
        yield from _float_arrays([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _float_arrays(item)
