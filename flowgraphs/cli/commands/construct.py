"""`tinsic construct`: design a polar code and write its waveform file."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import typer

from flowgraphs.cli.options.common import Force, option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.output import guard_outputs, note
from flowgraphs.cli.progress import progress
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.polar import Crc, PolarCode
from tinsic_dsp.polar.construction import WEIGHT_BIAS, design_by_approximation, design_by_simulation

_SIMULATED_EBN0_DB = -3.0


@dataclass(frozen=True)
class Shape(OptionGroup):
    """All of a waveform but its information positions."""

    name: Annotated[str, option("--name", "NAME", "The waveform's name.", "Waveform")] = "custom"
    payload_bits: Annotated[
        int, option("--payload-bits", "K", "Bits in a message.", "Waveform", min=1)
    ] = 100
    slot_symbols: Annotated[
        int, option("--slot-symbols", "N", "A power of two from 32 to 4096.", "Waveform")
    ] = 512
    frame_symbols: Annotated[
        int, option("--frame-symbols", "N", "Symbols in a frame.", "Waveform", min=1)
    ] = 30_000
    slots: Annotated[
        int | None, option("--slots", "V", "By default, as many as fit.", "Waveform", min=1)
    ] = None
    crc: Annotated[
        str,
        option("--crc", "CRC", "crc11, crc16, crc21, or BITS:POLYNOMIAL as 8:0x2F.", "Waveform"),
    ] = "crc21"
    hops: Annotated[int, option("--hops", "H", "Fades that a codeword spans.", "Waveform")] = 1
    slot_choice: Annotated[
        Literal["random", "hash"],
        option("--slot-choice", "random|hash", "How a user picks its slot.", "Waveform"),
    ] = "random"
    power_levels: Annotated[
        str, option("--power-levels", "P,P,…", "Equally likely relative powers.", "Waveform")
    ] = "1"

    def waveform(self) -> Waveform:
        """A waveform of this shape, with a code from the quick design."""
        code = design_by_approximation(self.slot_symbols, self.payload_bits, _parse_crc(self.crc))
        slots = self.slots or max(1, self.frame_symbols // self.slot_symbols)
        levels = _parse_levels(self.power_levels)
        return Waveform(
            self.name, code, slots, self.frame_symbols, self.hops, self.slot_choice, levels
        )


@dataclass(frozen=True)
class Design(OptionGroup):
    """How the information positions are chosen."""

    method: Annotated[
        Literal["monte-carlo", "gaussian"],
        option("--method", "monte-carlo|gaussian", "The paper's, or the quick one.", "Design"),
    ] = "monte-carlo"
    ebn0: Annotated[
        float | None,
        option(
            "--ebn0",
            "DB",
            f"Design Eb/N0. By default {_SIMULATED_EBN0_DB:g} for monte-carlo, where it is the "
            "mean of all users, and just over the Shannon limit for gaussian.",
            "Design",
            min=-30,
            max=60,
        ),
    ] = None
    users: Annotated[
        int, option("--users", "T", "Colliding users, for monte-carlo.", "Design", min=1, max=500)
    ] = 14
    trials: Annotated[
        int, option("--trials", "N", "Slots simulated, for monte-carlo.", "Design", min=1)
    ] = 300_000
    seed: Annotated[int, option("--seed", "S", "Seed, for monte-carlo.", "Design", min=0)] = 1
    weight_bias: Annotated[
        float,
        option(
            "--weight-bias",
            "B",
            "For gaussian: favour heavy rows, which a list decoder gains from; 0 does not.",
            "Design",
            min=0,
            max=10,
        ),
    ] = WEIGHT_BIAS

    def code_for(self, waveform: Waveform) -> PolarCode:
        """A code that can take the place of the waveform's own."""
        if math.isnan(self.weight_bias + (self.ebn0 or 0)):
            raise InputError("--ebn0 and --weight-bias must be numbers, not nan")
        sizes = (waveform.slot_symbols, waveform.payload_bits, waveform.polar_code("construct").crc)
        preferred = waveform.sign_positions
        if self.method == "gaussian":
            return design_by_approximation(
                *sizes, self.ebn0, weight_bias=self.weight_bias, preferred=preferred
            )
        done = [0]
        with progress("Simulating", self.trials, done=lambda: done[-1]):
            return design_by_simulation(
                *sizes,
                users=self.users,
                ebn0_db=_SIMULATED_EBN0_DB if self.ebn0 is None else self.ebn0,
                trials=self.trials,
                rng=np.random.default_rng(self.seed),
                preferred=preferred,
                on_progress=done.append,
            )


def construct(
    shape: Shape,
    design: Design,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE.toml", help="Write here and not to standard output."),
    ] = None,
    force: Force = False,
) -> None:
    """Design a polar code, and write the waveform file that holds it."""
    if out is not None:
        guard_outputs(out, force=force)
    waveform = shape.waveform()
    text = replace(waveform, code=design.code_for(waveform)).to_toml()
    if out is None:
        print(text, end="")
    else:
        out.write_text(text, encoding="utf-8")
        note(f"wrote {out}")


def _parse_crc(text: str) -> Crc:
    if ":" not in text:
        return Crc.named(text)
    try:
        bits, polynomial = (int(part, 0) for part in text.split(":"))
    except ValueError:
        raise InputError(f"--crc {text!r} is not BITS:POLYNOMIAL, such as 8:0x2F") from None
    return Crc.of_polynomial(bits, polynomial)


def _parse_levels(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"--power-levels {text!r} is not a list of numbers, such as 1,8") from None
