"""The kernel cache: one file for each compiled kernel, named after all that went into it.

Numba's own cache keeps an index beside numbered files, and a failed or concurrent write can pair
the index with other code. Here there is no index. A file begins with a checksum of its key and its
contents, so one that is damaged or misplaced is a miss. Any number of hosts, versions and copies of
the package can share one folder.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from tinsic_dsp.compiling.fingerprint import fingerprint
from tinsic_dsp.compiling.pipeline import OPTIONS, KernelCompiler

_VERSIONS_KEPT = 8  # of one kernel on one platform, so that switching branches compiles nothing
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Numba's settings that change the machine code.
_SETTINGS = (
    *("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE"),
    "USING_SVML",  # code that calls Intel's library would crash where it is not loaded
)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Uses the folder that numba would, but under NUMBA_CACHE_DIR one for all copies of a file."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_path: str
        if config.CACHE_DIR and Path(self._cache_path).is_relative_to(config.CACHE_DIR):
            self._cache_path = str(Path(config.CACHE_DIR, "tinsic_dsp"))
        self._cache_file = _Entries(Path(self._cache_path), function)

    def _index_key(self, signature: Any, codegen: Any) -> str:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        settings = [repr(getattr(config, name, None)) for name in _SETTINGS]
        return fingerprint(signature, codegen.magic_tuple(), versions, np.__version__, settings)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save if possible. A full disk costs only another compilation in the next run."""
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


class _Entries:
    """The files of one kernel. A `variant` stands for its argument types and the platform."""

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._function = folder, function
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__.strip('<>')}"
        self._stamp_at_load = ""

    @property
    def _source_stamp(self) -> str:
        return fingerprint(self._function, OPTIONS, KernelCompiler)

    def load(self, variant: str) -> Any:
        stamp = self._stamp_at_load = self._source_stamp
        try:
            stored = self._path(variant, stamp).read_bytes()
        except OSError:
            return None
        checksum, contents = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != _checksum(variant, stamp, contents):
            return None
        try:
            return pickle.loads(contents)  # noqa: S301 (as trusted as the machine code in it)
        except (ImportError, AttributeError):  # it names a class that has moved since
            return None

    def save(self, variant: str, compiled: Any) -> None:
        stamp, contents = self._stamp_at_load, dumps(compiled)
        self._folder.mkdir(exist_ok=True)
        unfinished = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            unfinished.write_bytes(_checksum(variant, stamp, contents) + contents)
            os.replace(str(unfinished), str(self._path(variant, stamp)))
        finally:
            unfinished.unlink(missing_ok=True)
        versions = self._folder.glob(self._path(variant, "*").name)
        for old in sorted(versions, key=os.path.getmtime)[:-_VERSIONS_KEPT]:
            old.unlink()

    def flush(self) -> None:
        for entry in self._folder.glob(self._path("*", "*").name):
            entry.unlink(missing_ok=True)

    def _path(self, variant: str, stamp: str) -> Path:
        return self._folder / f"{self._name}-{variant[:12]}-{stamp[:12]}.nbc"


def _checksum(variant: str, stamp: str, contents: bytes) -> bytes:
    return hashlib.sha256(f"{variant} {stamp} ".encode() + contents).digest()
