"""`tinsic inspect`."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from flowgraphs.chains.front_end import FRONT_END_ROLES
from flowgraphs.cli.options.common import Force, Json, RoleOptions, flag, option
from flowgraphs.cli.options.front_end import FrontEndFlags
from flowgraphs.cli.options.recording import RecordingOptions, is_address
from flowgraphs.cli.output import guard_outputs, note, print_json, print_record
from flowgraphs.inspection.examination import examine
from flowgraphs.inspection.facts import gather_facts, in_words
from flowgraphs.receive import as_recorded
from flowgraphs.roles import RECEIVER_ROLES
from tinsic_dsp import InputError
from tinsic_dsp.text import as_unicode


def inspect(
    name: Annotated[str, typer.Argument(metavar="FILE", help="A recording, or - for a pipe.")],
    stored: RecordingOptions,
    tuning: FrontEndFlags,
    roles: RoleOptions,
    frame: Annotated[int, option("--frame", "N", "The first frame to examine.", min=0)] = 0,
    frames: Annotated[int, option("--frames", "N", "How many to examine.", min=1, max=100)] = 4,
    slot: Annotated[
        int | None,
        option("--slot", "N", "Draw this slot of the first frame. By default a clear one.", min=0),
    ] = None,
    out: Annotated[
        Path | None,
        option("--out", "FILE", "A .png, .pdf or .svg file. By default NAME.png in this folder."),
    ] = None,
    no_plot: Annotated[bool, flag("--no-plot", "Draw nothing.")] = False,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Say what a recording is, and draw its spectrum, its slots and the cancellation of one.

    Example: tinsic inspect capture_868.3M_250k.cu8 --symbol-rate 100k
    """
    if is_address(name):
        raise InputError("a live stream cannot be inspected; save it to a file first")
    source = stored.source(name)
    recording, metadata = source.recording, stored.metadata(source.recording.metadata)
    setup, metadata = roles.for_recording(FRONT_END_ROLES + RECEIVER_ROLES, metadata)
    waveform = as_recorded(setup.waveform, metadata)
    if slot is not None and slot >= waveform.slots:
        raise InputError(f"--slot must be below {waveform.slots}, the slots in a frame")
    picture = None if no_plot else _choose_picture(name, out, force)

    wanted = range(frame, frame + frames)
    seen = examine(source, metadata, replace(setup, waveform=waveform), tuning, wanted)
    if frame and not seen.frames:
        raise InputError(f"{recording.name} has no frame {frame}; choose a lower --frame")
    if seen.advice:
        logging.getLogger(__name__).warning("%s", seen.advice)
    facts = gather_facts(recording, metadata, waveform, seen)
    facts["file"] = as_unicode(facts["file"])
    if picture:
        from flowgraphs.inspection.picture import draw_examination

        title = Path(facts["file"]).name
        draw_examination(picture, title, seen, waveform, metadata.sample_rate, slot)
        note(f"wrote {picture}")
    if as_json:
        print_json(facts)
    else:
        print_record(in_words(facts))


def _choose_picture(name: str, out: Path | None, force: bool) -> Path | None:
    """Where to draw. A picture that was not asked for by name never stops the description."""
    path = out or Path(f"{Path(name).stem if name != '-' else 'stdin'}.png")
    try:
        guard_outputs(path, force=force)
    except InputError as error:
        if out:
            raise
        logging.getLogger(__name__).warning("drawing nothing: %s", error)
        return None
    return path
