"""The main program of a worker process.

The main process sends "start", "go" and perhaps "stop", and hangs up to dismiss the worker. The
worker answers "ready", "started" and "finished", or "failed". It also sends on warnings and taps.
"""

import atexit
import contextlib
import gc
import io
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from blocks.runtime.core.control import TICK_SECONDS, Control
from blocks.runtime.core.errors import Aborted
from blocks.runtime.core.replicas import StateWatch
from blocks.runtime.core.signals import TERMINATIONS, Handler
from blocks.runtime.processes.channel import Channel
from blocks.runtime.processes.links import Receiver, Sockets
from blocks.runtime.processes.orders import Job, Orders
from blocks.runtime.processes.tasks import make_task
from blocks.runtime.remote.protocol import Failure, as_text
from blocks.runtime.runners.edges import Counter
from blocks.runtime.runners.worker import Worker
from blocks.runtime.serial.catalog import Catalog
from blocks.runtime.taps import encode_record
from tinsic_dsp.stopwatch import COMPILING


def serve(orders: Orders, replica: int, channel: Channel) -> NoReturn:
    """Do one replica's work for a whole run."""
    os.set_inheritable(channel.connection.fileno(), False)
    with contextlib.suppress(OSError):  # for `ps` and `top`, on Linux
        Path("/proc/self/comm").write_text(orders.name)
    if legacy_random := sys.modules.get("numpy.random"):
        legacy_random.seed()  # or else every fork would draw the same numbers
    _Program(channel, replica).run(orders)
    _exit_quickly()


def _exit_quickly() -> NoReturn:
    """Do what a block may rely on at exit. Taking numba apart as well would cost half a second."""
    atexit._run_exitfuncs()
    for file in (sys.stdout, sys.stderr, *gc.get_objects()):
        if issubclass(type(file), io.TextIOWrapper | io.BufferedWriter | io.BufferedRandom):
            with contextlib.suppress(OSError, ValueError):
                file.flush()
    os._exit(0)


class _Program(logging.Handler):
    def __init__(self, channel: Channel, replica: int) -> None:
        super().__init__(logging.WARNING)
        self._channel = channel
        self._replica = replica
        self._control = Control()
        self._permits = Counter(self._control)  # counts "start" and "go"
        self._worker: Worker | None = None
        self._signals = Handler()

    def emit(self, record: logging.LogRecord) -> None:
        self._channel.send("warning", record.name, as_text(record.getMessage()))

    def run(self, orders: Orders) -> None:
        for number in (signal.SIGINT, *TERMINATIONS):
            signal.signal(number, self._signals)
        listener = threading.Thread(target=self._listen, daemon=True)
        listener.start()
        with contextlib.ExitStack() as cleanup:
            try:
                job = orders.open()
                logging.root.handlers[:] = [self]  # the main process shows each warning
                self._work(job, cleanup.enter_context(Sockets(self._control, Catalog(job.types))))
            except BaseException as error:
                if not isinstance(error, Aborted):
                    self._channel.send("failed", vars(Failure.of(error)))
                self._control.abort(Aborted())
                if self._worker:
                    self._worker.stop()
            while listener.is_alive():  # what was sent may still be on its way
                listener.join(TICK_SECONDS)

    def _work(self, job: Job, sockets: Sockets) -> None:
        wiring, replica = job.wiring, self._replica
        taps = [self._record] * job.is_tapped
        worker = self._worker = Worker(job.position, job.block, self._control, taps)
        inlet = Receiver(sockets, wiring.inlet, replica) if wiring.inlet else None
        if inlet:
            inlet.shortcuts += [Receiver(sockets, route, replica) for route in wiring.shortcuts]
        ends = inlet, sockets.outlets(wiring.outlets, replica)
        task = make_task(worker, wiring.place, sockets, replica, ends)
        watch = StateWatch(job.block) if job.replicas > 1 and replica == 0 else None
        self._channel.send("ready")
        self._permits.wait_for(1)
        cpu, compiling = time.process_time(), COMPILING.seconds
        worker.start()
        self._channel.send("started")
        self._permits.wait_for(2)
        task()
        worker.caller.finish()
        if watch:
            watch.warn_of_changes(job.position.name)
        effort = replace(
            worker.effort(),
            process_seconds=time.process_time() - cpu,
            compiling_seconds=COMPILING.seconds - compiling,
            bytes_sent=sockets.bytes_sent,
        )
        errors = [vars(Failure.of(error)) for error in self._control.errors]
        self._channel.send("finished", vars(effort), inlet.peak if inlet else 0, errors)

    def _record(self, value: Any, truth: Iterable[Any]) -> None:
        assert self._worker
        self._channel.send("tap", encode_record(value, truth, f"of {self._worker.position.name}"))

    def _listen(self) -> None:
        while (word := self._channel.receive(TICK_SECONDS)[0]) != "gone":
            if word == "stop":
                self._control.stop()
            elif word != "quiet":
                self._permits.advance()
            if self._signals.received:
                self._channel.send("signalled", self._signals.received.pop())
            if self._control.is_stopping() and self._worker:
                self._channel.send("pulse", self._worker.seconds_in_call())
        self._control.abort(Aborted())
