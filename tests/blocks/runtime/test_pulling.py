"""The lanes of a loop also run the built-in blocks ahead of it."""

import threading

import pytest

from blocks import BlockError, Flowgraph, RayleighMac, SlotScheduler, UserSource
from blocks.runtime import Block
from blocks.runtime.basic import Collect, Feed
from tests.air import PAPER
from tinsic_dsp.frames import Slots


class Leave(Block):
    stateless = True
    failing: int = -1

    def work(self, slots: Slots) -> Slots | int:
        assert slots.frame != self.failing
        return slots.frame


@pytest.fixture
def channel_threads(monkeypatch):
    names, draw = [], RayleighMac.draw_gains

    def noting(*values):
        names.append(threading.current_thread().name)
        return draw(*values)

    monkeypatch.setattr(RayleighMac, "draw_gains", noting)
    return names


def wired(source, **options):
    graph = Flowgraph()
    bursts = graph.chain(source, SlotScheduler(PAPER))
    slots = graph.chain(bursts, RayleighMac())
    graph.chain(bursts, beside := Collect())
    graph.chain(graph.loop(slots, Leave(**options)), first := Collect())
    graph.chain(graph.loop(slots, Leave()), second := Collect())
    return graph, beside, first, second


def test_every_consumer_gets_every_frame_in_order():
    graph, beside, first, second = wired(UserSource(PAPER, users=1, frames=20))
    graph.run()
    assert [x.frame for x in beside.values] == first.values == second.values == list(range(20))


def test_a_users_iterator_stays_in_one_thread(channel_threads, monkeypatch):
    monkeypatch.setattr("blocks.runtime.core.replicas.usable_cores", lambda: 3)
    own = set()

    def packets():
        for each in UserSource(PAPER, users=1, frames=20).work():
            own.add(threading.current_thread().name)
            yield each

    graph, _, first, _ = wired(Feed(packets()))
    graph.run()
    assert (own, first.values) == ({"Feed"}, list(range(20)))
    assert all(name.startswith("loop lane") for name in channel_threads)


def test_a_failure_in_one_lane_ends_an_endless_source():
    graph, *_ = wired(UserSource(PAPER, users=1, frames=None), failing=5)
    with pytest.raises(BlockError, match="Leave"):
        graph.run()
    assert not [thread for thread in threading.enumerate() if "lane" in thread.name]
