"""Making a block whose class is known only at run time, from options and typed settings."""

import copy
import inspect
import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from blocks.registry.catalog import ROLES, suggest
from blocks.runtime import Block
from blocks.runtime.core.errors import blame
from blocks.runtime.core.hints import resolve
from blocks.runtime.core.parameters import REQUIRED, Parameter
from tinsic_dsp import InputError, Waveform


def build_block(
    kind: type[Block], role: str | None, offered: Mapping[str, Any], settings: Mapping[str, Any]
) -> Block:
    """Make `kind` for `role` with all `settings`, and with what it declares of `offered`."""
    require_fit(kind, role)
    accepted = accepted_parameters(kind)
    for name in settings:
        _require_parameter(kind, name)
    values = {name: offered[name] for name in accepted if name in offered} | dict(settings)
    for name, declared in accepted.items():
        if declared.required and name not in values:
            target = f"{role}.{name}" if role else name
            raise InputError(f"{kind.__name__} needs a value for {name}; give `set` {target}=VALUE")
    try:
        block = kind(**values)
    except InputError:
        raise
    except Exception as error:
        raise blame(error, kind.__name__, kind.__module__, None) from error
    if role:
        vars(block)["role"] = role  # so that it draws the random numbers of the block it replaces
    return block


def adapt_block(
    block: Block, role: str, offered: Mapping[str, Any], settings: Mapping[str, Any]
) -> Block:
    """A ready `block` for `role`, or a copy if it must take `settings` or some of `offered`.

    An offered value replaces only a parameter that the block was made without.
    """
    kind = type(block)
    require_fit(kind, role)
    for name in settings:
        _require_parameter(kind, name)
    declared = {name: value for name, value in offered.items() if name in kind.parameters}
    changes = {name: value for name, value in declared.items() if name not in vars(block)}
    changes = {name: value for name, value in changes.items() if value != getattr(block, name)}
    for name in (declared.keys() & vars(block).keys()) - settings.keys():
        _check_agreement(kind.__name__, name, getattr(block, name), declared[name])
    if changes := changes | dict(settings):
        block = copy.copy(block)
        for name, value in changes.items():
            setattr(block, name, accepted_parameters(kind)[name].check(value, kind.__name__))
        block.__post_init__()
    vars(block)["role"] = role
    return block


def _check_agreement(owner: str, name: str, own: Any, offered: Any) -> None:
    if isinstance(own, Waveform) and replace(own, name=offered.name) != offered:
        raise InputError(f"{owner} was made for {own.name!r}, not for this run's {offered.name!r}")
    if isinstance(offered, int | float) and offered and own != offered:
        logging.getLogger(__name__).warning(
            "%s was made with %s=%r, so this run's %r is not used", owner, name, own, offered
        )


def require_fit(kind: type[Block], role: str | None) -> None:
    """Refuse a block that was written for another role."""
    if role and kind.role in ROLES and kind.role != role:
        raise InputError(f"{kind.__name__} has the role {kind.role}, and cannot be the {role}")


def parse_setting(kind: type[Block], name: str, text: str) -> Any:
    """The value that `text` from a command line gives the parameter `name` of `kind`."""
    return _require_parameter(kind, name).parse(text, kind.__name__)


def accepted_parameters(kind: type[Block]) -> dict[str, Parameter]:
    """What the constructor takes: the declared parameters, unless a subclass wrote its own."""
    accepted: dict[str, Parameter] = {}
    for base in kind.__mro__[: kind.__mro__.index(Block)]:
        if "__init__" not in vars(base):
            continue
        arguments = list(inspect.signature(base.__init__).parameters.values())[1:]  # type: ignore[misc]
        for argument in arguments:
            if argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
                accepted.setdefault(argument.name, _as_parameter(argument, kind))
        if not any(argument.kind == argument.VAR_KEYWORD for argument in arguments):
            return accepted
    return kind.parameters | accepted


def _as_parameter(argument: inspect.Parameter, kind: type[Block]) -> Parameter:
    declared = kind.parameters.get(argument.name, Parameter(name=argument.name))
    if argument.annotation is not argument.empty:
        namespace = getattr(kind.__init__, "__globals__", {})
        declared = replace(declared, type=resolve(argument.annotation, namespace))
    default = REQUIRED if argument.default is argument.empty else argument.default
    return replace(declared, default=default)


def _require_parameter(kind: type[Block], name: str) -> Parameter:
    settable = {key: value for key, value in accepted_parameters(kind).items() if key != "waveform"}
    if name not in settable:
        advice = suggest(name, list(settable)) if settable else "it has none to set"
        raise InputError(f"{kind.__name__} has no parameter {name!r}; {advice}")
    return settable[name]
