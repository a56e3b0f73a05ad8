"""The options that mean the same in every command."""

import logging
import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from blocks.registry.building import accepted_parameters
from blocks.runtime.core.loading import load_module
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.options.hertz import hertz_option
from flowgraphs.roles import RECEIVER_ROLES, SENDER_ROLES, Setup
from flowgraphs.scenario import Scenario
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.byte_messages import PayloadFormat
from tinsic_dsp.iq.recording import Metadata
from tinsic_dsp.iq.trust import overruled
from tinsic_dsp.layout import MAX_ANTENNAS
from tinsic_dsp.payloads import MAX_FILE_BYTES
from tinsic_dsp.spread import SYMBOL_RATE, Spread
from tinsic_dsp.text import read_text

DEFAULT_WAVEFORM = "paper"
_OFFSETS = "Users' own offsets"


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
    carrier_spread: Annotated[
        float | None,
        hertz_option(
            "--carrier-spread",
            "Each user lies within ± this of the common carrier.",
            _OFFSETS,
            "not negative",
        ),
    ] = None
    delay_spread: Annotated[
        float | None,
        option("--delay-spread", "SYMBOLS", "Each user lies within ± this of its slot.", _OFFSETS),
    ] = None

    def setup(
        self,
        roles: Sequence[str] = SENDER_ROLES + RECEIVER_ROLES,
        carried: Waveform | None = None,
        symbol_rate: float | None = None,
    ) -> Setup:
        """The set-up of a command with these `roles`, whose input may carry a waveform."""
        if self.waveform is not None or carried is None:
            carried = Waveform.load(DEFAULT_WAVEFORM if self.waveform is None else self.waveform)
        symbol_rate = symbol_rate or getattr(self, "symbol_rate", SYMBOL_RATE)
        spread = Spread(self.carrier_spread or 0.0, self.delay_spread or 0.0, symbol_rate)
        return Setup.parse(carried, self.choices or (), self.assignments or (), roles, spread)

    def for_recording(self, roles: Sequence[str], stated: Metadata) -> tuple[Setup, Metadata]:
        """The set-up that decodes a recording, and its metadata with the spreads in use."""
        given = Metadata(carrier_spread=self.carrier_spread, delay_spread=self.delay_spread)
        used = overruled(stated, given)
        filled = replace(self, carrier_spread=used.carrier_spread, delay_spread=used.delay_spread)
        return filled.setup(roles, used.waveform, used.symbol_rate), used


@dataclass(frozen=True)
class SimulationOptions(RoleOptions):
    """The same for a command with no recording, which must be told what a hertz amounts to."""

    symbol_rate: Annotated[
        float, hertz_option("--symbol-rate", "Symbols per second.", _OFFSETS, "positive")
    ] = SYMBOL_RATE


AsText = Annotated[bool, flag("--text", "Payloads hold UTF-8 text.", "Traffic")]
AsBytes = Annotated[bool, flag("--bytes", "Payloads hold any bytes, written in hex.", "Traffic")]


def payload_format(as_text: bool, as_bytes: bool) -> PayloadFormat:
    """What --text and --bytes ask for."""
    if as_text and as_bytes:
        raise InputError("give either --text or --bytes")
    return "text" if as_text else "bytes" if as_bytes else "hex"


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
    seed: Annotated[
        int | None,
        option(
            "--seed",
            "S",
            "Seed of every random draw. By default 0, or with --payloads a digest of that file.",
            "Traffic",
            min=0,
        ),
    ] = None
    antennas: Antennas = Scenario.antennas
    payloads: Annotated[
        Path | None,
        option(
            "--payloads",
            "FILE",
            "Send these payloads once, one per line in hex. At most --users times --frames fit.",
            "Traffic",
        ),
    ] = None
    as_text: AsText = False
    as_bytes: AsBytes = False

    def scenario(self, *setups: Setup) -> Scenario:
        """The traffic, with a warning for each part of it that one of `setups` would ignore."""
        if not math.isfinite(self.ebn0):
            raise InputError(f"--ebn0 must be a finite number of decibels, not {self.ebn0}")
        form = payload_format(self.as_text, self.as_bytes)
        if form != "hex" and self.payloads is None:
            raise InputError(f"--{form} says what the lines of a file hold; add --payloads FILE")
        traffic = self.users, self.ebn0, self.frames, self._seed(), self.antennas
        scenario = Scenario(*traffic, payload_file=self.payloads, payload_format=form)
        for setup in setups:
            _warn_of_ignored(scenario, setup)
        return scenario

    def _seed(self) -> int:
        """Devices that are made one by one, each with its own file, must not all pick one slot."""
        if self.seed is not None or not (self.payloads and self.payloads.is_file()):
            return self.seed or Scenario.seed
        return zlib.crc32(read_text(self.payloads, MAX_FILE_BYTES).encode())


def _warn_of_ignored(scenario: Scenario, setup: Setup) -> None:
    for role, offered in scenario.offers.items():
        kind = setup.block_class(role)
        for name, value in offered.items():
            if value != getattr(Scenario, name) and name not in accepted_parameters(kind):
                logging.getLogger(__name__).warning(
                    "%s has no parameter %s, so it ignores the value %s", kind.__name__, name, value
                )
