"""What the main process tells those that it starts. This is the only thing ever pickled."""

import io
import os
import pickle
import sys
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType
from typing import Any

from blocks.runtime.core.block import Block
from blocks.runtime.core.loading import load_file_as, loaded_files
from blocks.runtime.processes.tasks import Wiring
from blocks.runtime.runners.worker import Position
from tinsic_dsp.errors import InputError

_IMPORTING_FLAG = "TINSIC_WORKER_IS_IMPORTING"


@dataclass(frozen=True)
class Job:
    """All that a worker needs to do the work of a node."""

    block: Block
    position: Position
    wiring: Wiring
    types: tuple[type, ...]  # of the messages that it may be sent
    is_tapped: bool
    replicas: int


@dataclass(frozen=True)
class Orders:
    """A job in a form that only its worker opens, since that runs the user's code."""

    name: str
    pickled: bytes
    files: dict[str, str]  # module name -> the user's file to run under that name
    needed: frozenset[str]  # the modules among them that the job refers to

    @classmethod
    def of(cls, job: Job) -> "Orders":
        buffer = io.BytesIO()
        pickler, name = _Pickler(buffer), job.position.name
        try:
            pickler.dump(job)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"{name} cannot move to another process ({error}); define it at the top level "
                "of a file and open resources in start(), or use the threads or inline runner"
            ) from None
        return cls(name, buffer.getvalue(), pickler.files, frozenset(pickler.modules))

    def open(self) -> Job:
        os.environ[_IMPORTING_FLAG] = "1"
        try:
            for module, path in self.files.items():
                self._load(module, Path(path))
            return pickle.loads(self.pickled)  # type: ignore[no-any-return]  # noqa: S301
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.name} cannot be loaded in a worker process: {error}") from None
        finally:
            del os.environ[_IMPORTING_FLAG]

    def _load(self, module: str, path: Path) -> None:
        if module != "__main__" and module in sys.modules:
            return
        # As multiprocessing does, so that a script's main guard holds.
        alias = "__mp_main__" if module == "__main__" else module
        try:
            sys.modules[module] = load_file_as(alias, path)
        except (Exception, SystemExit):
            if module in self.needed:  # any other file may have gone since it was loaded
                raise


class _Pickler(pickle.Pickler):
    """Notes the files that a worker must run because no import would find them."""

    def __init__(self, buffer: io.BytesIO) -> None:
        super().__init__(buffer)
        self.files = loaded_files()  # all of them, since one may register a code or a subclass
        self.modules: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType):
            self.modules.add(value.__module__)
            if value.__module__ == "__main__":
                self.files["__main__"] = _script(value.__name__)
        return NotImplemented


def _script(wanted: str) -> str:
    script = Path(getattr(sys.modules["__main__"], "__file__", ""))
    if not script.is_file():
        raise pickle.PicklingError(f"{wanted} is defined in a notebook or a prompt")
    return str(script.resolve())


def refuse_run_during_import() -> None:
    """A script that runs its graph when imported would have each worker start workers for ever."""
    if os.environ.get(_IMPORTING_FLAG):
        raise InputError(
            "a worker process must import the file that defines its block, and that file runs a "
            'flowgraph; put the run under `if __name__ == "__main__":`'
        )
