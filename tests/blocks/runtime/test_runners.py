import os
import threading
import time
import tracemalloc
from collections.abc import Iterator

import pytest

from blocks.runtime import Block, BlockError, Flowgraph, as_block
from blocks.runtime.basic import Collect, Feed
from blocks.runtime.core import limits
from tests.blocks.runtime.leaks import wait_until
from tests.blocks.runtime.toys import (
    AddNoise,
    CountDown,
    Counting,
    Delay,
    Done,
    Faulty,
    Genie,
    HonestCounting,
    Job,
    Jobs,
    Pairs,
    Secret,
    Waiting,
    frames,
    looped,
    run_chain,
)

pytestmark = pytest.mark.usefixtures("scratch")


def test_every_runner_gives_the_results_of_plain_calls(runner):
    graph, sink = looped(Jobs(30), AddNoise(), Genie())
    report = graph.run(runner, workers=2)
    passes = [frame * 7 % 4 + 1 for frame in range(30)]
    expected = [n * (AddNoise().rng(f).normal() + f) for f, n in enumerate(passes)]
    assert frames(sink.values) == list(range(30))
    assert [done.total for done in sink.values] == pytest.approx(expected)
    stats = {block.name: block for block in report.blocks}
    assert (stats["Jobs"].frames, stats["Genie"].frames) == (30, sum(passes))
    assert stats["Genie"].replicas == (1 if runner == "inline" else 2)
    assert 0 < stats["AddNoise"].busy_share < 1
    assert 0 < report.runtime_share < 1
    assert [row[0] for row in report.table()[1]] == [*stats, "runtime"]


def test_order_is_restored_after_replicas_and_the_tail_is_flushed(runner):
    assert frames(run_chain(runner, Jobs(41), Delay(), Pairs(), workers=3)) == list(range(41))


@pytest.mark.parametrize(
    "runner", ["inline", "threads", pytest.param("processes", marks=pytest.mark.slow)]
)
def test_ten_thousand_frames_pass_the_loop_once_and_in_order(runner):
    graph, sink = looped(Jobs(10_000, most_passes=3), Delay(chance=0.05))
    report = graph.run(runner, workers=3)
    assert frames(sink.values) == list(range(10_000))
    assert max(block.queue_peak for block in report.blocks) <= 7


def test_a_stalled_sink_holds_the_source_back_and_loses_nothing(runner):
    sent, arrived, at_stall = [], [], []

    class Watch(Block):
        local = True

        def work(self, job: Job) -> Job:
            sent.append(job.frame)
            return job

    def stall(job: Job) -> None:
        while not arrived and at_stall[-1:] != [len(sent)]:
            at_stall.append(len(sent))
            time.sleep(0.3)
        arrived.append(job.frame)

    class Finish(Block):
        local = stateless = True

        def work(self, value: Job) -> Job | tuple:
            return (value,)

    graph = Flowgraph()
    jobs = graph.chain(Jobs(100, ballast_bytes=1 << 20), Watch())
    graph.chain(graph.loop(jobs, Delay(0), Finish()), unwrap, stall)
    tracemalloc.start()
    try:
        graph.run(runner, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert arrived == list(range(100))
    assert at_stall[-1] <= 20
    assert peak < 40 << 20


@pytest.mark.parametrize("runner", ["threads", "processes"])
def test_queues_of_large_values_are_bounded_in_bytes(runner, monkeypatch):
    class Source(Jobs):
        local = True

        def work(self):
            for job in super().work():
                ahead.append(job.frame - len(sink.values))
                yield job

    class Slow(CountDown):
        local = True

        def work(self, job: Job) -> Job | Done:
            time.sleep(0.1 * (job.frame == 0))
            return super().work(job)

    monkeypatch.setattr(limits, "QUEUE_BYTES", 1000)
    ahead, graph = [], Flowgraph()
    jobs = graph.chain(Source(12, ballast_bytes=1000))
    inner = [Slow()] if runner == "threads" else [Slow(), finish]
    graph.chain(graph.loop(jobs, *inner), sink := Piggybacking())
    report = graph.run(runner, workers=4)
    assert max(ahead) <= 4
    assert report.blocks[1].queue_peak == 1


def finish(value: Job | Done) -> Job | Done:
    return value


def test_the_report_tells_waiting_from_working(runner):
    def late() -> Iterator[Job]:
        time.sleep(0.3)
        yield Job(0)

    def slow(job: Job) -> None:
        time.sleep(0.1)

    source = as_block(late)
    source.local = True
    graph = Flowgraph()
    graph.chain(source(), slow)
    report = graph.run(runner)
    assert report.waiting_seconds > 0.25
    assert 0.1 <= report.working_seconds <= report.seconds - 0.25


def unwrap(wrapped: tuple) -> Job:
    return wrapped[0]


def test_a_frame_that_never_finishes_leaves_at_the_cap(runner, caplog):
    graph, sink = looped(Feed([Job(0, 2), Job(1, 3), Job(2)]), max_passes=3)
    graph.run(runner, workers=1)
    assert sink.values == [Done(0, 0), Done(1, -1), Done(2, 0)]
    assert caplog.messages == [
        "frame 1 left the loop unfinished, after the most passes allowed (3)"
    ]


@pytest.mark.parametrize("runner", ["inline", "threads"])
def test_a_stream_feeds_several_chains_and_truth_reaches_only_who_asks(runner):
    pairs = []

    def score(done: Done, *, sent: Job, secret: Secret, absent: bytes | None = None) -> None:
        pairs.append((done.frame, sent.frame, secret.frame, absent))

    graph = Flowgraph()
    jobs = graph.chain(Jobs(9))
    graph.chain(jobs, copies := Collect())
    graph.chain(graph.loop(jobs, CountDown()), score)
    graph.chain(Feed([]), nothing := Collect())
    graph.run(runner)
    assert pairs == [(frame, frame, frame, None) for frame in range(9)]
    assert (frames(copies.values), nothing.values) == (list(range(9)), [])


def test_stop_ends_a_waiting_source(runner):
    graph = Flowgraph()
    graph.chain(Waiting(), sink := Collect())
    stopper = threading.Thread(target=lambda: (wait_until(lambda: sink.values), graph.stop()))
    stopper.start()
    assert not graph.run(runner).interrupted
    assert frames(sink.values) == [0]


def test_a_warning_reaches_the_main_process_once(runner, caplog):
    run_chain(runner, Feed([Job(3)]), Faulty("warn"))
    assert caplog.messages == ["frame 3 looks odd"]


def test_a_block_with_state_sees_a_loop_as_it_would_inline():
    results = []
    for runner in ("inline", "threads"):
        graph, sink = looped(Jobs(), HonestCounting())
        graph.run(runner, workers=3)
        results.append(sink.values)
    assert results[0] == results[1]


@pytest.mark.parametrize("runner", ["threads", "processes"])
def test_a_replicated_block_that_counts_is_reported(runner, caplog):
    run_chain(runner, Feed(map(Job, range(200))), Counting(), workers=2)
    (warning,) = caplog.messages
    assert warning.startswith("Counting changed self.calls")


def test_replicas_work_at_the_same_time():
    both = threading.Barrier(2, timeout=60)

    def meet(job: Job) -> Job:
        both.wait()
        return job

    graph, sink = looped(Feed([Job(0), Job(1)]), meet)
    graph.run(workers=2)
    assert frames(sink.values) == [0, 1]


def test_a_block_that_cannot_be_copied_runs_alone(caplog):
    block = Delay()
    block.lock = threading.Lock()
    assert frames(run_chain("threads", Jobs(3), block, workers=2)) == [0, 1, 2]
    assert "Delay cannot be copied" in caplog.text


def process_id(_value) -> int:
    return os.getpid()


def test_the_processes_runner_moves_a_block_out():
    assert run_chain("processes", Feed([1]), process_id) != [os.getpid()]


class Piggybacking(Collect):
    piggyback = True

    def flush(self):
        self.values.append("flushed")


def test_a_piggybacking_sink_gets_every_value_in_order_and_is_flushed(runner):
    graph = Flowgraph()
    graph.chain(Jobs(30), Delay(), sink := Piggybacking())
    graph.run(runner, workers=2)
    assert (frames(sink.values[:-1]), sink.values[-1]) == (list(range(30)), "flushed")


def test_a_piggybacking_sink_that_raises_is_the_one_named(runner):
    class Broken(Piggybacking):
        def work(self, value):
            raise RuntimeError("boom")

    graph = Flowgraph()
    graph.chain(Jobs(None), Broken())
    with pytest.raises(BlockError, match=r"(?s)block Broken.*boom"):
        graph.run(runner)
