"""The reference of blocks, read from their declarations."""

import inspect
import logging
from collections.abc import Iterator
from dataclasses import dataclass, is_dataclass
from itertools import groupby

from blocks.registry.building import accepted_parameters
from blocks.registry.catalog import ROLES, built_in_blocks, find_block, installed_blocks
from blocks.registry.markdown import escaped, markdown_of, table
from blocks.runtime import Block
from blocks.runtime.core.parameters import Parameter
from tinsic_dsp.errors import InputError

_INTRODUCTION = """\
# Blocks

`make docs` writes this page from the blocks' declarations, and `tinsic blocks` prints the same.

`--block ROLE=NAME` chooses a block, and the waveform picks each role's default, which is the first
unless a block says otherwise.
`--set ROLE.PARAMETER=VALUE` sets a parameter. Ports read `input, truth asked for -> output`; their
types are in the [API](api.md#tinsic_dspframes). See also [Writing a block](writing-a-block.md).
"""


@dataclass(frozen=True)
class Setting:
    """A parameter in words."""

    name: str
    values: str
    default: str
    description: str


@dataclass(frozen=True)
class Entry:
    """A block in words. `choice` is what follows --block, or empty if the block has no role."""

    name: str
    module: str
    role: str | None
    choice: str
    ports: str
    description: str
    parameters: list[Setting]


def list_entries() -> list[Entry]:
    """The built-in blocks and those of installed packages, by role."""
    entries = [
        _entry(find_block(short_name, role), short_name, role)
        for role, short_names in ROLES.items()
        for short_name in short_names
    ]
    listed = {entry.name for entry in entries}
    entries += [
        _entry(kind, name) for name, kind in built_in_blocks().items() if name not in listed
    ]
    entries += _installed_entries()
    order = {role: place for place, role in enumerate(ROLES)}
    return sorted(entries, key=lambda entry: order.get(entry.role or "", len(order)))


def entries_called(name: str) -> list[Entry]:
    """The blocks with this role, short name or class name, or else the one in a user's file."""
    found = [
        entry
        for entry in list_entries()
        if name in (entry.name, entry.choice, *entry.choice.split("="))
    ]
    return found or [_entry(find_block(name), name)]


def reference_page(entries: list[Entry]) -> str:
    """The entries as Markdown."""
    parts = [_INTRODUCTION]
    for role, group in groupby(entries, key=lambda entry: entry.role):
        parts.append(f"## Role `{role}`\n" if role else "## Blocks with no role\n")
        parts += map(_section, group)
    return "\n".join(parts)


def _installed_entries() -> Iterator[Entry]:
    for name in installed_blocks():
        try:
            yield _entry(find_block(name), name)
        except InputError as error:
            logging.getLogger(__name__).warning(
                "the installed block %s is left out: %s", name, error
            )


def _entry(kind: type[Block], name: str, role: str | None = None) -> Entry:
    role = role or kind.role
    return Entry(
        name=kind.__name__,
        module=kind.__module__,
        role=role,
        choice=f"{role}={name}" if role else "",
        ports=str(kind.declared_ports()),
        description=inspect.cleandoc(kind.__doc__ or ""),
        parameters=[_setting(declared) for declared in accepted_parameters(kind).values()],
    )


def _setting(declared: Parameter) -> Setting:
    default = declared.default
    shown = f"{type(default).__name__}()" if is_dataclass(default) else str(default)
    shown = shown.lower() if default is None or isinstance(default, bool) else shown
    return Setting(
        declared.name,
        declared.expectation,
        "required" if declared.required else shown,
        declared.doc,
    )


def _section(entry: Entry) -> str:
    choice = f" · `--block {entry.choice}`" if entry.choice else ""
    home = "blocks" if entry.module.startswith("blocks.") else entry.module
    parts = [
        f"### {entry.name}",
        f"`{entry.ports}` · `{home}.{entry.name}`{choice}",
        markdown_of(entry.description),
    ]
    if entry.parameters:
        rows = [
            (f"`{p.name}`", *map(escaped, (p.values, p.default, p.description)))
            for p in entry.parameters
        ]
        parts.append(table(("parameter", "values", "default", "meaning"), rows))
    return "\n\n".join(parts) + "\n"
