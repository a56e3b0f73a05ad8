import errno
import threading
from collections.abc import Iterator

import psutil
import pytest

from blocks.runtime import Block, BlockError, Flowgraph
from blocks.runtime.basic import Collect, Feed
from blocks.runtime.taps import Replay
from tests.blocks.runtime.leaks import wait_until
from tests.blocks.runtime.toys import (
    Delay,
    Faulty,
    Genie,
    Job,
    Jobs,
    MarksStop,
    Pairs,
    Waiting,
    frames,
    looped,
    run_chain,
)
from tinsic_dsp.errors import InputError

pytestmark = pytest.mark.usefixtures("scratch")


def test_an_exception_ends_an_endless_run_with_the_users_traceback(runner, tmp_path):
    graph, sink = looped(Jobs(None), MarksStop(tmp_path / "mark"), Faulty(at=30))
    with pytest.raises(BlockError, match=r"block Faulty failed.*ZeroDivisionError") as caught:
        graph.run(runner)
    assert "return job.frame / 0" in str(caught.value)
    assert "calls.py" not in str(caught.value)
    assert frames(sink.values) == list(range(len(sink.values)))
    assert (tmp_path / "mark").read_text() == "stopped"


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("start", "block Faulty failed: LookupError: no such device"),
        ("exit", "block Faulty failed: SystemExit"),
        ("none", "block Faulty returned None where Job was expected; is a `return` missing"),
        ("text", "block Faulty returned str where Job was expected"),
    ],
)
def test_a_faulty_block_is_named(runner, fault, message):
    with pytest.raises(BlockError, match=message):
        run_chain(runner, Feed([Job(3)]), Faulty(fault))


@pytest.mark.parametrize("runner", ["inline", "threads"])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda job: None, "<lambda> returned None where Job was expected"),
        (lambda job: 3, "<lambda> returned int where Delay expected Job"),
    ],
)
def test_an_unannotated_block_is_held_to_what_the_next_one_takes(runner, function, message):
    with pytest.raises(BlockError, match=message):
        run_chain(runner, Jobs(), function, Delay())


def test_a_failure_names_the_users_block_upstream():
    with pytest.raises(BlockError, match="Faulty failed on input that came through Delay"):
        run_chain("inline", Jobs(), Delay(0), Faulty())


def test_truth_of_another_frame_is_never_handed_over():
    with pytest.raises(BlockError, match="got frame 0 with the Secret of frame 1"):
        run_chain("inline", Jobs(), Pairs(), Genie())


def test_a_lack_of_memory_is_one_line_that_names_the_block(runner):
    with pytest.raises(MemoryError, match=r"^block Faulty: Unable to allocate [^\n]*$"):
        run_chain(runner, Feed([Job(3)]), Faulty("exhaust"))


def test_a_worker_killed_at_work_is_named():
    with pytest.raises(BlockError, match="block Faulty failed: its process was killed by SIGKILL"):
        run_chain("processes", Feed([Job(3)]), Faulty("kill"))


@pytest.mark.parametrize(("blow", "fate"), [("kill", "killed"), ("terminate", "sent SIGTERM")])
def test_a_worker_killed_while_idle_is_named(blow, fate):
    graph = Flowgraph()
    graph.chain(Waiting(), Delay(), sink := Collect())

    def kill():
        wait_until(lambda: sink.values)
        (worker,) = [p for p in psutil.Process().children(recursive=True) if p.name() == "Delay"]
        getattr(worker, blow)()

    threading.Thread(target=kill).start()
    with pytest.raises(BlockError, match=f"block Delay failed: its process was {fate}"):
        graph.run("processes")


def test_a_block_that_is_stuck_does_not_hold_up_a_failure():
    entered, release = threading.Event(), threading.Event()

    def stuck(job: Job) -> None:
        entered.set()
        release.wait()

    def fail(job: Job) -> None:
        entered.wait()
        raise ValueError("enough")

    graph = Flowgraph()
    jobs = graph.chain(Jobs(None))
    graph.chain(jobs, stuck)
    graph.chain(jobs, fail)
    with pytest.raises(BlockError, match="enough"):
        graph.run()
    release.set()


def test_an_output_that_cannot_be_sent_is_named():
    with pytest.raises(BlockError, match="output of block Faulty: a set cannot be sent"):
        run_chain("processes", Feed([Job(3)]), Faulty("unsendable"))


def test_frames_before_a_broken_input_all_arrive(runner, tmp_path):
    graph = Flowgraph()
    graph.tap(graph.chain(Jobs(9)), path := tmp_path / "jobs.tap")
    graph.run("inline")
    path.write_bytes(path.read_bytes() + b"\x04\0\0\0junk")
    graph, sink = looped(Replay(path, (Job,)))
    with pytest.raises(InputError, match="cannot replay"):
        graph.run(runner, workers=1)
    assert frames(sink.values) == list(range(9))


def test_a_source_that_cannot_start_leaves_later_blocks_untouched(runner, tmp_path):
    class Broken(Block):
        local = True

        def start(self):
            raise OSError(errno.ENOSPC, "No space left")

        def work(self) -> Iterator[Job]: ...

    with pytest.raises(BlockError) as caught:
        run_chain(runner, Broken(), MarksStop(tmp_path / "mark"))
    assert caught.value.__cause__.errno == errno.ENOSPC
    assert not (tmp_path / "mark").exists()
