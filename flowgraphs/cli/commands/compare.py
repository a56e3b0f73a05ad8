"""`tinsic compare`."""

from dataclasses import replace
from typing import Annotated, Any

import typer

from flowgraphs import compare as comparison
from flowgraphs.cli.exits import INTERRUPTED
from flowgraphs.cli.options.common import Json, SimulationOptions, TrafficOptions, option
from flowgraphs.cli.options.running import Runner, Workers
from flowgraphs.cli.output import print_json, print_table
from flowgraphs.cli.progress import progress
from flowgraphs.cli.scores import score_fields, score_lines, with_interval
from flowgraphs.compare import Side
from tinsic_dsp import InputError
from tinsic_dsp.paired import Difference

_FORMS = "ROLE=BLOCK, ROLE.PARAMETER=VALUE or waveform=NAME"

ChangesA = Annotated[list[str] | None, option("--a", "CHANGE", f"For A alone: {_FORMS}.", "Sides")]
ChangesB = Annotated[list[str] | None, option("--b", "CHANGE", "The same for B alone.", "Sides")]


def compare(
    *,
    for_a: ChangesA = None,
    for_b: ChangesB = None,
    traffic: TrafficOptions,
    roles: SimulationOptions,
    runner: Runner = "threads",
    workers: Workers = None,
    as_json: Json = False,
) -> None:
    """Run two configurations on the same random draws, and print how they differ.

    --waveform, --block and --set apply to both. --a and --b may be repeated.

    Example: tinsic compare --users 300 --frames 40 --b decoder.list_size=8
    """
    if not (for_a or for_b):
        raise InputError(
            "say how the two sides differ with --a or --b, such as --b estimator=genie"
        )
    changes = for_a or [], for_b or []
    a, b = (Side(_changed(roles, own).setup()) for own in changes)
    scenario = traffic.scenario(a.setup, b.setup)
    with progress("Frames", 2 * scenario.frames, lambda: len(a.frames) + len(b.frames)):
        difference = comparison.compare(a, b, scenario, runner, workers)
    if as_json:
        print_json(
            {
                "a": _side_fields(a, changes[0]),
                "b": _side_fields(b, changes[1]),
                "pupe_difference": difference.pupe,
                "difference_interval": (difference.low, difference.high),
            }
        )
    else:
        first, second = _side_lines(a, changes[0]), _side_lines(b, changes[1])
        print_table(("", "A", "B"), [(label, first[label], second[label]) for label in first])
        print(f"\n{_verdict(difference)}")
    if a.interrupted or b.interrupted:
        raise typer.Exit(INTERRUPTED)


def _changed(shared: SimulationOptions, changes: list[str]) -> SimulationOptions:
    """The options of one side: each change is added to the option that its form belongs to."""
    own = shared
    for change in changes:
        target, _, value = change.partition("=")
        if not value:
            raise InputError(f"write a change as {_FORMS}; got {change!r}")
        if target == "waveform":
            own = replace(own, waveform=value)
        elif "." in target:
            own = replace(own, assignments=[*(own.assignments or ()), change])
        else:
            own = replace(own, choices=[*(own.choices or ()), change])
    return own


def _side_fields(side: Side, changes: list[str]) -> dict[str, Any]:
    cost = {"cpu_seconds_per_frame": side.cpu_seconds_per_frame}
    return {"changes": changes} | score_fields(side.score) | cost


def _side_lines(side: Side, changes: list[str]) -> dict[str, str]:
    cost = {"CPU per frame": f"{1000 * side.cpu_seconds_per_frame:.1f} ms"}
    return {"changes": "\n".join(changes) or "none"} | score_lines(side.score) | cost


def _verdict(difference: Difference) -> str:
    figures = with_interval(difference.pupe, difference.low, difference.high, "+.3g")
    if difference.low <= 0 <= difference.high:
        finding = "These frames do not tell the two apart."
    else:
        finding = f"{'B' if difference.pupe < 0 else 'A'} misses fewer messages."
    return f"PUPE of B minus A, paired by frame (95% interval): {figures}\n{finding}"
