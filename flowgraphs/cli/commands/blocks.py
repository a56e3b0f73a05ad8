"""`tinsic blocks`."""

from typing import Annotated

import typer

from blocks.registry.reference import Entry, entries_called, list_entries, reference_page
from flowgraphs.cli.options.common import Json, flag
from flowgraphs.cli.output import print_json, print_table


def blocks(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A role, a short name, a class or FILE.py:Class."),
    ] = None,
    as_json: Json = False,
    markdown: Annotated[bool, flag("--markdown", "Print the reference page.")] = False,
) -> None:
    """List the blocks with their ports and parameters, or describe some of them in full.

    Example: tinsic blocks decoder
    """
    entries = list_entries() if name is None else entries_called(name)
    if as_json:
        print_json(entries)
    elif markdown:
        print(reference_page(entries), end="")
    elif name is None:
        print_table(("--block", "class", "ports", "parameters"), map(_overview, entries))
        print("\nThe first block of a role is its default. `tinsic blocks NAME` tells more.")
    else:
        for entry in entries:
            _describe(entry)


def _overview(entry: Entry) -> tuple[str, ...]:
    settings = ", ".join(setting.name for setting in entry.parameters if setting.name != "waveform")
    return entry.choice, entry.name, entry.ports, settings


def _describe(entry: Entry) -> None:
    choice = f" (--block {entry.choice})" if entry.choice else ""
    print(f"{entry.name}{choice}\n{entry.ports}\n\n{entry.description}\n")
    if entry.parameters:
        rows = [(p.name, p.values, p.default, p.description) for p in entry.parameters]
        print_table(("parameter", "values", "default", "meaning"), rows)
        print()
