"""`tinsic serve`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from blocks.registry.building import build_block, parse_setting
from blocks.registry.catalog import ROLES, find_block
from blocks.runtime import Block
from blocks.runtime.remote.serving import DEFAULT_ADDRESS
from blocks.runtime.remote.serving import serve as serve_block
from flowgraphs.cli.options.common import RoleOptions, flag, option
from flowgraphs.cli.output import note

_PANEL = "Listening"


def serve(
    name: Annotated[
        str,
        typer.Argument(
            metavar="BLOCK", help="A role, a name from `tinsic blocks`, or FILE.py:Class."
        ),
    ],
    roles: RoleOptions,
    bind: Annotated[
        str, option("--bind", "ADDRESS", "tcp://HOST:PORT or ipc://PATH; * picks a port.", _PANEL)
    ] = DEFAULT_ADDRESS,
    keys: Annotated[
        Path | None, option("--keys", "FOLDER", "Keys from `tinsic keygen`.", _PANEL)
    ] = None,
    insecure: Annotated[
        bool, flag("--insecure", "Allow an address other than loopback with no keys.", _PANEL)
    ] = False,
) -> None:
    """Run one block as a program of its own, for one run of a flowgraph.

    The flowgraph names it with --remote ROLE=ADDRESS, and either may start first.
    Give both the same waveform and settings.

    Example: tinsic serve decoder --bind tcp://127.0.0.1:5600
    """
    block = roles.setup([name]).build(name) if name in ROLES else _build_by_name(name, roles)
    serve_block(
        block,
        bind,
        keys=keys,
        insecure=insecure,
        on_listening=lambda address: note(f"serving {block.block_name()} at {address}"),
    )


def _build_by_name(name: str, roles: RoleOptions) -> Block:
    """A block that need not have a role, so that --set may leave the role out."""
    kind = find_block(name)
    settings = {}
    for assignment in roles.assignments or ():
        target, _, text = assignment.partition("=")
        key = target.rpartition(".")[2]
        settings[key] = parse_setting(kind, key, text)
    waveform = replace(roles, assignments=None).setup([]).waveform
    return build_block(kind, None, {"waveform": waveform}, settings)
