import pytest

from blocks.runtime import Block, Flowgraph
from blocks.runtime.basic import Collect, Feed
from blocks.runtime.core.errors import WiringError
from tests.blocks.runtime.toys import (
    AddNoise,
    CountDown,
    Delay,
    Done,
    Genie,
    Job,
    Jobs,
    Pairs,
    Waiting,
    looped,
)
from tinsic_dsp.errors import InputError


def finish(job: Job) -> Done:
    return Done(job.frame, job.total)


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([Delay()], "Delay takes Job, but nothing feeds it"),
        ([Jobs(), finish, Delay()], "finish gives Done, but Delay takes Job"),
        ([Jobs(), CountDown(), Delay()], "CountDown gives Job or Done, but Delay takes Job"),
        ([Jobs(), Jobs()], "Jobs gives Job, but Jobs#2 takes nothing"),
        ([Jobs(), Collect(), Delay()], "Collect gives nothing, but Delay takes Job"),
        ([Waiting(), Genie()], r"Genie asks for secret: Secret, but no block upstream \(Waiting\)"),
        ([Jobs(), Delay], "Delay is a class; pass an instance"),
        ([Jobs(), 3], "neither a block nor a function"),
        ([Jobs(), Block()], "has no work method"),
        ([Jobs(), *[Delay()] * 2], "already in the graph"),
    ],
)
def test_a_bad_chain_is_refused_naming_both_ends(blocks, message):
    graph = Flowgraph()
    with pytest.raises(WiringError, match=message):
        graph.chain(*blocks)
    assert graph.draw() == ""


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ([], "at least one block"),
        ([Delay()], "so that a frame can leave"),
        ([finish], "nothing can go round"),
        ([Pairs(), CountDown()], "Pairs is in a loop, so it must return one value for each"),
    ],
)
def test_a_bad_loop_is_refused(blocks, message):
    with pytest.raises(WiringError, match=message):
        Flowgraph().loop(Jobs(), *blocks)


def test_bad_arguments_are_refused():
    graph, _ = looped(Jobs())
    for attempt, message in [
        (lambda: Flowgraph(-1), "the seed must be"),
        (lambda: Flowgraph().run(), "empty"),
        (lambda: graph.run("gpu"), "choose from inline, threads, processes"),
        (lambda: graph.run(workers=0), "workers must be between"),
        (lambda: graph.draw("png"), "choose from text, dot, mermaid"),
        (lambda: graph.place("decoder", "tcp://127.0.0.1:1"), "no block 'decoder'; it has Jobs"),
        (lambda: graph.chain(Flowgraph().chain(Feed([1])), Collect()), "another flowgraph"),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()


def test_a_graph_draws_its_loop_branches_and_truth():
    graph = Flowgraph()
    jobs = graph.chain(Jobs())
    graph.chain(jobs, Collect())
    graph.loop(jobs, AddNoise(), Genie(), CountDown())
    assert graph.draw().splitlines() == [
        "Jobs",
        "  +-- Job --> Collect",
        "  | Job",
        "  v",
        "noise: AddNoise",
        "  | Job",
        "  v",
        "Genie  (asks for Secret)",
        "  | Job",
        "  v",
        "CountDown  (Job back to AddNoise)",
    ]
    assert 'n4 -> n2 [label="Job"];' in graph.draw("dot")
    assert "n0 -.->|Secret| n3" in graph.draw("mermaid")


def test_a_name_stays_text_in_every_drawing():
    graph = Flowgraph()
    graph.tap(graph.chain(Jobs()), 'a<i>"b\\c&\x1b[0m_d_.tap')
    assert graph.draw() == r'Jobs, tapped to a<i>"b\c&\x1b[0m_d_.tap'
    assert r'to a<i>\"b\\c&amp;\\x1b[0m_d_.tap"' in graph.draw("dot")
    assert "to a#60;i#62;#34;b#92;c#38;#92;x1b#91;0m_d_.tap" in graph.draw("mermaid")
