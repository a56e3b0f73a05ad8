"""Reading type annotations, forgivingly: a block in a notebook may name what cannot be found."""

import inspect
from collections.abc import Callable, Mapping
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints


def resolve(annotation: Any, namespace: Mapping[str, Any]) -> Any:
    """The type that an annotation stands for, or Any if it names something out of reach."""
    holder = SimpleNamespace(__annotations__={"value": annotation})
    try:
        return get_type_hints(holder, dict(namespace))["value"]
    except (NameError, AttributeError, SyntaxError, TypeError):
        return Any


def resolved_signature(function: Callable[..., Any]) -> inspect.Signature:
    """A function's signature with every annotation resolved, and Any where there is none."""
    signature = inspect.signature(function)
    namespace = getattr(inspect.unwrap(getattr(function, "func", function)), "__globals__", {})

    def hint(annotation: Any) -> Any:
        return Any if annotation is signature.empty else resolve(annotation, namespace)

    return signature.replace(
        parameters=[
            a.replace(annotation=hint(a.annotation)) for a in signature.parameters.values()
        ],
        return_annotation=hint(signature.return_annotation),
    )


def alternatives(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or the hint alone."""
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def classes(hint: Any) -> tuple[type, ...]:
    """The classes that `isinstance` can test for a hint; `object` where it allows anything."""
    origins = (get_origin(option) or option for option in alternatives(hint))
    return tuple(kind if _is_concrete(kind) else object for kind in origins)


def type_name(hint: Any) -> str:
    """A hint, or a tuple of classes, as a user would say it."""
    options = hint if isinstance(hint, tuple) else alternatives(hint)
    return " or ".join(map(_single_name, options)) or "nothing"


def _is_concrete(kind: Any) -> bool:
    return isinstance(kind, type) and kind is not Any and not getattr(kind, "_is_protocol", False)


def _single_name(hint: Any) -> str:
    if get_origin(hint) is Literal:
        return " or ".join(map(repr, get_args(hint)))
    if hint in (Any, object):
        return "anything"
    return "None" if hint is NoneType else str(getattr(hint, "__name__", hint))
