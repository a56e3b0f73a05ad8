"""The main program of a worker process."""

import contextlib
import os
import pickle
import shutil
import sys
import threading
import time
from pathlib import Path
from typing import BinaryIO

from blocks.runtime.core.block import Block
from blocks.runtime.core.loading import load_file_as
from blocks.runtime.core.replicas import StateWatch
from blocks.runtime.remote.processes import EXIT_GRACE_SECONDS, IMPORTING_FLAG, Orders
from blocks.runtime.remote.security import Endpoint
from blocks.runtime.remote.serving import Server
from blocks.runtime.serial.catalog import Catalog
from tinsic_dsp.errors import InputError


class _Unloadable(Block):
    """Takes the place of a block that could not be rebuilt, to tell the parent why."""

    reason: str

    def start(self) -> None:
        raise InputError(self.reason)

    def work(self, value: object) -> None:
        """Never reached."""


def main() -> None:
    descriptor, folder, name = sys.argv[2:]
    lifeline = os.fdopen(int(descriptor), "rb")
    os.set_inheritable(lifeline.fileno(), False)
    # The parent reports every failure, and if it has died there is nobody to tell.
    with contextlib.suppress(Exception):
        orders = pickle.load(lifeline)  # noqa: S301 (from our own parent, through a private pipe)
        threading.Thread(target=_die_with_parent, args=(lifeline, folder), daemon=True).start()
        block, types = _rebuild(orders, name)
        server = Server(block, Catalog(types), StateWatch(block) if orders.watch_state else None)
        server.serve(Endpoint(f"ipc://{folder}/block"), lambda _address: None)
    shutil.rmtree(folder, ignore_errors=True)


def _rebuild(orders: Orders, name: str) -> tuple[Block, tuple[type, ...]]:
    sys.path[:], sys.argv[:] = orders.search_path, orders.argv
    os.environ[IMPORTING_FLAG] = "1"
    try:
        for module, path in orders.files.items():
            # As multiprocessing does, so that a script's main guard holds.
            alias = "__mp_main__" if module == "__main__" else module
            sys.modules[module] = load_file_as(alias, Path(path))
        return pickle.loads(orders.pickled)  # type: ignore[no-any-return]  # noqa: S301
    except (Exception, SystemExit) as error:
        return _Unloadable(f"{name} cannot be loaded in a worker process: {error}"), ()
    finally:
        del os.environ[IMPORTING_FLAG]


def _die_with_parent(lifeline: BinaryIO, folder: str) -> None:
    """Once the lifeline closes, give the block a moment to stop, and end even if it is stuck."""
    while os.read(lifeline.fileno(), 1):
        pass
    shutil.rmtree(folder, ignore_errors=True)
    time.sleep(EXIT_GRACE_SECONDS)
    os._exit(1)
