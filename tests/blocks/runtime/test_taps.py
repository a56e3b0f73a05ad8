import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blocks.runtime import BlockError
from blocks.runtime.taps import Replay, read_header
from tests.blocks.runtime.toys import (
    Delay,
    Done,
    Faulty,
    Genie,
    Job,
    Jobs,
    frames,
    looped,
    run_chain,
)
from tests.commands import ROOT
from tinsic_dsp.errors import InputError

FROZEN = ROOT / "tests/data/runtime/jobs-v1.tap"


def replayed(path, *kinds):
    return run_chain("inline", Replay(path, kinds))


def test_an_edge_in_a_loop_replays_into_a_block_with_its_truth(runner, tmp_path):
    graph, sink = looped(Jobs(3), seed=2**70)
    graph.tap("CountDown", path := tmp_path / "edge.tap", notes={"why": "a test"})
    graph.run(runner, workers=1)
    header = read_header(path)
    assert (header.gives, int(header.seed), header.notes) == (
        ["Job", "Done"],
        2**70,
        {"why": "a test"},
    )
    assert sorted(replayed(path, Done), key=lambda done: done.frame) == sink.values
    jobs = run_chain("inline", Replay.into(genie := Genie(), path), genie)
    assert sorted((job.frame, job.total) for job in jobs) == [(1, 1)] * 3 + [(2, 2)] * 2


def test_a_tap_stays_valid_when_the_run_fails(tmp_path):
    graph, _ = looped(Jobs(None, most_passes=1), faulty := Faulty())
    graph.tap(faulty, tmp_path / "edge.tap")
    with pytest.raises(BlockError):
        graph.run("inline")
    assert frames(replayed(tmp_path / "edge.tap", Job)) == [0, 1, 2]


def test_a_tap_overwrites_nothing_unless_forced(tmp_path):
    (path := tmp_path / "edge.tap").write_text("precious")
    graph, _ = looped(Jobs(2))
    with pytest.raises(InputError, match="`force`"):
        graph.tap("Jobs", path)
    assert path.read_text() == "precious"
    graph.tap("Jobs", path, force=True)
    with pytest.raises(InputError, match="two taps"):
        graph.tap("CountDown", path, force=True)
    graph.run()
    assert frames(replayed(path, Job)) == [0, 1]


def test_a_tap_of_version_1_stays_readable():
    jobs = run_chain("inline", Replay.into(genie := Genie(), FROZEN), genie)
    assert jobs == [Job(0, 0, 0), Job(1, 3, 1), Job(2, 2, 2)]


def test_a_cut_tap_gives_its_whole_records(tmp_path, caplog):
    (path := tmp_path / "cut.tap").write_bytes(FROZEN.read_bytes()[:-5])
    assert frames(replayed(path, Job)) == [0, 1]
    assert "ends in the middle of a record" in caplog.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not a tap file"),
        (b"TNSCTAP\n", "malformed"),
        (b"TNSCTAP\n\xff\xff\xff\xff", "over the limit"),
        (FROZEN.read_bytes().replace(b"version\x01", b"version\x02"), "tap version 2"),
    ],
    ids=range(4),
)
def test_another_file_is_refused(tmp_path, data, message):
    (path := tmp_path / "bad.tap").write_bytes(data)
    with pytest.raises(InputError, match=message):
        Replay.into(Delay(), path)


def test_a_tap_of_another_type_is_refused():
    with pytest.raises(InputError, match="holds Job, but Done is wanted"):
        Replay(FROZEN, (Done,))


@settings(max_examples=200)
@given(place=st.integers(0, len(FROZEN.read_bytes()) - 1), byte=st.integers(0, 255))
def test_damage_gives_values_or_an_input_error(tmp_path, place, byte):
    data = bytearray(FROZEN.read_bytes())
    data[place] = byte
    (path := tmp_path / "damaged.tap").write_bytes(data)
    with contextlib.suppress(InputError):
        assert len(replayed(path, Job)) <= 3
