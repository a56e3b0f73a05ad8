"""`tinsic burst`."""

import logging
from typing import Annotated

import numpy as np
import typer

from blocks.frontend.staged import ROLLOFF
from flowgraphs.cli.options.common import Force, Json, option
from flowgraphs.cli.options.recording import PANEL, Frequency, SampleRate, SymbolRate
from flowgraphs.cli.options.writing import Format, check_output, print_written
from tinsic_dsp import InputError, Waveform, pack_bytes
from tinsic_dsp.access import pick_slots
from tinsic_dsp.arrays import Bits
from tinsic_dsp.byte_messages import from_digits
from tinsic_dsp.device import burst_samples
from tinsic_dsp.iq import Metadata, RecordingWriter
from tinsic_dsp.iq.atomic import overwriting
from tinsic_dsp.payloads import from_hex, to_hex
from tinsic_dsp.spread import SYMBOL_RATE

_MESSAGE = "Message"
_SAMPLE_RATE = 250_000.0
_PEAK = 0.99  # so that no integer format clips


def burst(
    name: Annotated[
        str, typer.Argument(metavar="OUT", help="A recording's name, or - for a pipe.")
    ],
    text: Annotated[str | None, option("--text", "TEXT", "Send this text.", _MESSAGE)] = None,
    data: Annotated[str | None, option("--bytes", "HEX", "Send these bytes.", _MESSAGE)] = None,
    payload: Annotated[
        str | None, option("--payload", "HEX", "Send this whole payload.", _MESSAGE)
    ] = None,
    waveform: Annotated[
        str, option("--waveform", "NAME|FILE", "A preset or a TOML file.", _MESSAGE)
    ] = "sensor",
    seed: Annotated[
        int | None,
        option("--seed", "S", "Seed of a random slot. By default a new one.", _MESSAGE, min=0),
    ] = None,
    sample_format: Format = None,
    sample_rate: SampleRate = _SAMPLE_RATE,
    symbol_rate: SymbolRate = SYMBOL_RATE,
    frequency: Frequency = None,
    rolloff: Annotated[float, option("--rolloff", "A", "Roll-off of the pulse.", PANEL)] = ROLLOFF,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Write one device's burst for a real transmitter: within ±1, with no noise and no silence.

    For a slotted waveform it also picks the slot, and says when in the frame to begin.

    Example: tinsic burst reading.cs16 --text "id=17,t=21.5"
    """
    assert sample_rate is not None
    assert symbol_rate is not None
    air = Waveform.load(waveform)
    bits = _payload(text, data, payload, air.payload_bits)
    if payload is None and not air.scrambler:
        logging.getLogger(__name__).warning(
            "%s has no scrambler, so devices that collide with similar messages will often be lost",
            air.name,
        )
    slot = int(pick_slots(air, bits[None], np.random.default_rng(seed))[0])
    samples, begins = burst_samples(air, bits, sample_rate / symbol_rate, rolloff, slot)
    files = check_output(name, sample_format, force)
    metadata = Metadata(sample_rate, frequency, symbol_rate, rolloff, air, aligned=False)
    with (
        overwriting(*files),
        RecordingWriter(name, metadata, sample_format, force=force, full_scale=1.0) as writer,
    ):
        writer.write(np.float32(_PEAK) * samples)

    result = {"waveform": air.name, "payload": to_hex(bits[None])[0], "samples": len(samples)}
    if air.is_slotted:
        result |= {"slot": slot, "seconds_into_frame": begins / symbol_rate}
    print_written(result, name, files, as_json)


def _payload(text: str | None, data: str | None, payload: str | None, bits: int) -> Bits:
    if [text, data, payload].count(None) != 2:
        raise InputError("say what to send with one of --text, --bytes and --payload")
    if payload is not None:
        return from_hex(payload.removeprefix("0x"), bits)
    packed: Bits = pack_bytes([text if text is not None else from_digits(data or "")], bits)[0]
    return packed
