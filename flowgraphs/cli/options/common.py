"""The options that mean the same in every command."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from blocks.registry.building import accepted_parameters
from blocks.runtime.core.loading import load_module
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.roles import RECEIVER_ROLES, SENDER_ROLES, Setup
from flowgraphs.scenario import Scenario
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.layout import MAX_ANTENNAS

DEFAULT_WAVEFORM = "paper"


def option(name: str, metavar: str, text: str, panel: str | None = None, **more: Any) -> Any:
    """A typer option that takes a value, listed in the help under the heading `panel`."""
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel, **more)


def flag(name: str, text: str, panel: str | None = None) -> Any:
    """A typer option that takes no value."""
    return option(name, "", text, panel)


Json = Annotated[bool, flag("--json", "Print the result as JSON.")]
Force = Annotated[bool, flag("--force", "Overwrite output files that exist.")]
Seed = Annotated[int, option("--seed", "S", "Seed of every random draw.", "Traffic", min=0)]
Antennas = Annotated[
    int, option("--antennas", "M", "Receive antennas.", "Traffic", min=1, max=MAX_ANTENNAS)
]
WaveformName = Annotated[
    str | None,
    option(
        "--waveform",
        "NAME|FILE",
        f"A preset or a TOML file. By default the recording's own, or else {DEFAULT_WAVEFORM}.",
        "Blocks",
    ),
]


def _load_plugins(files: list[str] | None) -> list[str] | None:
    for file in files or ():
        load_module(file)
    return files


@dataclass(frozen=True)
class RoleOptions(OptionGroup):
    """Choose the waveform, swap blocks and set their parameters."""

    waveform: WaveformName = None
    choices: Annotated[
        list[str] | None,
        option(
            "--block",
            "ROLE=BLOCK",
            "Fill a role with another block: a name from `tinsic blocks`, or FILE.py:Class.",
            "Blocks",
        ),
    ] = None
    assignments: Annotated[
        list[str] | None,
        option(
            "--set",
            "ROLE.PARAMETER=VALUE",
            "Set a block's parameter, such as decoder.list_size=8.",
            "Blocks",
        ),
    ] = None
    plugins: Annotated[
        list[str] | None,
        option(
            "--plugin",
            "FILE.py",
            "Run this file first, so that waveforms can name the codes that it registers.",
            "Blocks",
            envvar="TINSIC_PLUGINS",
            callback=_load_plugins,  # before a recording, which may name such a code, is opened
        ),
    ] = None

    def setup(
        self, roles: Sequence[str] = SENDER_ROLES + RECEIVER_ROLES, carried: Waveform | None = None
    ) -> Setup:
        """The set-up of a command with these `roles`, whose input may carry a waveform."""
        if self.waveform is not None or carried is None:
            carried = Waveform.load(DEFAULT_WAVEFORM if self.waveform is None else self.waveform)
        return Setup.parse(carried, self.choices or (), self.assignments or (), roles)


@dataclass(frozen=True)
class TrafficOptions(OptionGroup):
    """Say who sends, how strongly and for how long."""

    users: Annotated[
        int, option("--users", "N", "Active users in each frame.", "Traffic", min=0)
    ] = Scenario.users
    ebn0: Annotated[
        float, option("--ebn0", "DB", "Mean energy per payload bit over N0, in dB.", "Traffic")
    ] = Scenario.ebn0_db
    frames: Annotated[int, option("--frames", "F", "Frames to send.", "Traffic", min=1)] = (
        Scenario.frames
    )
    seed: Seed = Scenario.seed
    antennas: Antennas = Scenario.antennas
    payloads: Annotated[
        Path | None,
        option("--payloads", "FILE", "Send these payloads, one a line in hex.", "Traffic"),
    ] = None

    def scenario(self, *setups: Setup) -> Scenario:
        """The traffic, with a warning for each part of it that one of `setups` would ignore."""
        if not math.isfinite(self.ebn0):
            raise InputError(f"--ebn0 must be a finite number of decibels, not {self.ebn0}")
        scenario = Scenario(
            self.users, self.ebn0, self.frames, self.seed, self.antennas, payload_file=self.payloads
        )
        for setup in setups:
            _warn_of_ignored(scenario, setup)
        return scenario


def _warn_of_ignored(scenario: Scenario, setup: Setup) -> None:
    for role, offered in scenario.offers.items():
        kind = setup.block_class(role)
        for name, value in offered.items():
            if value != getattr(Scenario, name) and name not in accepted_parameters(kind):
                logging.getLogger(__name__).warning(
                    "%s has no parameter %s, so it ignores the value %s", kind.__name__, name, value
                )
