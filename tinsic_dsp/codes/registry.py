"""The kinds of code that a waveform file can name. A file never holds a Python path."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any, TypeVar

from tinsic_dsp.errors import InputError

ENTRY_POINT_GROUP = "tinsic.codes"

_BUILT_IN = {
    "polar": "tinsic_dsp.polar.code:PolarCode",
    "ldpc": "tinsic_dsp.ldpc.code:LdpcCode",
}
_registered: dict[str, type] = {}

Kind = TypeVar("Kind", bound=type)


def register_code(kind: str) -> Callable[[Kind], Kind]:
    """A class decorator that lets waveform files and recordings name a code as `kind`."""
    if kind in _BUILT_IN:
        raise InputError(f"{kind!r} is the name of a built-in code; choose another")

    def register(code: Kind) -> Kind:
        name = code.__name__
        if not (is_dataclass(code) and code.__hash__ is not None):
            raise InputError(f"{name} must be a frozen dataclass, so that a file can store it")
        if any(field.name == "kind" for field in fields(code)):
            raise InputError(f"{name} cannot have a field called kind, which names the code itself")
        _registered[kind] = code
        # A class that has been defined again, as in a notebook, still knows its name.
        code._registered_as = kind  # type: ignore[attr-defined]
        return code

    return register


def code_class(kind: str) -> type:
    """The class that is built in, registered or installed under the name `kind`."""
    if kind in _registered:
        return _registered[kind]
    paths = _BUILT_IN if kind in _BUILT_IN else _installed()
    if kind not in paths:
        known = ", ".join([*_BUILT_IN, *_registered, *paths])
        raise InputError(
            f"there is no code of the kind {kind!r:.60}; the known ones are {known}. Install its "
            "package, or load the file that registers it as a `plugin`"
        )
    try:
        found: type = EntryPoint(kind, paths[kind], ENTRY_POINT_GROUP).load()
    except Exception as error:
        raise InputError(f"the code {kind!r} cannot be imported: {error}") from error
    return found


def kind_of(code: Any) -> str:
    """The name under which the class of `code` is known."""
    own = type(code)
    if "_registered_as" in vars(own):
        return str(own._registered_as)
    path = f"{own.__module__}:{own.__qualname__}"
    paths = _BUILT_IN if path in _BUILT_IN.values() else _installed()
    for kind, known in paths.items():
        if known == path:
            return kind
    raise InputError(
        f'{own.__name__} has no name to store; decorate it with @register_code("its-name")'
    )


def _installed() -> dict[str, str]:
    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}
