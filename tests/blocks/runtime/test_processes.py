"""What is particular to the processes runner: where values travel, and how its workers start."""

import os
import sys
from collections.abc import Iterator

import numpy as np
import pytest
import zmq

from blocks.runtime import Block, Flowgraph
from blocks.runtime.basic import Collect, Feed
from blocks.runtime.processes import links, supervisor
from blocks.runtime.taps import Replay
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import wire
from tests.blocks.runtime.toys import (
    AddNoise,
    CountDown,
    Delay,
    Done,
    Genie,
    Job,
    Jobs,
    Secret,
    frames,
    looped,
    run_chain,
)
from tinsic_dsp import InputError, Waveform

pytestmark = pytest.mark.usefixtures("scratch")


def simulation(runner):
    graph, scorer = wire(Setup(Waveform.load("paper")), Scenario(users=300, ebn0_db=10.2, frames=5))
    return graph.run(runner, workers=2), scorer.score


@pytest.mark.parametrize("forks", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_the_receiver_sends_little_twice_and_nothing_through_the_parent(monkeypatch, forks):
    _, expected = simulation("inline")
    sent_here, send, here = [], links.Link.send, os.getpid()

    def watched(link, *parts):
        sent_here.extend(map(len, parts) if os.getpid() == here else ())
        send(link, *parts)

    monkeypatch.setattr(links.Link, "send", watched)
    if not forks:
        monkeypatch.setattr(supervisor, "_has_one_thread", lambda: False)
    report, score = simulation("processes")
    assert (score.sent, score.missed) == (expected.sent, expected.missed)
    assert set(sent_here) == {0}  # acknowledgements
    passes = next(block.frames for block in report.blocks if block.name == "SicCanceller")
    frame_bytes = 8 * 30_000
    assert frame_bytes < report.bytes_sent / passes < 3 * frame_bytes


class Scribble(Block):
    stateless = True

    def work(self, job: Job) -> Job:
        job.ballast[:] += 1
        return job


class Weigh(CountDown):
    def work(self, job: Job) -> Job | Done:
        return super().work(job) if job.passes_left else Done(job.frame, float(job.ballast[0]))


class Near(Delay):
    local = True


def test_a_loop_may_mix_local_blocks_taps_and_a_block_that_changes_its_input(tmp_path):
    graph = Flowgraph()
    jobs = Jobs(9, ballast_bytes=5000)
    graph.chain(graph.loop(jobs, Near(0), Scribble(), Weigh()), sink := Collect())
    graph.tap("Scribble", tmp_path / "tap")
    graph.run("processes", workers=2)
    passes = [frame * 7 % 4 + 1 for frame in range(9)]
    assert [done.total for done in sink.values] == [1 + count for count in passes]
    assert len(run_chain("inline", Replay(tmp_path / "tap", (Job,)))) == sum(passes)


def test_truth_takes_a_shortcut_between_replicas_and_past_a_loop():
    def totals(runner):
        graph = Flowgraph()
        jobs = graph.chain(Jobs(13), AddNoise(), Genie())
        done = graph.loop(jobs, Delay(), CountDown())
        graph.chain(done, check_truth, sink := Collect())
        graph.run(runner, workers=2)
        return sink.values

    assert totals("processes") == totals("inline")


def check_truth(done: Done, *, secret: Secret) -> tuple:
    return done.frame, secret.frame, done.total


def test_truth_between_local_blocks_need_not_be_fit_to_send():
    class Token:
        pass

    class Source(Block):
        local, attaches = True, (Token,)

        def work(self) -> Iterator[Job]:
            for frame, token in enumerate(tokens):
                self.attach(token)
                yield Job(frame)

    def sink(job: Job, *, token: Token) -> None:
        got.append(token)

    tokens, got, graph = [Token(), Token(), Token()], [], Flowgraph()
    graph.chain(Source(), Delay(), sink)
    graph.run("processes")
    assert got == tokens


def draw(_value: int) -> float:
    return np.random.rand()  # noqa: NPY002


def test_replicas_do_not_share_the_global_generator():
    assert len(set(run_chain("processes", Feed([0, 1]), draw, workers=2))) == 2


def test_a_system_without_ipc_is_told_to_use_another_runner(monkeypatch):
    monkeypatch.setattr(zmq, "has", lambda _: False)
    with pytest.raises(InputError, match="does not work on Windows"):
        looped(Jobs())[0].run("processes")


@pytest.mark.skipif(sys.platform == "win32", reason="has no such limit")
@pytest.mark.slow
def test_few_descriptors_are_raised_or_else_named(monkeypatch):
    import resource

    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    few = len(os.listdir("/dev/fd")) + 20, before[1]
    graph, sink = looped(Jobs(), Delay(0))
    graph.chain(Feed([]), *(Delay() for _ in range(5)), Collect())

    def refuse(*_):
        raise ValueError("not allowed to raise maximum limit")

    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, few)
        with monkeypatch.context() as patch:
            patch.setattr(resource, "setrlimit", refuse)
            for runner in ("threads", "processes"):
                with pytest.raises(OSError, match="ulimit -n"):
                    graph.run(runner)
        graph.run("processes", workers=2)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
    assert frames(sink.values) == list(range(20))
