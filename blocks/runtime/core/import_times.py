"""When each module was imported, to tell whether its file still holds the code that runs.

Python reads a file once. After an edit or a `git pull`, a notebook goes on with the old code, and a
digest of the file would give that code's results the name of the new.
"""

import sys
import time
from collections.abc import Collection
from pathlib import Path


class _Clerk:
    """A finder that finds nothing, and only notes the time."""

    def __init__(self) -> None:
        self.began = time.time()
        self.times: dict[str, float] = {}
        self.reloads = 0

    def find_spec(self, name: str, _path: object, target: object = None) -> None:
        self.times[name] = time.time()
        self.reloads += target is not None


_CLERK = _Clerk()
sys.meta_path.insert(0, _CLERK)


def count_reloads() -> int:
    """How often `importlib.reload` has run, as it does for IPython's autoreload."""
    return _CLERK.reloads


def outdated_modules(packages: Collection[str]) -> dict[str, float]:
    """The modules in top-level `packages` that were edited after their import, and its time."""
    outdated = {}
    for name, module in sorted(sys.modules.copy().items()):
        if name.partition(".")[0] in packages:
            imported = _CLERK.times.get(name, _CLERK.began)
            file = Path(getattr(module, "__file__", None) or "")
            # A time in the future comes from another host's clock.
            if file.is_file() and imported < file.stat().st_mtime <= time.time():
                outdated[name] = imported
    return outdated
