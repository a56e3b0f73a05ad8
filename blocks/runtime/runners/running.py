"""One run of a flowgraph from start to report, under any runner."""

import time
from contextlib import ExitStack
from typing import Protocol

from blocks.runtime.core.block import Block, message_types
from blocks.runtime.core.control import Control
from blocks.runtime.core.nodes import Node
from blocks.runtime.core.replicas import StateWatch, count_replicas, replicate, usable_cores
from blocks.runtime.remote.processes import Launcher, refuse_run_during_import
from blocks.runtime.remote.proxy import Proxy
from blocks.runtime.remote.security import Endpoint
from blocks.runtime.remote.served_proxy import ServedProxy
from blocks.runtime.runners.inline import InlineRunner
from blocks.runtime.runners.report import BlockStats, Report
from blocks.runtime.runners.threads import ThreadRunner
from blocks.runtime.runners.worker import Worker
from blocks.runtime.serial.catalog import Catalog
from tinsic_dsp.errors import InputError

RUNNERS = ("inline", "threads", "processes")

# Beyond these, the GIL limits threads, and memory limits processes.
_MOST_DEFAULT_REPLICAS = {"threads": 8, "processes": 4}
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

    def execute(self) -> Report:
        began, cpu = time.perf_counter(), time.process_time()
        with self.control.handling_ctrl_c(), ExitStack() as cleanup:
            workers = self._hire(cleanup)
            self._open_taps(cleanup)
            runner = self._build_runner(workers)
            cleanup.callback(runner.close)
            try:
                runner.run()
            except BaseException as error:
                self.control.abort(error)
        self.control.raise_first_error()
        seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
        blocks = [worker.caller.block for worker in workers]
        cpu += sum(block.usage.process_seconds for block in blocks if isinstance(block, Proxy))
        stats = [_stats(node, workers, runner, seconds) for node in self._nodes]
        return Report(self.control.interrupted, seconds, cpu, stats)

    def _build_runner(self, workers: list[Worker]) -> Runner:
        if self._runner == "inline":
            return InlineRunner(workers)
        return ThreadRunner(workers, self.control)

    def _open_taps(self, cleanup: ExitStack) -> None:
        for node in self._nodes:
            for tap in node.taps:
                cleanup.enter_context(tap.recording(node, self._seed))

    def _hire(self, cleanup: ExitStack) -> list[Worker]:
        catalog = Catalog(kind for node in self._nodes for kind in message_types(node.block))
        launcher = cleanup.enter_context(Launcher(catalog))
        return [
            Worker(node, block, self._seed, self.control)
            for node in self._nodes
            for block in self._blocks_for(node, launcher, cleanup)
        ]

    def _blocks_for(self, node: Node, launcher: Launcher, cleanup: ExitStack) -> list[Block]:
        if node in self._endpoints:
            return [ServedProxy(node, self._endpoints[node], launcher.catalog)]
        if self._runner == "inline":
            return [node.block]
        default = min(usable_cores(), _MOST_DEFAULT_REPLICAS[self._runner])
        count = count_replicas(node, self._workers, default)
        if self._runner == "processes" and not node.is_local:
            return [*launcher.launch(node, count)]
        blocks = replicate(node, count)
        if len(blocks) > 1:
            cleanup.callback(StateWatch(node.block).warn_of_changes, node.name)
        return blocks


def _stats(node: Node, everyone: list[Worker], runner: Runner, seconds: float) -> BlockStats:
    workers = [worker for worker in everyone if worker.node is node]
    callers = [worker.caller for worker in workers]
    usages = [c.block.usage if isinstance(c.block, Proxy) else c for c in callers]
    return BlockStats(
        name=node.name,
        replicas=len(workers),
        frames=sum(worker.frames for worker in workers),
        cpu_seconds=sum(usage.cpu_seconds for usage in usages),
        busy_share=sum(usage.busy_seconds for usage in usages) / (len(workers) * seconds),
        queue_peak=runner.queue_peak(node),
    )
