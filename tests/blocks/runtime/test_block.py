from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
import pytest

from blocks.runtime import Block, BlockError, as_block, parameter, run_block
from tests.blocks.runtime.toys import AddNoise, Faulty, Genie, Job, Jobs, Pairs, Secret, frames
from tinsic_dsp.errors import InputError


class Tuned(Block):
    size: int
    gain: float = parameter(1.0, "A gain", gt=0, le=10)
    shape: Literal["full", "circular"] = "full"
    file: Path | None = None
    loud: bool = False
    taps: tuple[int, ...] = ()
    table: ClassVar[int] = 3
    _scratch: int = 0

    def work(self, value: int) -> int:
        return value


def test_parameters_bind_by_position_and_name_and_are_converted():
    block = Tuned(np.int64(4), 2, file="a.txt")
    assert (block.size, block.gain, block.shape, block.file) == (4, 2.0, "full", Path("a.txt"))
    assert (type(block.size), type(block.gain)) == (int, float)
    assert list(Tuned.parameters) == ["size", "gain", "shape", "file", "loud", "taps"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "needs its parameter size"),
        ({"size": 1.5}, "Tuned.size must be int"),
        ({"size": True}, "Tuned.size must be int"),
        ({"size": 1, "gain": 0}, "above 0, at most 10; got 0"),
        ({"size": 1, "gain": float("nan")}, "got nan"),
        ({"size": 1, "shape": "round"}, "'full' or 'circular'"),
        ({"size": 1, "gian": 1}, "no parameter 'gian'; its parameters are size, gain"),
    ],
)
def test_bad_parameters_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Tuned(**settings)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("size", "12", 12),
        ("gain", "1e-1", 0.1),
        ("shape", "circular", "circular"),
        ("file", "none", None),
        ("file", "x.bin", Path("x.bin")),
        ("loud", "True", True),
        ("taps", "1,2", (1, 2)),
    ],
)
def test_text_is_parsed_by_the_declared_type(name, text, value):
    assert Tuned.parameters[name].parse(text, "Tuned") == value


@pytest.mark.parametrize(("name", "text"), [("size", "x"), ("gain", "11"), ("taps", "a")])
def test_bad_text_is_refused(name, text):
    with pytest.raises(InputError, match=f"Tuned.{name} must be"):
        Tuned.parameters[name].parse(text, "Tuned")


def test_a_subclass_may_change_defaults_add_parameters_or_skip_init():
    class Louder(Tuned):
        gain = 5.0
        history: list = []  # noqa: RUF012

    class Bare(Tuned):
        def __init__(self):
            pass

    assert (Louder(1).gain, Louder.parameters["gain"].doc) == (5.0, "A gain")
    assert Louder(1).history is not Louder(1).history
    assert run_block(Bare(), [Bare().gain > 0]).outputs == [True]


def test_an_unannotated_override_inherits_its_ports():
    class Forwarding(Genie):
        def work(self, *values, **truth):
            return super().work(*values, **truth)

    class Blind(Genie):
        def work(self, job):
            return job

    class Source(Jobs):
        def work(self, *values):
            return super().work()

    assert Forwarding().ports() == Genie().ports()
    assert str(Genie().ports()) == "Job, secret: Secret -> Job"
    assert str(Blind().ports()) == "Job -> Job"
    assert Source().ports() == Jobs().ports()


def test_a_second_input_is_refused():
    def two(job: Job, *, other): ...

    class Two(Block):
        def work(self, job: Job, other: Job) -> Job: ...

    with pytest.raises(InputError, match="make it keyword-only"):
        Two().ports()
    with pytest.raises(InputError, match="'other' without a type"):
        as_block(two)


def test_randomness_depends_on_seed_role_and_frame_alone():
    class Renamed(AddNoise):
        pass

    class Recast(AddNoise):
        role = "other"

    def draws(block, order, seed=0):
        jobs = run_block(block, map(Job, order), seed=seed).outputs
        return {job.frame: job.total for job in jobs}

    plain = draws(AddNoise(), [0, 1, 2])
    assert len(set(plain.values())) == 3
    assert plain == draws(Renamed(), [2, 0, 1])
    assert plain != draws(Recast(), [0, 1, 2])
    assert plain != draws(AddNoise(), [0, 1, 2], seed=1)


def test_a_block_runs_with_no_graph():
    source = run_block(Jobs(2))
    assert source.attached == [[Secret(0)], [Secret(1)]]
    assert frames(run_block(Pairs(), map(Job, range(3))).outputs) == [0, 1, 2]
    assert run_block(Genie(), [Job(5)], truth=[Secret(5)]).outputs[0].total == 5
    with pytest.raises(BlockError, match="Faulty returned str where Job was expected"):
        run_block(Faulty("text", at=0), [Job(0)])


def test_a_function_has_parameters_truth_and_randomness():
    def shift(job: Job, rng, by: float = 1.0, *, secret: Secret) -> Iterator[float]:
        yield by + secret.frame
        yield rng.normal()

    block = as_block(shift)(by=2)
    assert (block.block_name(), str(block.ports())) == ("shift", "Job, secret: Secret -> float")
    outputs = run_block(block, [Job(3)], truth=[Secret(3)]).outputs
    assert outputs == [5.0, block.rng(3).normal()]
