"""`tinsic demo`."""

import os
import shlex
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from blocks import IqFileSource
from blocks.iq.timed_truth_scorer import TimedTruthScorer
from blocks.runtime.basic import Collect
from flowgraphs.chains.front_end import samples_per_symbol
from flowgraphs.cli.options.common import Force, option
from flowgraphs.cli.output import guard_outputs
from flowgraphs.cli.progress import progress
from flowgraphs.demo.picture import draw_reception
from flowgraphs.demo.town import REPORTS, SENSORS, record_town
from flowgraphs.receive import wire
from flowgraphs.roles import Setup
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.iq import Recording
from tinsic_dsp.iq.atomic import overwriting
from tinsic_dsp.iq.messages import Message, list_messages
from tinsic_dsp.printing import printable
from tinsic_dsp.scoring import Score

_FOLDER = "tinsic-demo"
_FILES = ("town.sigmf-meta", "town.sigmf-data", "town.truth.jsonl", "town.png")
_ROWS, _COLUMNS = 4, 3


def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help=f"Where to write; by default a new {_FOLDER}."),
    ] = None,
    seed: Annotated[int, option("--seed", "N", "Another seed gives another town.", min=0)] = 0,
    force: Force = False,
) -> None:
    """Let hundreds of sensors send text at once, and read it back from the recording.

    Example: tinsic demo
    """
    folder = _made(folder or _unused_folder())
    recording, data, truth, picture = (folder / name for name in _FILES)
    guard_outputs(recording, data, truth, picture, force=force)
    print(
        f"{SENSORS} sensors send {REPORTS} lines of text each, at random times on one channel.\n"
        "They collide, so the receiver decodes the strongest, subtracts it, and repeats.\n",
        flush=True,
    )
    with overwriting(recording, data, truth):
        record_town(recording, truth, seed)
    opened, messages, score = _receive(recording, truth)
    draw_reception(picture, opened, messages)

    _print_first(messages)
    seconds = (opened.length or 0) / (opened.metadata.sample_rate or 1)
    print(
        f"\nIt read {score.sent - score.missed:,} of the {score.sent:,} messages in "
        f"{seconds:.1f} s of signal, and {score.false_alarms} that nobody sent.\n"
        f"The picture is {printable(str(picture))}\n"
    )
    _print_next_commands(folder)


def _unused_folder() -> Path:
    names = (Path(f"{_FOLDER}-{number}" if number > 1 else _FOLDER) for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot make the folder {folder}: {error.strerror}; name another, as in `demo FOLDER`"
        ) from None
    return folder


def _receive(path: Path, truth: Path) -> tuple[Recording, list[Message], Score]:
    source, waveform = IqFileSource(path), Waveform.load("sensor")
    metadata = source.recording.metadata
    scorer = TimedTruthScorer(waveform, truth, None, samples_per_symbol(metadata))
    graph, meters = wire(source, metadata, Setup(waveform), [frames := Collect(), scorer])
    with progress("Frames", REPORTS + 1, lambda: meters.messages.frames):
        if graph.run().interrupted:
            raise KeyboardInterrupt
    messages = [message for frame in frames.values for message in list_messages(frame, metadata)]
    return source.recording, messages, scorer.score


def _print_first(messages: list[Message]) -> None:
    cells = [
        f"{1e3 * (message.time or 0):5.1f} ms  {printable(message.text or '?'):<12}"
        for message in messages[: _ROWS * _COLUMNS]
    ]
    for row in range(_ROWS):
        print("   ".join(cells[row::_ROWS]).rstrip())


def _print_next_commands(folder: Path) -> None:
    quote = subprocess.list2cmdline if os.name == "nt" else shlex.join
    town = str(folder / "town")
    offers = {
        "Watch it in a browser": ["receive", town, "--text", "--view", "8080"],
        "Simulate the paper's own scheme": ["simulate", "--users", "300", "--ebn0", "10.2"],
        "Write a burst of your own": ["burst", str(folder / "hello.cs16"), "--text", "hello"],
    }
    for purpose, words in offers.items():
        print(f"{purpose}:\n  {printable(quote([_program(), *words]))}")


def _program() -> str:
    """How to call `tinsic`, which is not on the PATH if its environment was not activated."""
    beside = shutil.which("tinsic", path=Path(sys.executable).parent)
    if beside is None or shutil.which("tinsic") == beside:
        return "tinsic"
    return os.path.relpath(beside) if Path(beside).is_relative_to(Path.cwd()) else beside
