"""Options that several commands share, declared once as the fields of a dataclass."""

import functools
import inspect
from collections.abc import Callable
from typing import Any


class OptionGroup:
    """Base of a dataclass whose fields are options. A command takes it as one argument."""


def spread_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the flat signature that typer reads: each group replaced by its fields."""
    groups: dict[str, type] = {}
    flat: list[inspect.Parameter] = []
    for parameter in _parameters(command):
        kind = parameter.annotation
        if isinstance(kind, type) and issubclass(kind, OptionGroup):
            groups[parameter.name] = kind
            flat += _parameters(kind)
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def gather(**values: Any) -> None:
        gathered = {
            name: group(**{field.name: values.pop(field.name) for field in _parameters(group)})
            for name, group in groups.items()
        }
        command(**gathered, **values)

    gather.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return gather


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    declared = inspect.signature(function, eval_str=True).parameters.values()
    return [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in declared]
