"""`tinsic bounds`."""

import math
from dataclasses import replace
from typing import Annotated, Any

import typer

from flowgraphs.cli.options.number_lists import parse_counts
from flowgraphs.cli.output import print_json, print_table
from tinsic_dsp.bounds import AlohaBound, Form, System, converse_db, hopping_converse_db, tin_db
from tinsic_dsp.bounds.achievability import JOINT_MAX_USERS, Requirement
from tinsic_dsp.errors import InputError

_HEADINGS = {
    "users": "users",
    "slot_symbols": "slot",
    "achievability_db": "achievability",
    "strict_achievability_db": "with p0",
    "backoff_db": "P over P'",
    "converse_db": "converse",
    "hopping_converse_db": "with hopping",
    "tin_db": "plain TIN",
}


# The shared options are not used here, because importing them would take longer than the bounds.
def bounds(
    users: Annotated[
        str, typer.Option(metavar="LIST", help="Active users, such as 1,100,300 or 50:600:50.")
    ] = "1,100:600:100",
    target_pupe: Annotated[float, typer.Option(metavar="P", help="PUPE to reach.")] = System.pupe,
    max_users: Annotated[
        int | None,
        typer.Option(
            metavar="T",
            help=f"Users that the decoder attempts in a slot: {AlohaBound.max_users}, "
            f"or {JOINT_MAX_USERS} for the form fbl.",
            min=1,
        ),
    ] = None,
    form: Annotated[Form, typer.Option(help="Which achievability bound.")] = Form.CORRECTED,
    slot_symbols: Annotated[
        str | None,
        typer.Option(metavar="N|best", help="Slot length, or the best one for each load."),
    ] = None,
    waveform: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="Take payload, slot and frame sizes from this."),
    ] = None,
    hops: Annotated[
        int | None,
        typer.Option(
            metavar="H", help="Fades per codeword in the converse with hopping; else any.", min=1
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", metavar="", help="Print the result as JSON.")
    ] = False,
) -> None:
    """Compute the Eb/N0, in dB, that bounds give for a target PUPE with one antenna.

    Achievability is for a limit on the mean energy. "With p0" holds every codeword to
    the limit, at the best P'. "none", or null in JSON, means that a bound gives no value.
    """
    loads = parse_counts(users, "--users")
    system = replace(_sizes_of(waveform) if waveform else System(), pupe=target_pupe)
    if slot_symbols not in (None, "best"):
        if not slot_symbols.isdecimal():
            raise InputError(f"--slot-symbols takes a whole number or best, not {slot_symbols!r}")
        system = replace(system, slot_symbols=int(slot_symbols), slot_limit=None)
    bound = AlohaBound(system, max_users or AlohaBound.max_users, form)
    required = bound.required_with_best_slot if slot_symbols == "best" else bound.required
    records = [_record(load, required(load), system, hops) for load in loads]
    if as_json:
        print_json(records)
    else:
        rows = ([_cell(record[key]) for key in _HEADINGS] for record in records)
        print_table(list(_HEADINGS.values()), rows)


def _sizes_of(name: str) -> System:
    from tinsic_dsp import Waveform

    waveform = Waveform.load(name)
    sizes = waveform.payload_bits, waveform.frame_symbols, waveform.slot_symbols
    return System(*sizes, slot_limit=waveform.slots)


def _record(users: int, need: Requirement, system: System, hops: int | None) -> dict[str, Any]:
    decibels = {
        "achievability_db": need.ebn0_db,
        "strict_achievability_db": need.strict_ebn0_db,
        "backoff_db": need.backoff_db,
        "converse_db": converse_db(users, system),
        "hopping_converse_db": hopping_converse_db(users, system, hops),
        "tin_db": tin_db(users, system),
    }
    rounded = {key: round(value, 3) for key, value in decibels.items()}
    return {"users": users, **rounded, "slot_symbols": need.slot_symbols}


def _cell(value: float) -> str:
    if isinstance(value, int):
        return str(value)
    return f"{value:.2f} dB" if math.isfinite(value) else "none"
