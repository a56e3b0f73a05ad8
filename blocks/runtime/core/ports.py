"""A block's ports, read from the signature of its `work` method."""

import inspect
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from types import NoneType
from typing import Any, get_args

from blocks.runtime.core.errors import WiringError
from blocks.runtime.core.hints import classes, resolved_signature, type_name

ANYTHING: tuple[type, ...] = (object,)


@dataclass(frozen=True)
class Ports:
    """What a block takes and gives. A source takes no type, and a sink gives none."""

    takes: tuple[type, ...] = ANYTHING
    gives: tuple[type, ...] = ANYTHING
    streams: bool = False  # `work` yields any number of values, and does not return one
    asks: dict[str, type] = field(default_factory=dict)  # truth: keyword of `work` -> its type
    optional: frozenset[str] = frozenset()  # the keywords that have a default

    def __str__(self) -> str:
        asked = "".join(f", {name}: {kind.__name__}" for name, kind in self.asks.items())
        return f"{type_name(self.takes)}{asked} -> {type_name(self.gives)}"


def method_ports(method: Any, inherited: Ports) -> Ports:
    """The ports of a `work` method as it stands in its class."""
    function = getattr(method, "__func__", method)
    signature = resolved_signature(function)
    arguments = list(signature.parameters.values())
    has_self = arguments and arguments[0].kind < inspect.Parameter.VAR_POSITIONAL
    if has_self and not isinstance(method, staticmethod):
        signature = signature.replace(parameters=arguments[1:])
    return read_ports(function, signature, inherited)


def read_ports(work: Callable[..., Any], signature: inspect.Signature, inherited: Ports) -> Ports:
    """The ports in the resolved signature of `work`. What it leaves open is inherited."""
    arguments = list(signature.parameters.values())
    takes = _takes(work, arguments, inherited)
    gives, streams = _gives(signature.return_annotation, inherited)
    streams = streams or not takes or inspect.isgeneratorfunction(work)
    return Ports(takes, gives, streams, *_asks(work, arguments, inherited))


def _takes(
    work: Callable[..., Any], arguments: list[inspect.Parameter], inherited: Ports
) -> tuple[type, ...]:
    positional = [a for a in arguments if a.kind <= a.VAR_POSITIONAL]
    if not positional:
        return ()
    first, *others = positional
    for other in others:
        if other.kind != other.VAR_POSITIONAL and other.default is other.empty:
            raise WiringError(
                f"{_title(work)} takes a second input, {other.name!r}, and a block has one; "
                f"to ask for an upstream value, make it keyword-only: `*, {other.name}: Type`"
            )
    if first.kind == first.VAR_POSITIONAL:
        return inherited.takes
    return (inherited.takes or ANYTHING) if first.annotation is Any else classes(first.annotation)


def _gives(returned: Any, inherited: Ports) -> tuple[tuple[type, ...], bool]:
    if returned is Any:
        return inherited.gives, inherited.streams
    if returned is NoneType:
        return (), False
    if classes(returned)[0] in (Iterator, Iterable, Generator):
        return classes(get_args(returned)[0]) if get_args(returned) else ANYTHING, True
    return classes(returned), False


def _asks(
    work: Callable[..., Any], arguments: list[inspect.Parameter], inherited: Ports
) -> tuple[dict[str, type], frozenset[str]]:
    forwards = any(argument.kind == argument.VAR_KEYWORD for argument in arguments)
    asks = dict(inherited.asks) if forwards else {}
    optional = set(inherited.optional) if forwards else set()
    for argument in arguments:
        if argument.kind != argument.KEYWORD_ONLY:
            continue
        has_default = argument.default is not argument.empty
        kind = classes(argument.annotation)[0]
        if kind is object:
            kind = inherited.asks.get(argument.name, object)
        if has_default and (kind is object or argument.default is not None):
            continue  # an ordinary option of the function
        if kind is object:
            raise WiringError(
                f"{_title(work)} asks for {argument.name!r} without a type; "
                "annotate it with the class of the upstream value that it wants"
            )
        asks[argument.name] = kind
        if has_default:
            optional.add(argument.name)
    return asks, frozenset(optional)


def _title(work: Callable[..., Any]) -> str:
    return getattr(work, "__qualname__", repr(work))
