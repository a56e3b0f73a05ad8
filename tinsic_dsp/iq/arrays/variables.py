"""Files of named arrays: which one is the signal, and which are its rate and frequency."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tinsic_dsp.errors import InputError
from tinsic_dsp.iq.arrays.matrices import Matrix, join_parts, open_matrix
from tinsic_dsp.iq.recording import (
    Hints,
    Metadata,
    Recording,
    choose_dataset,
    positive,
    warn_of_others,
)
from tinsic_dsp.iq.samples.sample_types import to_floats

MAX_VARIABLES = 10_000
MAX_NESTING = 16
_FEWEST_SAMPLES = 32  # a smaller variable is a setting, not the signal
_STEP_TOLERANCE = 0.1  # of a step, for times that were rounded
_RATE = re.compile(r"f_?s|samp(le|ling)?_?(rate|freq(uency)?)(_?hz)?")
_FREQUENCY = re.compile(r"f_?c|cent(er|re)_?freq(uency)?(_?hz)?")
_PARTS = (
    ("i", "q"),
    ("re", "im"),
    ("real", "imag"),
    ("real", "imaginary"),
    ("inphase", "quadrature"),
)


@dataclass(frozen=True)
class Variable:
    """A numeric array. A field of a struct has a name such as "capture.iq"."""

    shape: tuple[int, ...]
    is_complex: bool
    matrix: Callable[[], Matrix]
    scalar: Callable[[], object]  # the value, if it has only one


def open_variables(
    variables: dict[str, Variable], unread: list[str], label: str, container: str, hints: Hints
) -> Recording:
    """Open the file's one signal, or the one that `hints.dataset` names."""
    arrays = [
        name for name, found in variables.items() if math.prod(found.shape) >= _FEWEST_SAMPLES
    ]
    if not arrays:
        others = f" ({', '.join(unread[:5])} cannot be read)" if unread else ""
        raise InputError(
            f"{label} holds no numeric array of {_FEWEST_SAMPLES} or more values{others}; "
            "save the samples as one"
        )
    signals = _with_parts_paired(arrays, variables)
    likely = signals if hints.dataset is not None else _without_time_axes(signals, variables)
    names = _choose(likely, arrays, hints.dataset, label)
    matrices = [variables[name].matrix() for name in names]
    matrix = matrices[0] if len(names) == 1 else _join(matrices, names, label)
    rate, frequency = (_setting(variables, pattern, names[0]) for pattern in (_RATE, _FREQUENCY))
    recording = open_matrix(matrix, label, container, hints, Metadata(rate, frequency))
    was_choice = hints.dataset is not None or len(signals) > 1
    return replace(recording, dataset=",".join(names) if was_choice else None)


def check_count(count: int, label: str) -> None:
    """Refuse a file that holds more variables and fields than the limit."""
    if count > MAX_VARIABLES:
        raise InputError(f"{label} holds more than the limit of {MAX_VARIABLES:,} variables")


def part_names(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The fields for I and for Q, if `dtype` is a record of just those two numbers."""
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "fiu"}
    for i_mark, q_mark in (*_PARTS, ("r", "i")):
        if fields.keys() == {i_mark, q_mark} and len(dtype.names or ()) == 2:
            return fields[i_mark], fields[q_mark]
    return None


def as_numbers(block: NDArray[Any]) -> NDArray[Any]:
    """The array, with each record of I and Q made into a complex number."""
    names = part_names(block.dtype)
    return join_parts(block[names[0]], block[names[1]]) if names else block


def _choose(
    signals: dict[str, list[str]], arrays: list[str], wanted: str | None, label: str
) -> list[str]:
    """The name of the signal, or those of its I and its Q."""
    if wanted is not None and wanted not in signals:
        names = [_full_name(part.strip(), arrays) for part in wanted.split(",")]
        if len(names) <= 2 and set(names) <= set(arrays):
            return names
    outermost = [name for name in signals if not re.search(r"[.{]", name)]
    if wanted is None and len(outermost) == 1:
        (wanted,) = outermost
        warn_of_others(label, wanted, [name for name in signals if name != wanted])
    return signals[choose_dataset(list(signals), wanted, label)]


def _full_name(name: str, arrays: list[str]) -> str:
    """A field may be named without its struct, if no other has that name."""
    matches = [other for other in arrays if other.endswith(f".{name}")]
    return matches[0] if name not in arrays and len(matches) == 1 else name


def _with_parts_paired(arrays: list[str], variables: dict[str, Variable]) -> dict[str, list[str]]:
    """Each signal's arrays by its name. Two such as rx_I and rx_Q make one, "rx_I,rx_Q"."""
    real = {name.lower(): name for name in arrays if not variables[name].is_complex}
    signals = {name: [name] for name in arrays}
    for lower, name in real.items():
        for i_mark, q_mark in _PARTS:
            for mark in re.finditer(i_mark, lower):
                other = real.get(lower[: mark.start()] + q_mark + lower[mark.end() :], "")
                are_single = signals.get(name) == [name] and signals.get(other) == [other]
                if are_single and variables[other].shape == variables[name].shape:
                    signals[name] += signals.pop(other)
    return {",".join(parts): parts for parts in signals.values()}


def _without_time_axes(
    signals: dict[str, list[str]], variables: dict[str, Variable]
) -> dict[str, list[str]]:
    """Leave out the times or sample numbers that are saved beside a signal."""
    if len(signals) == 1:
        return signals
    kept = {
        name: parts
        for name, parts in signals.items()
        if len(parts) > 1 or not _is_time_axis(variables[name])
    }
    return kept or signals


def _is_time_axis(variable: Variable) -> bool:
    """Whether this is a real vector that begins by rising in equal steps."""
    if variable.is_complex or max(variable.shape) != math.prod(variable.shape):
        return False
    try:
        matrix = variable.matrix()
        first = matrix.take(0, 0, _FEWEST_SAMPLES).ravel()
    except InputError:  # which matters only if it is chosen
        return False
    if first.dtype.kind not in "fiu" or len(first) < _FEWEST_SAMPLES:
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(first.astype(float))
        return bool(np.all(np.abs(steps - steps[0]) < _STEP_TOLERANCE * steps[0]))


def _join(parts: list[Matrix], names: list[str], label: str) -> Matrix:
    real, imaginary = parts
    if real.shape != imaginary.shape or any(part.dtype.kind not in "fiu" for part in parts):
        raise InputError(f"{label}: {' and '.join(names)} must be real and of one shape")

    def take(axis: int, start: int, stop: int) -> NDArray[Any]:
        blocks = [to_floats(part.take(axis, start, stop)) for part in parts]
        present = min(map(len, blocks))
        return join_parts(blocks[0][:present], blocks[1][:present])

    return Matrix(real.shape, np.dtype(np.complex64), take)


def _setting(variables: dict[str, Variable], pattern: re.Pattern[str], signal: str) -> float | None:
    """The scalar of a matching name beside the signal, or else the file's only such value."""
    found = {
        name: variable
        for name, variable in variables.items()
        if math.prod(variable.shape) == 1 and pattern.fullmatch(name.rpartition(".")[2].lower())
    }
    for struct in (signal.rpartition(".")[0], "", None):
        near = [found[name] for name in found if struct in {None, name.rpartition(".")[0]}]
        if values := {positive(variable.scalar()) for variable in near}:
            return values.pop() if len(values) == 1 else None
    return None
