"""`tinsic mix`."""

import logging
import math
import re
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from flowgraphs.cli.options.common import Force, Json, Seed, option
from flowgraphs.cli.options.recording import PANEL, SampleRate
from flowgraphs.cli.options.writing import Format, check_output, print_written
from tinsic_dsp import InputError, mixing
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frontend.windowing.cutting import ANY_CRYSTAL
from tinsic_dsp.iq import Metadata, Recording, RecordingWriter, open_recording
from tinsic_dsp.iq.atomic import overwriting
from tinsic_dsp.iq.formats.raw import STANDARD_STREAM
from tinsic_dsp.units import parse_hertz

log = logging.getLogger(__name__)

_PANEL = "For each file, between commas; or one value for all"
_LARGEST_DB = 200


def mix(
    name: Annotated[
        str, typer.Argument(metavar="OUT", help="A recording's name, or - for a pipe.")
    ],
    inputs: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The recordings to add.")],
    at: Annotated[str, option("--at", "SECONDS", "When it begins.", _PANEL)] = "0",
    gain: Annotated[str, option("--gain", "DB", "Its gain.", _PANEL)] = "0",
    offset: Annotated[str, option("--offset", "HZ", "Its carrier offset.", _PANEL)] = "0",
    noise: Annotated[
        float | None, option("--noise", "DB", "Add white noise of this power per sample.")
    ] = None,
    seed: Seed = 0,
    sample_format: Format = None,
    sample_rate: SampleRate = None,
    full_scale: Annotated[
        float | None,
        option(
            "--full-scale", "A", "The amplitude to store as the largest value.", PANEL, min=1e-30
        ),
    ] = None,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Add recordings, each at its own time, gain and carrier offset.

    The output has the highest of their sample rates, unless --sample-rate gives one. That option
    also serves for a file that states none. Its centre frequency is the first that a file states.

    Example: tinsic mix air a.cs16 b.cs16 --at 0.010,0.012 --gain 0,-6 --offset 900,-1.5k
    """
    recordings = list(map(_open, inputs))
    rates = [_rate_of(recording, sample_rate) for recording in recordings]
    times, gains = _each(at, "--at", len(inputs)), _each(gain, "--gain", len(inputs))
    centres = [recording.metadata.frequency for recording in recordings]
    centre = next((hertz for hertz in centres if hertz), None)
    offsets = [
        moved + (own - centre if own and centre else 0)
        for moved, own in zip(_each(offset, "--offset", len(inputs)), centres, strict=True)
    ]
    if not all(abs(level) <= _LARGEST_DB for level in (*gains, noise or 0)):
        raise InputError(f"--gain and --noise must lie within ±{_LARGEST_DB} dB")
    rate, amplitudes = sample_rate or max(rates), (10 ** (level / 20) for level in gains)
    pieces = mixing.mix(
        list(map(mixing.Ingredient, recordings, rates, times, amplitudes, offsets)), rate
    )
    files = check_output(name, sample_format, force, [x for r in recordings for x in r.files])
    metadata = replace(_shared(recordings, rate, offsets), frequency=centre)
    channels, rng = recordings[0].channels, np.random.default_rng(seed)
    with (
        overwriting(*files),
        RecordingWriter(name, metadata, sample_format, channels, force, full_scale) as writer,
    ):
        for piece in pieces:
            hiss = 0 if noise is None else 10 ** (noise / 20) * complex_normal(rng, piece.shape)
            writer.write(piece + hiss)
    print_written(
        {"recordings": len(inputs), "seconds": writer.length / rate}, name, files, as_json
    )


def _open(path: Path) -> Recording:
    """Here --format is the output's and there is no --dataset, so the advice has to differ."""
    if str(path) == STANDARD_STREAM:
        raise InputError("mix does not read standard input; save the samples to a file")
    try:
        return open_recording(path)
    except InputError as error:
        text = re.sub("`format` (?=c)", "a name that ends in .", str(error))
        text = text.replace("`format`", "it an ending such as .cs16")
        text = text.replace("choose one of these with `dataset`", "save one in a file of its own")
        raise InputError(text) from None


def _rate_of(recording: Recording, given: float | None) -> float:
    if rate := recording.metadata.sample_rate or given:
        return rate
    raise InputError(f"{recording.name} does not state its sample rate; add --sample-rate HZ")


def _each(text: str, flag: str, count: int) -> list[float]:
    try:
        values = list(map(parse_hertz if flag == "--offset" else float, text.split(",")))
    except ValueError:
        values = [math.nan]
    if not all(map(math.isfinite, values)):
        raise InputError(f"{flag} takes numbers between commas; got {text!r}")
    if len(values) not in (1, count):
        raise InputError(f"{flag} has {len(values)} values for {count} files; give one for each")
    return values * (count // len(values))


def _shared(recordings: list[Recording], rate: float, offsets: list[float]) -> Metadata:
    """What the recordings that state a value agree on, and the spread that the offsets add."""
    agreed = {}
    for field in fields(Metadata):
        stated = {getattr(recording.metadata, field.name) for recording in recordings} - {None}
        if len(stated) == 1:
            agreed[field.name] = stated.pop()
        elif stated and field.name in ("symbol_rate", "rolloff", "waveform"):
            log.warning(
                "the files differ in %s, so the output states none", field.name.replace("_", " ")
            )
    mixed = replace(Metadata(**agreed), sample_rate=rate, aligned=False, start_time=None)
    return replace(mixed, carrier_spread=_spread(mixed, recordings, offsets))


def _spread(mixed: Metadata, recordings: list[Recording], offsets: list[float]) -> float | None:
    """A radio's capture states no spread, and may hold sensors wherever a receiver would look."""
    is_unslotted = mixed.waveform is not None and not mixed.waveform.is_slotted
    usual = ANY_CRYSTAL * (mixed.symbol_rate or 0) if is_unslotted else 0.0
    stated = (recording.metadata for recording in recordings)
    spreads = (own.carrier_spread or (0.0 if own.waveform else usual) for own in stated)
    spread = max(abs(offset) + own for offset, own in zip(offsets, spreads, strict=True))
    return None if spread in (0, usual) else spread
