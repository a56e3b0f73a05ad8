import sys

import pytest

from blocks.runtime.basic import Feed
from blocks.runtime.core.loading import load_block
from tests.blocks.runtime.toys import Delay, run_chain
from tests.commands import ROOT, run_program
from tinsic_dsp.errors import InputError

SOURCE = """
from __future__ import annotations
from dataclasses import dataclass
from blocks.runtime import Block, Flowgraph, as_block
from blocks.runtime.basic import Collect, Feed

@dataclass
class Boxed:
    number: int

class Box(Block):
    def work(self, number: int) -> Boxed:
        return Boxed(number)

def unbox(boxed: Boxed, plus: int = 0) -> int:
    return boxed.number + plus

@as_block
def double(number: int) -> int:
    return 2 * number

def main():
    graph = Flowgraph()
    graph.chain(Feed([7]), Box(), sink := Collect())
    graph.run("processes")
    print(sink.values)
"""


@pytest.fixture(autouse=True)
def _own_search_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_a_file_named_like_our_package_works(runner, tmp_path, monkeypatch):
    (tmp_path / "blocks.py").write_text(SOURCE)
    monkeypatch.chdir(tmp_path)
    box, unbox, double = (load_block(f"blocks.py:{name}") for name in ("Box", "unbox", "double"))
    assert run_chain(runner, Feed([1, 2]), box(), unbox(plus=10), double()) == [22, 24]
    assert [path.name for path in tmp_path.iterdir()] == ["blocks.py"]


def test_a_file_finds_its_neighbours_and_is_read_again_when_edited(tmp_path):
    (tmp_path / "neighbour_of_a_block.py").write_text("STEP = 5")
    path = tmp_path / "my idea (2).py"
    for sign, expected in ("+", 6), ("-", -4):
        path.write_text(f"from neighbour_of_a_block import STEP\ndef f(x): return x {sign} STEP")
        assert load_block(f"{path}:f")().work(1) == expected


def test_a_block_loads_from_a_module():
    assert load_block("tests.blocks.runtime.toys:Delay") is Delay


@pytest.mark.parametrize(
    ("text", "spec", "message"),
    [
        ("", "x.py", "write FILE.py:Class"),
        ("", "absent.py:A", "cannot import absent.py: No such file"),
        ("", "absent_module:A", "No module named 'absent_module'"),
        ("def f(:", "x.py:A", "SyntaxError.*line 1"),
        ("\nimport absent_module", "x.py:A", r"ModuleNotFoundError.*\(line 2\)"),
        ("raise SystemExit(3)", "x.py:A", "SystemExit"),
        (SOURCE, "x.py:Bax", "has no Bax; it defines Box, unbox, double"),
        (SOURCE, "x.py:Boxed", "not a Block or function"),
    ],
    ids=range(8),
)
def test_a_block_that_does_not_load_is_one_input_error(tmp_path, monkeypatch, text, spec, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.py").write_text(text)
    with pytest.raises(InputError, match=message):
        load_block(spec)


def test_a_notebooks_block_runs_in_threads_and_is_refused_by_processes(monkeypatch):
    cell = type(sys)("__main__")
    monkeypatch.setitem(sys.modules, "__main__", cell)
    exec(SOURCE, vars(cell))
    for runner in ("inline", "threads"):
        assert run_chain(runner, Feed([1]), cell.Box(), cell.unbox) == [1]
    with pytest.raises(InputError, match=r"Box is defined in a notebook.*use the threads"):
        cell.main()


@pytest.mark.parametrize(
    ("ending", "expected"),
    [("if __name__ == '__main__': main()", "[Boxed(number=7)]"), ("main()", "put the run under")],
    ids=["guarded", "unguarded"],
)
def test_a_scripts_own_block_needs_the_main_guard(tmp_path, monkeypatch, ending, expected):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "script.py").write_text(SOURCE + ending)
    outcome = run_program(sys.executable, tmp_path / "script.py")
    assert expected in outcome.out + outcome.err
