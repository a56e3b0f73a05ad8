"""A plain function as a block."""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from blocks.runtime.core.block import Block
from blocks.runtime.core.errors import WiringError
from blocks.runtime.core.hints import resolved_signature
from blocks.runtime.core.parameters import REQUIRED
from blocks.runtime.core.ports import Ports, read_ports


class _FunctionBlock(Block):
    function: ClassVar[Callable[..., Any]]
    _ports: ClassVar[Ports]
    _draws: ClassVar[bool]

    def work(self, *values: Any, **truth: Any) -> Any:
        settings = {name: getattr(self, name) for name in self.parameters}
        if self._draws:
            settings["rng"] = self._rng_for(values)
        return type(self).function(*values, **settings, **truth)

    @classmethod
    def declared_ports(cls) -> Ports:
        return cls._ports

    def _rng_for(self, values: tuple[Any, ...]) -> np.random.Generator:
        frame = getattr(values[0], "frame", None) if values else 0
        if frame is None:
            raise TypeError("to be given `rng`, a function must take a message that has a `frame`")
        return self.rng(frame)

    def __reduce_ex__(self, protocol: Any) -> Any:
        cls = type(self)
        if getattr(sys.modules.get(cls.__module__), cls.__qualname__, None) is cls:
            return super().__reduce_ex__(protocol)  # `as_block` was used as a decorator
        return _rebuild, (cls.function, cls.stateless), vars(self)


def as_block(function: Callable[..., Any], *, stateless: bool = True) -> type[Block]:
    """The block class whose work is `function`. Works as a decorator too.

    The first argument is the input. Further ones are parameters, except `rng`, which gets the
    frame's random generator, and keyword-only ones, which ask for upstream values by type.

    >>> def scale(x: float, gain: float = 2.0) -> float:
    ...     return gain * x
    >>> as_block(scale)(gain=3).work(2.0)
    6.0
    """
    named = function.func if isinstance(function, functools.partial) else function
    name = getattr(named, "__name__", type(named).__name__)
    try:
        signature = resolved_signature(function)
    except ValueError:
        raise WiringError(f"{name} has no signature; wrap it in a function of your own") from None
    arguments = [a for a in signature.parameters.values() if a.name != "rng"]
    settings = [a for index, a in enumerate(arguments) if _is_setting(a, index)]
    ports = signature.replace(parameters=[a for a in arguments if a not in settings])
    namespace = {
        "__module__": getattr(named, "__module__", None) or "builtins",
        "__doc__": named.__doc__,
        "__annotations__": {a.name: a.annotation for a in settings},
        **{a.name: REQUIRED if a.default is a.empty else a.default for a in settings},
        "function": staticmethod(function),
        "stateless": stateless,
        "_ports": read_ports(function, ports, Ports()),
        "_draws": "rng" in signature.parameters,
    }
    return type(name, (_FunctionBlock,), namespace)


def _is_setting(argument: inspect.Parameter, index: int) -> bool:
    if argument.kind == argument.KEYWORD_ONLY:
        return argument.default is not argument.empty and argument.default is not None
    return index > 0 and argument.kind == argument.POSITIONAL_OR_KEYWORD


def _rebuild(function: Callable[..., Any], stateless: bool) -> Block:
    return object.__new__(as_block(function, stateless=stateless))
