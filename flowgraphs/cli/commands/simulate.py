"""`tinsic simulate`."""

from pathlib import Path
from typing import Annotated, Any

from flowgraphs.cli.options.common import Force, Json, SimulationOptions, TrafficOptions, option
from flowgraphs.cli.options.running import RunOptions
from flowgraphs.cli.output import guard_outputs, note, print_json, print_record, print_table
from flowgraphs.cli.scores import score_fields, score_lines
from flowgraphs.simulate import wire
from flowgraphs.tables import Table
from tinsic_dsp import InputError
from tinsic_dsp.iq.atomic import write_whole

_STANDARD_OUTPUT = Path("-")

Fates = Annotated[
    list[Path] | None,
    option(
        "--fates",
        "FILE",
        "Show what became of each user: a .csv table, a .png, .pdf or .svg picture, or - to print.",
    ),
]


def simulate(
    traffic: TrafficOptions,
    roles: SimulationOptions,
    run: RunOptions,
    fates: Fates = None,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Send random messages through the channel and the receiver, and count the errors.

    Example: tinsic simulate --users 300 --ebn0 10.2 --frames 20
    """
    setup = roles.setup()
    scenario = traffic.scenario(setup).overridden_by(setup.settings)
    files = [path for path in fates or () if path != _STANDARD_OUTPUT]
    for path in files:
        if path.suffix.lower() not in (".csv", ".png", ".pdf", ".svg"):
            raise InputError(f"cannot write fates to {path}; end it in .csv, .png, .pdf or .svg")
    guard_outputs(*files, force=force)
    rows: list[dict[str, Any]] = []
    if fates:
        from flowgraphs.fates import wire_fates

        graph, scorer, recorder = wire_fates(setup, scenario)
        rows = recorder.rows
    else:
        graph, scorer = wire(setup, scenario)
    report = run.execute(
        graph,
        force=force,
        total=scenario.frames,
        done=lambda: scorer.score.frames,
        waveform=setup.waveform,
    )
    conditions = {
        "waveform": setup.waveform.name,
        "users": scenario.users,
        "ebn0_db": scenario.ebn0_db,
        "antennas": scenario.antennas,
        "seed": scenario.seed,
    }
    table, is_printed = Table(rows), _STANDARD_OUTPUT in (fates or ())
    if as_json:
        print_json(
            conditions | score_fields(scorer.score) | ({"fates": rows} if is_printed else {})
        )
    else:
        if is_printed and rows:
            print_table(list(rows[0]), table.cells())
            print()
        print_record(conditions | score_lines(scorer.score))
    for path in sorted(files, key=lambda path: path.suffix.lower() != ".csv"):  # a picture may fail
        _write_fates(table, path)
    run.conclude(report)


def _write_fates(table: Table, path: Path) -> None:
    from flowgraphs.plotting.fates import plot_fates

    if path.suffix.lower() == ".csv":
        write_whole(path, table.to_csv().encode())
    else:
        plot_fates(table, out=path)
    note(f"wrote {path}")
