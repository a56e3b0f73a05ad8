"""Which other modules of a user's own a block's file imports, told without running any."""

import ast
import sys
from collections.abc import Iterable
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

from blocks.runtime.core.errors import is_built_in
from blocks.runtime.core.sources import modules_in


def users_imports(files: Iterable[Path]) -> set[str]:
    """The top-level modules that `files` import, directly or not, apart from installed ones."""
    found: set[str] = set()
    unread = [file for file in files if not is_installed(file)]
    while unread:
        for name in imported_names(unread.pop().read_bytes()) - found - sys.stdlib_module_names:
            for place in places_of(name):
                if not is_installed(place):
                    found.add(name)
                    unread += modules_in(place) if place.is_dir() else [place]
    return found


def places_of(name: str) -> list[Path]:
    """The folders of a top-level package, or the file of a module, found without running it."""
    if module := sys.modules.get(name):
        folders, file = getattr(module, "__path__", None), getattr(module, "__file__", None)
    elif spec := find_spec(name):
        folders, file = spec.submodule_search_locations, spec.origin
    else:
        return []
    return [path for path in map(Path, folders or filter(None, [file])) if path.exists()]


@lru_cache(1024)
def imported_names(source: bytes) -> frozenset[str]:
    """The top-level modules that `source` imports, apart from this project's."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # it cannot be imported, so it imports nothing
        return frozenset()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module or "" for n in nodes if isinstance(n, ast.ImportFrom) and not n.level]
    tops = frozenset(name.partition(".")[0] for name in names if not is_built_in(name))
    return tops - {"__main__"}


def is_installed(file: Path) -> bool:
    """Whether a module's file belongs to an installed package."""
    return not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
