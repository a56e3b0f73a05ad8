"""The options of every command that runs a flowgraph, and the run itself."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer

from blocks.runtime import Flowgraph, Report
from flowgraphs.cli.exits import INTERRUPTED
from flowgraphs.cli.options.common import flag, option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.output import format_table, guard_outputs, note
from flowgraphs.cli.progress import progress
from tinsic_dsp import InputError, Waveform

_PANEL = "Running"

Runner = Annotated[
    Literal["inline", "threads", "processes"],
    option("--runner", "NAME", "inline, threads or processes; all give the same result.", _PANEL),
]
Workers = Annotated[
    int | None,
    option(
        "--workers",
        "N",
        "Copies of each heavy block; by default about one per core.",
        _PANEL,
        min=1,
    ),
]


@dataclass(frozen=True)
class RunOptions(OptionGroup):
    """Say how and where the blocks run, and what to show of them."""

    runner: Runner = "threads"
    workers: Workers = None
    stats: Annotated[
        bool, flag("--stats", "Show each block's frames, busy fraction and queue depth.", _PANEL)
    ] = False
    taps: Annotated[
        list[str] | None,
        option("--tap", "ROLE=FILE", "Record a block's output for `tinsic replay`.", _PANEL),
    ] = None
    draw: Annotated[bool, flag("--draw", "Draw the flowgraph, and do not run it.", _PANEL)] = False
    draw_as: Annotated[
        Literal["text", "dot", "mermaid"] | None,
        option("--draw-as", "STYLE", "The same, as text, dot or mermaid.", _PANEL),
    ] = None
    remotes: Annotated[
        list[str] | None,
        option("--remote", "ROLE=ADDRESS", "Leave a block's work to `tinsic serve`.", _PANEL),
    ] = None
    keys: Annotated[
        Path | None,
        option("--keys", "FOLDER", "Keys from `tinsic keygen`, for --remote.", _PANEL),
    ] = None
    insecure: Annotated[
        bool, flag("--insecure", "Allow an address other than loopback with no keys.", _PANEL)
    ] = False

    def execute(
        self,
        graph: Flowgraph,
        *,
        force: bool,
        total: float | None,
        done: Callable[[], float],
        waveform: Waveform | None = None,
        reads: Sequence[Path] = (),
    ) -> Report:
        """Run `graph` under a bar of `done()` out of `total` frames.

        Taps record `waveform`, and may not overwrite a file that the graph `reads`.
        """
        for role, path in _pairs(self.taps, "--tap ROLE=FILE", "--tap channel=slots.tap"):
            file = Path(path).expanduser()
            if file.resolve() in map(Path.resolve, reads):
                raise InputError(f"{file} is being read; give the tap another name")
            guard_outputs(file, force=force)
            notes = {"waveform": waveform.to_dict()} if waveform else {}
            graph.tap(role, file, force=force, notes=notes)
        example = "--remote decoder=tcp://127.0.0.1:5600"
        for role, address in _pairs(self.remotes, "--remote ROLE=ADDRESS", example):
            graph.place(role, address, keys=self.keys, insecure=self.insecure)
        if self.draw or self.draw_as:
            print(graph.draw(self.draw_as or "text"))
            raise typer.Exit
        if self.stats:
            from tinsic_dsp.compiling import warm_up

            warm_up()  # or else the first block to run would be billed for it
        with progress("Frames", total, done):
            return graph.run(self.runner, self.workers)

    def conclude(self, report: Report) -> None:
        """After the result is printed: show the statistics, and own up to a Ctrl-C."""
        if self.stats:
            sys.stdout.flush()  # the result comes first, even when both streams share a pipe
            note(format_table(*report.table()))
        if report.interrupted:
            raise typer.Exit(INTERRUPTED)


def _pairs(texts: list[str] | None, form: str, example: str) -> list[tuple[str, str]]:
    pairs = []
    for text in texts or ():
        role, _, value = text.partition("=")
        if not (role and value):
            raise InputError(f"write {form}, such as {example}; got {text!r}")
        pairs.append((role, value))
    return pairs
