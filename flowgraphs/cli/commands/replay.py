"""`tinsic replay`."""

from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from blocks.registry.catalog import ROLES, default_block
from blocks.runtime import Flowgraph
from blocks.runtime.taps import Replay, TapHeader, read_header
from flowgraphs.cli.options.common import Force, Json, RoleOptions
from flowgraphs.cli.options.running import RunOptions
from flowgraphs.cli.output import print_json
from flowgraphs.roles import RECEIVER_ROLES, SENDER_ROLES, Setup
from tinsic_dsp import InputError, Spread, Waveform
from tinsic_dsp.payloads import to_hex


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that --tap wrote.")],
    roles: RoleOptions,
    run: RunOptions,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Feed a tapped edge to a single block, and print a line for each value that it gives.

    The block is the one that --block or --set names, or else the built-in that follows the edge.
    The seed and the waveform are those of the tapped run.

    Example: tinsic replay hypotheses.tap --set decoder.list_size=8
    """
    header = read_header(file)
    table = header.notes.get("waveform")
    setup = roles.setup(list(ROLES), Waveform.from_dict(table, str(file)) if table else None)
    if {"Window", "BurstHypotheses", "BurstWords"} & set(header.gives) and not setup.has_offsets:
        setup = replace(setup, spread=Spread(carrier=1.0))  # a window knows its own spreads
    block = setup.build(_role_to_feed(setup, header, file))
    shown = 0

    def show(value: Any) -> None:
        nonlocal shown
        shown += 1
        (print_json if as_json else _print_line)(_summary(value))

    if not header.seed.isdecimal():
        raise InputError(f"cannot replay {file}: its seed is not a number; tap the edge again")
    graph = Flowgraph(int(header.seed))
    graph.chain(Replay.into(block, file), block, show)
    report = run.execute(
        graph, force=force, total=None, done=lambda: shown, waveform=setup.waveform, reads=[file]
    )
    run.conclude(report)


def _role_to_feed(setup: Setup, header: TapHeader, file: Path) -> str:
    named = list(dict.fromkeys((*setup.blocks, *setup.settings)))
    if len(named) > 1:
        raise InputError(f"a tap is replayed into one block, not {' and '.join(named)}; name one")
    following = [
        role
        for role in SENDER_ROLES + RECEIVER_ROLES
        if any(kind.__name__ in header.gives for kind in _inputs_of(role))
    ]
    if not (named or following):
        held = " or ".join(header.gives)
        raise InputError(f"{file} holds {held}; name the block to feed with --block ROLE=BLOCK")
    return (named or following)[0]


def _inputs_of(role: str) -> list[type]:
    kinds = (default_block(role, has_offsets=mode) for mode in (False, True))
    return [taken for kind in kinds for taken in kind.declared_ports().takes]


def _summary(value: Any) -> dict[str, Any]:
    """A value's type, frame, the shapes of its own arrays, and any payloads."""
    parts = {f.name: getattr(value, f.name) for f in fields(value)} if is_dataclass(value) else {}
    summary = {
        "type": type(value).__name__,
        "frame": getattr(value, "frame", None),
        "shapes": {name: x.shape for name, x in parts.items() if isinstance(x, np.ndarray)},
    }
    return summary | ({"payloads": to_hex(parts["payloads"])} if "payloads" in parts else {})


def _print_line(summary: dict[str, Any]) -> None:
    frame = "" if summary["frame"] is None else f" of frame {summary['frame']}"
    shapes = ", ".join(f"{name} {shape}" for name, shape in summary["shapes"].items())
    print(f"{summary['type']}{frame}: {shapes}")
