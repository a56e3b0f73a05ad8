"""Light messages and blocks, importable by worker processes."""

import itertools
import logging
import os
import random
import signal
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from blocks.runtime import Block, Flowgraph
from blocks.runtime.basic import Collect


@dataclass(frozen=True)
class Job:
    frame: int
    passes_left: int = 0
    total: float = 0.0
    ballast: np.ndarray | None = None


@dataclass(frozen=True)
class Done:
    frame: int
    total: float


@dataclass(frozen=True)
class Secret:
    frame: int


class Jobs(Block):
    attaches = (Secret,)
    frames: int | None = 20
    most_passes: int = 4
    ballast_bytes: int = 0

    def work(self) -> Iterator[Job]:
        for frame in itertools.islice(itertools.count(), self.frames):
            self.attach(Secret(frame))
            ballast = np.ones(self.ballast_bytes, np.uint8) if self.ballast_bytes else None
            yield Job(frame, frame * 7 % self.most_passes, ballast=ballast)


class Waiting(Block):
    """Sends one job, and then waits like a live source with no data."""

    def work(self) -> Iterator[Job]:
        yield Job(0)
        while not self.stopping:
            time.sleep(0.005)


class AddNoise(Block):
    role = "noise"
    stateless = True
    scale: float = 1.0

    def work(self, job: Job) -> Job:
        return replace(job, total=job.total + self.scale * self.rng(job.frame).normal())


class Delay(Block):
    stateless = True
    longest: float = 0.001
    chance: float = 1.0

    def work(self, job: Job) -> Job:
        if random.random() < self.chance:
            time.sleep(random.uniform(0, self.longest))
        return job


class CountDown(Block):
    stateless = True

    def work(self, job: Job) -> Job | Done:
        if job.passes_left:
            return replace(job, passes_left=job.passes_left - 1)
        return Done(job.frame, job.total)

    def give_up(self, value):
        return Done(value.frame, -1.0)


class Genie(Block):
    stateless = True

    def work(self, job: Job, *, secret: Secret) -> Job:
        return replace(job, total=job.total + secret.frame)


class Pairs(Block):
    """Sends jobs on two at a time, and an odd one at the end."""

    def __post_init__(self):
        self.held = []

    def work(self, job: Job) -> Iterator[Job]:
        self.held.append(job)
        if len(self.held) == 2:
            yield from self.flush()

    def flush(self):
        while self.held:
            yield self.held.pop(0)


class Counting(Delay):
    calls = 0

    def work(self, job):
        self.calls += 1
        return replace(super().work(job), total=2 * job.total + self.calls)


class HonestCounting(Counting):
    stateless = False


class Faulty(Block):
    stateless = True
    fault: str = "raise"
    at: int = 3

    def start(self):
        if self.fault == "start":
            raise LookupError("no such device")

    def work(self, job: Job) -> Job:
        return getattr(self, f"_{self.fault}")(job) if job.frame == self.at else job

    def _raise(self, job):
        return job.frame / 0

    def _exit(self, job):
        raise SystemExit(0)

    def _none(self, job):
        return None

    def _text(self, job):
        return "a job"

    def _kill(self, job):
        os.kill(os.getpid(), signal.SIGKILL)

    def _hang(self, job):
        print("hanging", flush=True)
        time.sleep(600)

    def _freeze(self, job):
        print("hanging", flush=True)
        max(itertools.repeat(0))  # keeps the GIL and heeds no signal, as a compiled loop does

    def _exhaust(self, job):
        return np.empty(1 << 60, np.uint8)

    def _warn(self, job):
        logging.getLogger(__name__).warning("frame %d looks odd", job.frame)
        return job

    def _unsendable(self, job):
        return replace(job, ballast={1, 2})


class MarksStop(Block):
    path: Path

    def work(self, job: Job) -> Job:
        return job

    def stop(self):
        self.path.write_text("stopped")


def run_chain(runner, *blocks, workers=None, seed=0):
    graph = Flowgraph(seed)
    graph.chain(*blocks, sink := Collect())
    graph.run(runner, workers)
    return sink.values


def looped(source, *blocks, seed=0, **options):
    """A graph that sends `source` round `blocks` and a count-down, and its sink."""
    graph = Flowgraph(seed)
    graph.chain(graph.loop(source, *blocks, CountDown(), **options), sink := Collect())
    return graph, sink


def frames(values):
    return [value.frame for value in values]
