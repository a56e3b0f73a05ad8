"""One run of a flowgraph from start to report, under any runner."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Protocol

from blocks.runtime.core.block import Block, message_types
from blocks.runtime.core.control import Control
from blocks.runtime.core.nodes import Node
from blocks.runtime.core.replicas import StateWatch, count_processes, count_replicas, replicate
from blocks.runtime.core.signals import stopping_on_signals
from blocks.runtime.processes.launcher import Launcher
from blocks.runtime.processes.orders import refuse_run_during_import
from blocks.runtime.processes.runner import ProcessRunner
from blocks.runtime.processes.shortcuts import Shortcut, carried, find_shortcuts
from blocks.runtime.remote.security import Endpoint
from blocks.runtime.remote.served_proxy import ServedProxy
from blocks.runtime.runners.inline import InlineRunner
from blocks.runtime.runners.report import BlockStats, Effort, Report
from blocks.runtime.runners.threads import ThreadRunner
from blocks.runtime.runners.worker import Member, Position, Worker
from blocks.runtime.serial.catalog import Catalog
from tinsic_dsp.errors import InputError
from tinsic_dsp.stopwatch import COMPILING

RUNNERS = ("inline", "threads", "processes")

_MOST_WORKERS = 256


class Runner(Protocol):
    """Moves envelopes between the workers of a run."""

    def run(self) -> None: ...
    def close(self) -> None: ...
    def queue_peak(self, node: Node) -> int: ...


class Run:
    """Gives each node its workers, runs them, and releases everything however the run ends."""

    def __init__(
        self,
        nodes: list[Node],
        endpoints: dict[Node, Endpoint],
        seed: int,
        runner: str,
        workers: int | None,
    ) -> None:
        if runner not in RUNNERS:
            raise InputError(f"there is no runner {runner!r}; choose from {', '.join(RUNNERS)}")
        if workers is not None and not 1 <= workers <= _MOST_WORKERS:
            raise InputError(f"workers must be between 1 and {_MOST_WORKERS}; got {workers}")
        refuse_run_during_import()
        self.control = Control()
        self._nodes = nodes
        self._endpoints = endpoints
        self._seed = seed
        self._runner = runner
        self._workers = workers
        self._members: dict[Node, Sequence[Member]] = {}
        self._shortcuts: list[Shortcut] = []

    def execute(self) -> Report:
        began = time.perf_counter(), time.process_time(), COMPILING.seconds
        with stopping_on_signals(self.control, self._longest_call), ExitStack() as cleanup:
            taps = cleanup.enter_context(ExitStack())
            runner = self._build_runner(cleanup)
            cleanup.callback(runner.close)
            try:
                self._open_taps(taps)
                runner.run()
            except BaseException as error:
                self.control.abort(error)
        self.control.raise_first_error()
        return self._report(runner, *began)

    def _longest_call(self) -> float:
        everyone = (member for members in list(self._members.values()) for member in members)
        return max((member.seconds_in_call() for member in everyone), default=0.0)

    def _build_runner(self, cleanup: ExitStack) -> Runner:
        if self._runner == "processes":
            launcher = cleanup.enter_context(Launcher())
            far = {n: count for n in self._nodes if (count := count_processes(n, self._workers))}
            self._shortcuts += find_shortcuts(self._nodes, far)
            for node in self._nodes:
                if node in far:
                    self._members[node] = launcher.enrol(node, far[node], self.control)
                else:
                    self._members[node] = self._hire(node, cleanup)
            return ProcessRunner(self._members, launcher, self._shortcuts, self._seed, self.control)
        workers = {node: self._hire(node, cleanup) for node in self._nodes}
        self._members |= workers
        if self._runner == "inline":
            return InlineRunner(workers)
        return ThreadRunner(workers, [w for each in workers.values() for w in each], self.control)

    def _open_taps(self, cleanup: ExitStack) -> None:
        for node in self._nodes:
            for tap in node.taps:
                cleanup.enter_context(tap.recording(node, self._seed))

    def _hire(self, node: Node, cleanup: ExitStack) -> list[Worker]:
        """The workers of a node that stays in this process."""
        blocks: list[Block] = [node.block]
        if node in self._endpoints:
            catalog = Catalog(kind for each in self._nodes for kind in message_types(each.block))
            blocks = [ServedProxy(node, self._endpoints[node], catalog)]
        elif self._runner == "threads":
            blocks = replicate(node, count_replicas(node, self._workers))
        if len(blocks) > 1:
            cleanup.callback(StateWatch(node.block).warn_of_changes, node.name)
        position = Position.of(node, self._seed, carried(node, self._shortcuts))
        taps = [tap.record for tap in node.taps]
        return [Worker(position, block, self.control, taps) for block in blocks]

    def _report(self, runner: Runner, began: float, cpu: float, compiling: float) -> Report:
        seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
        efforts = {node: [m.effort() for m in members] for node, members in self._members.items()}
        everyone = [effort for each in efforts.values() for effort in each]
        far_compiling = max(effort.compiling_seconds for effort in everyone)
        compiling = min(COMPILING.seconds - compiling + far_compiling, seconds)
        sent = runner.bytes_sent() if isinstance(runner, ProcessRunner) else 0
        return Report(
            self.control.interrupted,
            seconds,
            cpu + sum(effort.process_seconds for effort in everyone),
            [BlockStats.of(n.name, efforts[n], runner.queue_peak(n), seconds) for n in efforts],
            compiling,
            min(self._waiting(efforts, seconds), seconds - compiling),
            sent + sum(effort.bytes_sent for effort in everyone),
        )

    def _waiting(self, efforts: dict[Node, list[Effort]], seconds: float) -> float:
        """The time in which a source waited for data, and no other block had work."""
        sources = [effort for node in efforts if not node.feeder for effort in efforts[node]]
        blocked = max(effort.busy_seconds - effort.cpu_seconds for effort in sources)
        # Work in other processes may overlap, so this errs towards less waiting.
        far = [e for node in efforts if node.feeder for e in efforts[node] if e.process_seconds]
        working = self.control.working.seconds + sum(effort.busy_seconds for effort in far)
        return max(0.0, min(blocked, seconds - working - sum(e.cpu_seconds for e in sources)))
