"""The processes runner: the threads runner, with each movable block in a process of its own.

A worker is a fresh interpreter. It gets its block through a private pipe from its parent, and
then serves it over ipc like any remote block. The pipe stays open as a lifeline: when it closes,
for whatever reason, the worker cleans up and exits.
"""

import contextlib
import io
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path
from types import FunctionType
from typing import Any, Self

from blocks.runtime.core.block import message_types
from blocks.runtime.core.control import TICK_SECONDS
from blocks.runtime.core.errors import BlockError
from blocks.runtime.core.loading import loaded_files
from blocks.runtime.core.nodes import Node
from blocks.runtime.remote.protocol import Identity
from blocks.runtime.remote.proxy import Proxy
from blocks.runtime.remote.security import Endpoint
from blocks.runtime.serial.catalog import Catalog
from tinsic_dsp.errors import InputError

EXIT_GRACE_SECONDS = 1.0
IMPORTING_FLAG = "TINSIC_WORKER_IS_IMPORTING"

_LONGEST_FOLDER = 60  # a socket's whole path must fit in about 100 bytes
_BOOT = (
    "import sys; sys.path.insert(0, sys.argv[1]); "
    "from blocks.runtime.remote.process_main import main; main()"
)


@dataclass(frozen=True)
class Orders:
    """What a worker needs to rebuild its block."""

    search_path: list[str]
    argv: list[str]
    files: dict[str, str]  # module name -> the user's file to run under that name
    pickled: bytes  # the block, and the message types that it may be sent
    watch_state: bool = False  # one replica of several checks that the block keeps no state


class ProcessProxy(Proxy):
    """The stand-in for a block in a worker process."""

    def __init__(self, node: Node, catalog: Catalog) -> None:
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
        self._folder = tempfile.mkdtemp(prefix="tinsic-", dir=None if short else "/tmp")
        super().__init__(node, Endpoint(f"ipc://{self._folder}/block"), catalog)
        their_end, our_end = os.pipe()
        self._lifeline = os.fdopen(our_end, "wb")
        root = str(Path(__file__).parents[3])
        command = [sys.executable, "-P", "-c", _BOOT, root, str(their_end), self._folder, node.name]
        # A session of its own keeps Ctrl-C from it: the parent decides what that means.
        self._process = subprocess.Popen(command, pass_fds=[their_end], start_new_session=True)
        os.close(their_end)

    def instruct(self, orders: Orders) -> None:
        with contextlib.suppress(BrokenPipeError):  # its death is reported when the run starts
            pickle.dump(orders, self._lifeline)
            self._lifeline.flush()

    def while_connecting(self) -> None:
        if self._has_ended(TICK_SECONDS):
            raise self.explain_loss("it ended while starting")

    def check_identity(self, served: Identity) -> None:
        self._remove_folder()  # the connection stands, so no crash can leave a file behind now

    def explain_loss(self, reason: str) -> BlockError:
        if self._has_ended(EXIT_GRACE_SECONDS):
            code = self._process.returncode
            fate = f"was killed by {_signal_name(-code)}" if code < 0 else f"exited with {code}"
            reason = f"its process {fate}"
        return BlockError(f"block {self.node.name} failed: {reason}")

    def dismiss(self) -> None:
        with contextlib.suppress(BrokenPipeError):
            self._lifeline.close()

    def reap(self, deadline: float) -> None:
        if not self._has_ended(deadline - time.monotonic()):
            self._process.kill()
            self._process.wait()
        self._remove_folder()

    def _has_ended(self, seconds: float) -> bool:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0.0, seconds))
        return self._process.returncode is not None

    def _remove_folder(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


class Launcher:
    """Starts the worker processes of a run, and as a context manager leaves none behind."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self._children: list[ProcessProxy] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        for child in self._children:
            child.dismiss()
        deadline = time.monotonic() + 2 * EXIT_GRACE_SECONDS
        for child in self._children:
            child.reap(deadline)

    def launch(self, node: Node, count: int) -> list[ProcessProxy]:
        orders = self._orders(node)
        for index in range(count):
            self._children.append(ProcessProxy(node, self.catalog))
            self._children[-1].instruct(replace(orders, watch_state=index == 0 and count > 1))
        return self._children[-count:]

    def _orders(self, node: Node) -> Orders:
        types = self.catalog.roots if object in node.ports.takes else message_types(node.block)
        buffer = io.BytesIO()
        pickler = _Pickler(buffer)
        try:
            pickler.dump((node.block, types))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"{node.name} cannot move to another process ({error}); define it at the top level "
                "of a file and open resources in start(), or use the threads or inline runner"
            ) from None
        return Orders(list(sys.path), list(sys.argv), pickler.files, buffer.getvalue())


class _Pickler(pickle.Pickler):
    """Notes the files that a worker must run because no import would find them."""

    def __init__(self, buffer: io.BytesIO) -> None:
        super().__init__(buffer)
        self.files: dict[str, str] = {}
        self._loaded = loaded_files()

    def reducer_override(self, value: Any) -> Any:
        module = value.__module__ if isinstance(value, type | FunctionType) else None
        if module == "__main__":
            script = getattr(sys.modules[module], "__file__", "")
            if not Path(script).is_file():
                raise pickle.PicklingError(f"{value.__name__} is defined in a notebook or a prompt")
            self.files[module] = str(Path(script).resolve())
        elif module in self._loaded:
            self.files[module] = self._loaded[module]
        return NotImplemented


def refuse_run_during_import() -> None:
    """A script that runs its graph when imported would have each worker start workers for ever."""
    if os.environ.get(IMPORTING_FLAG):
        raise InputError(
            "a worker process must import the file that defines its block, and that file runs a "
            'flowgraph; put the run under `if __name__ == "__main__":`'
        )


def _signal_name(number: int) -> str:
    return next((known.name for known in signal.Signals if known == number), f"signal {number}")
