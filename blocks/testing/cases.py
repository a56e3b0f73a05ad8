"""Realistic inputs for a block, taken from the edges of a small simulation."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from blocks.runtime import Block, Flowgraph, run_block
from tinsic_dsp.frames import Packets, Samples, Slots
from tinsic_dsp.windows import Window

_SOURCE_FRAMES = 3
_PASSES = 4
_LIGHT_LOAD = 12


@dataclass(frozen=True)
class Case:
    """Values for one run of a block, and the upstream values that it may ask for."""

    description: str
    values: list[Any]
    truth: list[Any]


def first_outputs(source: Block) -> list[Any]:
    """What a copy of `source` sends first. It is stopped then, since it may never end."""
    graph, outputs = Flowgraph(), []

    def keep(value: Any) -> None:
        outputs.append(value)
        if len(outputs) == _SOURCE_FRAMES:
            graph.stop()

    graph.chain(deepcopy(source), keep)
    graph.run("inline")
    return outputs


def loads(source: Block) -> dict[str, Packets]:
    """Three frames of different loads, cut from the source's first, by description."""
    crowd: Packets = first_outputs(source)[0]
    counts = {"a light frame": _LIGHT_LOAD, "a crowded frame": None, "an empty frame": 0}
    return {
        description: Packets(frame, crowd.payloads[:users], crowd.codewords[:users])
        for frame, (description, users) in enumerate(counts.items(), start=1)
    }


def all_cases(chain: Mapping[str, Block]) -> Iterator[Case]:
    """Every value that passes along `chain`, each yielded before the next block sees it."""
    air = []
    for description, packets in loads(chain["source"]).items():
        case = Case(description, [packets], [])
        for role in ("scheduler", "channel"):
            yield case
            case = _pass_through(chain[role], case)
        heard = case.values[0]
        air.append(heard.samples if isinstance(heard, Window) else heard.on_air())
        yield from _loop_cases(chain, case)
    yield _stream_case(np.concatenate(air, axis=1))


def _loop_cases(chain: Mapping[str, Block], case: Case) -> Iterator[Case]:
    frame = case.description
    for number in range(1, _PASSES + 1):
        case = replace(case, description=f"pass {number} of {frame}")
        for role in ("estimator", "decoder", "canceller"):
            yield case
            case = _pass_through(chain[role], case)
        if not isinstance(case.values[0], Slots | Window):
            yield replace(case, description=frame)
            return


def _stream_case(air: np.ndarray) -> Case:
    length = air.shape[1]
    edges = [0, 1, length // 7, length // 2 + 1, length]
    pieces = [Samples(air[:, start:end], start, start) for start, end in pairwise(edges)]
    return Case("three frames in uneven pieces", pieces, [])


def _pass_through(block: Block, case: Case) -> Case:
    outcome = run_block(deepcopy(block), case.values, truth=case.truth)
    truth = [*case.truth, *case.values, *outcome.attached[0]]
    return Case(case.description, outcome.outputs, truth)
