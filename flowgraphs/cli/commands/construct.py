"""`tinsic construct`: design a polar code and write its waveform file."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import typer

from flowgraphs.cli.options.common import Force, option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.options.waveform import Shape
from flowgraphs.cli.output import guard_outputs, note
from flowgraphs.cli.progress import progress
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.iq.atomic import write_whole
from tinsic_dsp.polar import PolarCode
from tinsic_dsp.polar.construction import WEIGHT_BIAS, design_by_approximation, design_by_simulation
from tinsic_dsp.polar.signs import split_inversions
from tinsic_dsp.waveforms.files import preset_names

_SIMULATED_EBN0_DB, _USERS, _TRIALS, _SEED = -3.0, 14, 300_000, 1  # the design of `paper`


@dataclass(frozen=True)
class CodeOptions(OptionGroup):
    """How the information positions are chosen. None means that the option was not given."""

    method: Annotated[
        Literal["monte-carlo", "gaussian"] | None,
        option(
            "--method",
            "monte-carlo|gaussian",
            "The paper's, which is the default, or the quick one.",
            "Design",
        ),
    ] = None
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
        int | None,
        option(
            "--users",
            "T",
            f"Colliding users, for monte-carlo. By default {_USERS}.",
            "Design",
            min=1,
            max=500,
        ),
    ] = None
    trials: Annotated[
        int | None,
        option(
            "--trials",
            "N",
            f"Slots simulated, for monte-carlo. By default {_TRIALS:,}.",
            "Design",
            min=1,
        ),
    ] = None
    seed: Annotated[
        int | None,
        option(
            "--seed",
            "S",
            f"Seed of monte-carlo and of the pilots' places. By default {_SEED}.",
            "Design",
            min=0,
        ),
    ] = None
    weight_bias: Annotated[
        float | None,
        option(
            "--weight-bias",
            "B",
            "For gaussian: favour heavy rows, which a list decoder gains from; 0 does not. "
            f"By default {WEIGHT_BIAS}.",
            "Design",
            min=0,
            max=10,
        ),
    ] = None

    @property
    def asks_for_a_code(self) -> bool:
        """Whether an option was given that only a new code could use."""
        return replace(self, seed=None) != CodeOptions()

    def generator(self) -> np.random.Generator:
        """A new generator in the state that the seed gives."""
        return np.random.default_rng(_SEED if self.seed is None else self.seed)

    def code_for(self, waveform: Waveform) -> PolarCode:
        """A code that can take the place of the waveform's own."""
        bias = WEIGHT_BIAS if self.weight_bias is None else self.weight_bias
        if math.isnan(bias + (self.ebn0 or 0)):
            raise InputError("--ebn0 and --weight-bias must be numbers, not nan")
        sizes = (
            waveform.code.length,
            waveform.code.payload_bits,
            waveform.polar_code("--method").crc,
        )
        signs: dict[str, Any] = {
            "preferred": waveform.sign_positions,
            "inversions": waveform.hop_inversions,
            "rate_matching": waveform.polar_code("--method").rate_matching,
        }
        if self.method == "gaussian":
            return design_by_approximation(*sizes, self.ebn0, weight_bias=bias, **signs)
        done, trials = [0], self.trials or _TRIALS
        with progress("Simulating", trials, done=lambda: done[-1]):
            return design_by_simulation(
                *sizes,
                users=self.users or _USERS,
                ebn0_db=_SIMULATED_EBN0_DB if self.ebn0 is None else self.ebn0,
                trials=trials,
                rng=self.generator(),
                on_progress=done.append,
                **signs,
            )


def construct(
    shape: Shape,
    design: CodeOptions,
    source: Annotated[
        str | None,
        option(
            "--from",
            "NAME|FILE",
            "Copy this waveform, and change only what the other options name. Its code is kept "
            "unless its sizes change or a design is asked for.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE.toml", help="Write here and not to standard output."),
    ] = None,
    force: Force = False,
) -> None:
    """Design a polar code, and write the waveform file that holds it."""
    if out is not None:
        guard_outputs(out, force=force)
    base = Waveform.load("paper" if source is None else source)
    if source is None or base.name in preset_names():
        base = replace(base, name="custom")
    if source is None and shape.slot_symbols is None:
        shape = replace(shape, slot_symbols=base.slot_symbols)
    waveform = shape.applied_to(base, design.generator())
    if source is None or waveform.code is not base.code or design.asks_for_a_code:
        waveform = replace(waveform, code=design.code_for(waveform))
    _require_known_signs(waveform)
    if out is None:
        print(waveform.to_toml(), end="")
    else:
        write_whole(out, waveform.to_toml().encode())
        note(f"wrote {out}")


def _require_known_signs(waveform: Waveform) -> None:
    code, modulation = waveform.code, waveform.modulation
    if isinstance(code, PolarCode) and not code.crc.bits and not modulation.pilots:
        if not modulation.is_real:
            raise InputError("QPSK with no CRC needs --pilots to settle the gain's phase")
        split_inversions(code, waveform.hop_inversions)
