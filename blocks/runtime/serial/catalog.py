"""The dataclasses that a reader is willing to rebuild."""

import dataclasses
import inspect
import sys
from collections.abc import Iterable, Iterator
from typing import Any, get_args

from blocks.runtime.core.errors import WireError
from blocks.runtime.core.hints import resolve


class Catalog:
    """The given types, the dataclasses in their fields, and subclasses already imported."""

    def __init__(self, roots: Iterable[type]) -> None:
        self.roots = tuple(dict.fromkeys(roots))
        self._known: dict[str, type] = {}

    def find(self, name: str) -> type:
        if name not in self._known:
            self._known = self._survey()
        if name not in self._known:
            raise WireError(
                f"the message holds a {name!r:.60}, which is not expected here; "
                "name its class in the annotations of `work`"
            )
        return self._known[name]

    def _survey(self) -> dict[str, type]:
        """Breadth first, so that of two classes with one name the one nearer a port wins."""
        known: dict[str, type] = {}
        pending: list[Any] = list(self.roots)
        for hint in pending:
            pending += get_args(hint)
            is_record = isinstance(hint, type) and dataclasses.is_dataclass(hint)
            if is_record and hint.__name__ not in known:
                known[hint.__name__] = hint
                pending += [*_field_types(hint), *type.__subclasses__(hint)]
        return known


def _field_types(kind: type) -> Iterator[Any]:
    for base in kind.__mro__:
        namespace = getattr(sys.modules.get(base.__module__), "__dict__", {})
        for annotation in inspect.get_annotations(base).values():
            yield resolve(annotation, namespace)
