"""docs/commands.md: every command and option, from the declarations that `--help` prints."""

import inspect
import re
from enum import Enum
from typing import Any

import typer

from blocks.registry.markdown import escaped, markdown_of, table
from flowgraphs.cli import main as cli

_INTRODUCTION = """\
# Commands

`make docs` writes this page from the commands' own help, which `tinsic COMMAND --help` prints.
[Command line](command-line.md) explains what they share.\
"""
_GENERAL = "Options"  # typer's heading for the options that have no other


def commands_page() -> str:
    """The text of the page."""
    rows = [(f"[`{name}`](#tinsic-{name})", summary) for name, summary in cli.COMMANDS.items()]
    parts = [_INTRODUCTION, table(("command", "does"), rows)]
    for name in cli.COMMANDS:
        parts += _section(name)
    return "\n\n".join(parts) + "\n"


def _section(name: str) -> list[str]:
    app = typer.Typer(add_completion=False)
    app.command()(cli._load(name))
    command = typer.main.get_command(app)
    shown: list[Any] = [given for given in command.params if not getattr(given, "hidden", False)]
    arguments = [given for given in shown if given.param_type_name == "argument"]
    panels: dict[str, list[Any]] = {"Arguments": arguments, _GENERAL: []}
    for option in shown:
        if option not in arguments:
            panels.setdefault(option.rich_help_panel or _GENERAL, []).append(option)
    usage = " ".join(["tinsic", name, "[OPTIONS]", *map(_spelling, arguments)])
    about = re.sub(r"(?m)^Example: ", "Example:\n\n    ", inspect.cleandoc(command.help or ""))
    return [
        f"## `tinsic {name}`",
        f"`{usage}`",
        markdown_of(about),
        *(
            table((heading, "default", "meaning"), map(_row, members))
            for heading, members in panels.items()
            if members
        ),
    ]


def _row(given: Any) -> tuple[str, str, str]:
    notes = [_flags_as_code(given.help or "")]
    if given.metavar is None and given.type_descriptor.is_choice:
        choices = (f"`{_plain(choice)}`" for choice in given.type_descriptor.choices)
        notes.append(f"One of {', '.join(choices)}.")
    limits = [
        f"at {word} {limit}"
        for word, limit in (("least", given.min), ("most", given.max))
        if limit is not None
    ]
    if limits:
        notes.append(f"{' and '.join(limits).capitalize()}.")
    if getattr(given, "multiple", False):
        notes.append("It may be repeated.")
    if given.envvar:
        notes.append(f"The variable `{given.envvar}` sets it too.")
    return f"`{_spelling(given)}`", _default(given), " ".join(notes)


def _spelling(given: Any) -> str:
    if given.param_type_name == "argument":
        return str(given.metavar or given.name.upper())
    flags = ", ".join([*given.opts, *given.secondary_opts])
    if given.is_flag:
        return flags
    # A bar in code cannot be written so that every renderer of tables accepts it.
    return f"{flags} {(given.metavar or given.name.upper()).replace('|', '` or `')}"


def _default(given: Any) -> str:
    if given.required:
        return "required"
    if isinstance(given.show_default, str):
        return escaped(given.show_default)
    is_unset = given.default is None or given.default is False or given.default in ("", (), [])
    return "" if is_unset or not given.show_default else f"`{_plain(given.default)}`"


def _plain(value: object) -> str:
    if isinstance(value, Enum):
        return str(value.value)
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _flags_as_code(text: str) -> str:
    return escaped(re.sub(r"(`[^`]+`)|--[a-z][\w-]*", lambda at: at[1] or f"`{at[0]}`", text))
