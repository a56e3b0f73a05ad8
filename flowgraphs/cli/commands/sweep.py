"""`tinsic sweep`."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from flowgraphs.cli.exits import INTERRUPTED
from flowgraphs.cli.options.common import Antennas, Json, Seed, SimulationOptions, flag, option
from flowgraphs.cli.options.sweep import PointOptions, WorkerOptions
from flowgraphs.cli.output import guard_outputs, print_json, print_table
from flowgraphs.cli.progress import progress
from flowgraphs.experiments import sweeping

# A table has a column for each end of an interval, and the command prints the two as one.
_INTERVALS = {"pupe_low": "pupe_interval", "low_db": "ebn0_interval_db"}
_UPPER_ENDS = {"pupe_low": "pupe_high", "low_db": "high_db"}


def sweep(
    points: PointOptions,
    roles: SimulationOptions,
    place: WorkerOptions,
    seed: Seed = 0,
    antennas: Antennas = 1,
    out: Annotated[
        Path | None, option("--out", "FILE.csv", "Add the counts to this file, and resume from it.")
    ] = None,
    label: Annotated[str | None, option("--label", "TEXT", "The curves' name in plots.")] = None,
    force: Annotated[bool, flag("--force", "Empty the file first, and so begin again.")] = False,
    as_json: Json = False,
) -> None:
    """Measure error rates over users and Eb/N0, or search for the Eb/N0 that a PUPE needs.

    With --out, a sweep that was stopped in any way resumes when it is run again.
    """
    if out:
        guard_outputs(out, force=True)
    table = sweeping.sweep(
        roles.setup(),
        **points.arguments(),
        **asdict(place),
        seed=seed,
        antennas=antennas,
        out=out,
        label=label,
        force=force,
        progress=progress,
    )
    _print(list(map(_with_intervals, table)), as_json)
    if table.interrupted:
        raise typer.Exit(INTERRUPTED)


def _with_intervals(row: dict[str, Any]) -> dict[str, Any]:
    return {
        _INTERVALS.get(key, key): (value, row[_UPPER_ENDS[key]]) if key in _INTERVALS else value
        for key, value in row.items()
        if key not in _UPPER_ENDS.values()
    }


def _print(records: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        print_json(records)
    elif records:
        headers = [_heading(key) for key in records[0]]
        print_table(headers, ([_cell(value) for value in record.values()] for record in records))


def _heading(key: str) -> str:
    special = {"ebn0_db": "Eb/N0 (dB)", "pupe": "PUPE"}
    return "95% interval" if "interval" in key else special.get(key, key.replace("_", " "))


def _cell(value: Any) -> str:
    if isinstance(value, tuple):
        return " to ".join(map(_cell, value))
    if isinstance(value, int):
        return str(value)
    return f"{value:.4g}" if math.isfinite(value) else "none"
