"""The main process's side of its workers: starting them, hearing from them, and ending them."""

import contextlib
import logging
import os
import pickle
import shutil
import signal
import tempfile
import threading
import time
from typing import Any, Self

import zmq

from blocks.runtime.core.control import TICK_SECONDS, Control
from blocks.runtime.core.errors import BlockError
from blocks.runtime.core.limits import reserve_descriptors
from blocks.runtime.core.nodes import Node
from blocks.runtime.processes.channel import make_line
from blocks.runtime.processes.orders import Orders
from blocks.runtime.processes.supervisor import (
    EXIT_GRACE_SECONDS,
    Roster,
    Supervisor,
    start_supervisor,
)
from blocks.runtime.remote.protocol import Failure
from blocks.runtime.runners.report import Effort
from tinsic_dsp.errors import InputError
from tinsic_dsp.stopwatch import COMPILING

_LONGEST_FOLDER = 50  # a socket's whole path must fit in about 100 bytes
_SIGNAL_SPREAD_SECONDS = 1.0  # systemd and Slurm signal every process of a job, one after another


class Launcher:
    """Starts the worker processes of a run, and as a context manager leaves none behind."""

    def __init__(self) -> None:
        if not (hasattr(os, "fork") and zmq.has("ipc")):
            raise InputError("`runner` processes does not work on Windows; use threads or inline")
        self.told_of_compiling = False
        self._children: list[ChildWorker] = []
        self._supervisor: Supervisor | None = None
        self._exit_codes: dict[int, int] = {}
        self._listening = threading.Lock()

    def __enter__(self) -> Self:
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
        self._lifeline, self._their_end = make_line()
        self.folder = tempfile.mkdtemp(prefix="tinsic-", dir=None if short else "/tmp")
        return self

    def __exit__(self, *_exception: object) -> None:
        self._lifeline.hang_up()
        if supervisor := self._supervisor:
            while (word := self._lifeline.receive(3 * EXIT_GRACE_SECONDS)[0]) == "ended":
                pass
            if word != "done":
                with contextlib.suppress(OSError):
                    os.killpg(supervisor.pid, signal.SIGKILL)
            with contextlib.suppress(ChildProcessError):  # the program may reap for itself
                supervisor.reap()
        for child in self._children:
            child.channel.connection.close()
            child.their_end.close()
        self._lifeline.connection.close()
        self._their_end.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def enrol(self, node: Node, count: int, control: Control) -> list["ChildWorker"]:
        """The workers of a node, whose processes `launch` will start."""
        reserve_descriptors(2 * count + 4)
        self._children += [ChildWorker(node, n, self, control) for n in range(count)]
        return self._children[-count:]

    def launch(self, orders: dict[Node, Orders]) -> None:
        ends = [self._their_end, *(child.their_end for child in self._children)]
        workers = [(orders[c.node], c.replica, c.their_end.fileno()) for c in self._children]
        roster = Roster(ends[0].fileno(), self.folder, workers)
        self._supervisor = start_supervisor(roster, all(node.is_built_in for node in orders))
        for end in ends:
            end.close()
        if self._supervisor.needs_roster:
            with contextlib.suppress(OSError):  # its death is reported when the run starts
                self._lifeline.connection.send_bytes(pickle.dumps(roster))

    def fate_of(self, child: "ChildWorker") -> str:
        """How a worker ended, whose line has gone dead."""
        with self._listening:
            while (notice := self._lifeline.receive(0))[0] == "ended":
                self._exit_codes[notice[1]] = notice[2]
        code = self._exit_codes.get(self._children.index(child))
        if code is None:
            return "could not be started, or was lost"
        return f"was killed by {_signal_name(-code)}" if code < 0 else f"exited with {code}"


class ChildWorker:
    """A replica in a process of its own. A thread of the main process looks after it."""

    def __init__(self, node: Node, replica: int, launcher: Launcher, control: Control) -> None:
        self.node = node
        self.replica = replica
        self.channel, self.their_end = make_line()
        self.queue_peak = 0
        self._launcher = launcher
        self._control = control
        self._effort: Effort | None = None
        self._last_free: float | None = None  # known from its pulses, once it is told to stop

    def start(self) -> None:
        with COMPILING:  # it is loading the compiler
            self._wait_for("ready")
        self.channel.send("start")
        self._wait_for("started")

    def serve(self) -> None:
        self.channel.send("go")
        effort, self.queue_peak, errors = self._wait_for("finished")
        self._effort = Effort(**effort)
        for error in errors:  # a source whose input broke off
            self._control.errors.append(Failure(**error).exception())
            self._control.stop()

    def stop(self) -> None:
        """Nothing: the worker stops its block when it has finished, or when we hang up."""

    def effort(self) -> Effort:
        return self._effort or Effort()

    def seconds_in_call(self) -> float:
        if self.node.is_built_in or self._effort or self._last_free is None:
            return 0.0
        return time.monotonic() - self._last_free

    def _wait_for(self, wanted: str) -> list[Any]:
        while True:
            self._control.check()
            if wanted != "ready" and self._control.is_stopping() and self._last_free is None:
                self._last_free = time.monotonic()
                self.channel.send("stop")
            word, *details = self.channel.receive(TICK_SECONDS)
            if word == wanted:
                return details
            self._heed(word, *details)

    def _heed(self, word: str, *details: Any) -> None:
        match word:
            case "pulse":
                self._last_free = time.monotonic() - details[0]
            case "tap":
                for tap in self.node.taps:
                    tap.write(*details)
            case "warning":
                self._warn(*details)
            case "failed":
                raise Failure(**details[0]).exception()
            case "signalled" if not self._was_signalled_too():
                raise self._loss(f"was sent {_signal_name(*details)}")
            case "gone":
                raise self._loss(self._launcher.fate_of(self))

    def _warn(self, logger: str, text: str) -> None:
        if logger == "tinsic_dsp.compiling":
            told, self._launcher.told_of_compiling = self._launcher.told_of_compiling, True
            if told:
                return
        logging.getLogger(logger).warning("%s", text)

    def _was_signalled_too(self) -> bool:
        deadline = time.monotonic() + _SIGNAL_SPREAD_SECONDS
        while not self._control.is_stopping() and time.monotonic() < deadline:
            time.sleep(TICK_SECONDS)
        return self._control.is_stopping()

    def _loss(self, fate: str) -> BlockError:
        return BlockError(f"block {self.node.name} failed: its process {fate}")


def _signal_name(number: int) -> str:
    return next((known.name for known in signal.Signals if known == number), f"signal {number}")
