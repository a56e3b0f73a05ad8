"""`tinsic design`: find a waveform for a load, and write its file."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from flowgraphs import design as designs
from flowgraphs.cli.options.common import Force, Json, option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.options.running import Workers
from flowgraphs.cli.output import guard_outputs, note, print_json, print_record
from flowgraphs.cli.progress import progress
from flowgraphs.cli.scores import score_fields, with_interval
from flowgraphs.design import Design, Goal
from tinsic_dsp.iq.atomic import write_whole

_GOAL, _SEARCH = "Goal", "Search"


@dataclass(frozen=True)
class GoalOptions(OptionGroup):
    """Say what the waveform must carry, and within which limits."""

    users: Annotated[int, option("--users", "K", "Active users in each frame.", _GOAL)]
    target_pupe: Annotated[float, option("--target-pupe", "P", "PUPE to reach.", _GOAL)] = (
        Goal.target_pupe
    )
    false_alarm_rate: Annotated[
        float, option("--false-alarm-rate", "P", "Most false alarms per message sent.", _GOAL)
    ] = Goal.false_alarm_rate
    payload_bits: Annotated[int, option("--payload-bits", "N", "Bits of a message.", _GOAL)] = (
        Goal.payload_bits
    )
    frame_symbols: Annotated[int, option("--frame-symbols", "N", "Symbols of a frame.", _GOAL)] = (
        Goal.frame_symbols
    )
    fade_symbols: Annotated[
        int, option("--fade-symbols", "N", "Symbols for which a user's gain stays the same.", _GOAL)
    ] = Goal.fade_symbols
    peak_db: Annotated[
        float | None,
        option(
            "--peak-db", "DB", "Limit on the highest power over the mean; 0 gives one level.", _GOAL
        ),
    ] = None
    max_hops: Annotated[
        int, option("--max-hops", "H", "Most hops. Fewer make the receiver faster.", _GOAL)
    ] = Goal.max_hops


def design(
    goal: GoalOptions,
    out: Annotated[
        Path | None, option("--out", "FILE.toml", "The file to write. By default design-K.toml.")
    ] = None,
    name: Annotated[
        str | None, option("--name", "TEXT", "The waveform's name. By default design-K.")
    ] = None,
    seed: Annotated[int, option("--seed", "S", "Seed of every random draw.", _SEARCH, min=0)] = 0,
    effort: Annotated[
        float, option("--effort", "X", "Scale the length of the runs, and so the time.", _SEARCH)
    ] = 1.0,
    workers: Workers = None,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Find the hops, slots, code, CRC and power levels that need the least energy for a load.

    A model ranks the designs, and the real receiver confirms the best, with one antenna.
    """
    wanted = Goal(**vars(goal))
    out = out or Path(f"design-{wanted.users}.toml")
    guard_outputs(out, force=force)
    found = designs.design(
        wanted, name=name, seed=seed, effort=effort, workers=workers, progress=progress
    )
    write_whole(out, found.to_toml().encode())
    note(f"wrote {out}")
    if as_json:
        print_json(_fields(found))
    else:
        print_record(_lines(found))


def _fields(found: Design) -> dict[str, Any]:
    waveform, run = found.waveform, found.confirmation
    return asdict(found.goal) | {
        "ebn0_db": found.ebn0_db,
        "ebn0_interval": found.ebn0_interval,
        "model_ebn0_db": found.model_db,
        "slots": waveform.slots,
        "slot_symbols": waveform.slot_symbols,
        "hops": waveform.hops,
        "crc_bits": waveform.polar_code("design").crc.bits,
        "powers": found.levels.powers,
        "probabilities": found.levels.probabilities,
        "peak_over_mean_db": found.levels.peak_db,
        "confirmation": {"ebn0_db": run.ebn0_db, "seed": run.seed, **score_fields(run.score)},
    }


def _lines(found: Design) -> dict[str, object]:
    waveform, levels, run = found.waveform, found.levels, found.confirmation
    pairs = zip(levels.powers, levels.probabilities, strict=True)
    return {
        "slots": f"{waveform.slots} of {waveform.slot_symbols} symbols",
        "hops": waveform.hops,
        "CRC bits": waveform.polar_code("design").crc.bits,
        "power levels": ", ".join(f"{power:g} ({100 * chance:g}%)" for power, chance in pairs),
        "peak over mean": f"{levels.peak_db:.1f} dB",
        "measured at": f"{run.ebn0_db:.2f} dB, with seed {run.seed}",
        "sent": f"{run.score.sent:,}",
        "false alarms": f"{run.score.false_alarms:,}",
        "PUPE (95% interval)": with_interval(run.score.pupe, *run.score.pupe_interval()),
        f"Eb/N0 for PUPE {found.goal.target_pupe:g} (95% interval)": (
            f"{with_interval(found.ebn0_db, *found.ebn0_interval, style='.2f')} dB"
        ),
    }
