"""Digests of the source that a block runs, for two programs to compare."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

from blocks.runtime.core.block import Block
from blocks.runtime.core.errors import is_built_in
from blocks.runtime.core.import_times import outdated_modules
from blocks.runtime.core.imports import places_of, users_imports
from blocks.runtime.core.sources import digest_of, source_of, sources_digest

_ROOT = Path(__file__).parents[3]
_PACKAGES = ("tinsic_dsp", "blocks")


def code_digests(block: Block) -> dict[str, str]:
    """Of this "package", and for a user's block of its "class", "file" and "imports"."""
    kind = type(block)
    function = getattr(kind, "function", None)  # of a block that `as_block` has made
    parts: list[Any] = [part for part in (function, *kind.__mro__[:-1]) if _is_users(part)]
    digests = {"package": _package_digest()}
    readers: dict[str, Callable[[Any], Any]] = {"class": _itself, "file": inspect.getmodule}
    for name, read in readers.items():
        with suppress(OSError, TypeError):  # a prompt keeps no source
            digests[name] = digest_of(*(inspect.getsource(read(part)) for part in parts))
    with suppress(OSError, TypeError):
        names = sorted(users_imports(Path(inspect.getfile(part)) for part in parts))
        digests["imports"] = digest_of(*map(_place_digest, chain(*map(places_of, names))))
    return digests


def _place_digest(place: Path) -> str:
    return sources_digest([place]) if place.is_dir() else digest_of(source_of(place))


def _itself(part: Any) -> Any:
    return part


def _is_users(part: object) -> bool:
    is_wrapper = isinstance(part, type) and "function" in vars(part)
    return not (part is None or is_wrapper or is_built_in(getattr(part, "__module__", "")))


@cache
def _package_digest() -> str:
    on_disk = sources_digest(_ROOT / name for name in _PACKAGES)
    return digest_of(on_disk, *outdated_modules(_PACKAGES))
