"""A block's parameters: declared once as class attributes, then checked, parsed and listed."""

import math
import numbers
import operator
import os
from dataclasses import dataclass, field
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import msgspec
import numpy as np

from blocks.runtime.core.hints import alternatives, classes, type_name
from tinsic_dsp.errors import InputError

REQUIRED: Any = ...

_LIMITS = {
    "ge": (operator.ge, "at least"),
    "gt": (operator.gt, "above"),
    "le": (operator.le, "at most"),
    "lt": (operator.lt, "below"),
}
_TRUTH_WORDS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One setting of a block."""

    default: Any = REQUIRED
    doc: str = ""
    limits: dict[str, float] = field(default_factory=dict)
    name: str = ""
    type: Any = Any
    kw_only: bool = False

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    @property
    def expectation(self) -> str:
        """The allowed values in words, such as "int, at least 1, at most 64"."""
        limits = [f"{_LIMITS[kind][1]} {limit:.10g}" for kind, limit in self.limits.items()]
        return ", ".join([type_name(self.type), *limits])

    def check(self, value: Any, owner: str) -> Any:
        """`value` as the declared type. Raises InputError, naming `owner`, if it does not fit."""
        for option in alternatives(self.type):
            try:
                converted = _convert(value, option)
            except (TypeError, ValueError, OverflowError):
                continue
            if self._within_limits(converted):
                return converted
        raise self._refusal(value, owner)

    def parse(self, text: str, owner: str) -> Any:
        """The checked value that `text` from a command line stands for."""
        options = sorted(alternatives(self.type), key=lambda option: option in (str, Path))
        for option in options:
            try:
                value = _parse(text, option)
            except (KeyError, TypeError, ValueError):
                continue
            return self.check(value, owner)
        raise self._refusal(text, owner)

    def _within_limits(self, value: Any) -> bool:
        if not isinstance(value, numbers.Real):
            return True
        return all(_LIMITS[kind][0](value, limit) for kind, limit in self.limits.items())

    def _refusal(self, value: Any, owner: str) -> InputError:
        return InputError(f"{owner}.{self.name} must be {self.expectation}; got {value!r:.80}")


def parameter(
    default: Any = REQUIRED,
    doc: str = "",
    *,
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    lt: float | None = None,
    kw_only: bool = False,
) -> Any:
    """Declare a block's parameter with a description and limits. Omit `default` to require it.

    A `kw_only` one takes no position, so adding it to a class moves none of its subclasses'.
    """
    limits = {"ge": ge, "gt": gt, "le": le, "lt": lt}
    stated = {kind: x for kind, x in limits.items() if x is not None}
    return Parameter(default, doc, stated, kw_only=kw_only)


def _convert(value: Any, kind: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if kind is float and isinstance(value, float) and math.isnan(value):
        raise ValueError(value)
    if kind in (bool, int, float) or get_origin(kind) is Literal:
        return msgspec.convert(value, kind)
    if kind is Path and isinstance(value, str | os.PathLike):
        return Path(value)
    if classes(kind) == (tuple,) and isinstance(value, list):
        return tuple(value)
    if kind is complex and isinstance(value, int | float):
        return complex(value)
    if not isinstance(value, classes(kind)):
        raise TypeError(value)
    return value


def _parse(text: str, kind: Any) -> Any:
    if kind is NoneType:
        return {"none": None, "null": None}[text.lower()]
    if kind is bool:
        return _TRUTH_WORDS[text.lower()]
    if kind in (int, float, complex, str, Path):
        return kind(text)
    if get_origin(kind) is Literal:
        return {str(choice): choice for choice in get_args(kind)}[text]
    if classes(kind) in ((tuple,), (list,)) and not text.startswith("["):
        text = f"[{text}]"
    try:
        return msgspec.json.decode(text, type=kind)
    except msgspec.DecodeError:
        return msgspec.convert(text, kind)
