"""`tinsic transmit`."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from blocks import Block, IqFileSink
from blocks.channels.clean_channel import CleanChannel
from blocks.channels.offset_variants import CleanOffsetChannel
from blocks.gnuradio.stream_sink import GnuRadioSink
from blocks.iq.truth_writer import TruthWriter
from blocks.registry.building import accepted_parameters
from flowgraphs.chains.impairments import BACK_END_ROLES, back_end, default_sample_rate
from flowgraphs.chains.sender import waveform_as_sent
from flowgraphs.cli.options.common import Force, Json, RoleOptions, TrafficOptions, flag, option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.options.impairments import ImpairmentFlags
from flowgraphs.cli.options.recording import PANEL, Frequency, SampleRate, SymbolRate, is_address
from flowgraphs.cli.options.running import RunOptions
from flowgraphs.cli.options.writing import Format, check_files, check_output, print_written
from flowgraphs.roles import SENDER_ROLES, Setup
from flowgraphs.transmit import wire
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.iq import Metadata
from tinsic_dsp.iq.atomic import overwriting
from tinsic_dsp.iq.formats.raw import STANDARD_STREAM
from tinsic_dsp.iq.samples.sample_types import CF32, SampleType
from tinsic_dsp.iq.truth import TRUTH_SUFFIX
from tinsic_dsp.iq.writing.destination import Destination
from tinsic_dsp.spread import SYMBOL_RATE

log = logging.getLogger(__name__)

_LIVE = "Live stream"


@dataclass(frozen=True)
class OutputOptions(OptionGroup):
    """Say how the samples are stored or sent."""

    format: Format = None
    sample_rate: SampleRate = None
    symbol_rate: SymbolRate = SYMBOL_RATE
    frequency: Frequency = None
    full_scale: Annotated[
        float | None,
        option("--full-scale", "A", "The amplitude to store as 1, or the largest integer.", PANEL),
    ] = None
    truth: Annotated[
        Path | None,
        option("--truth", "FILE", f"What was sent; by default OUT{TRUTH_SUFFIX}.", PANEL),
    ] = None
    tags: Annotated[bool, flag("--tags", "For a source with Pass Tags on.", _LIVE)] = False
    idle_timeout: Annotated[
        float,
        option(
            "--idle-timeout", "SECONDS", "Wait so long for the reader; 0: no end.", _LIVE, min=0
        ),
    ] = GnuRadioSink.timeout

    def metadata(self, waveform: Waveform) -> Metadata:
        sample_rate = self.sample_rate or self.symbol_rate
        return Metadata(sample_rate, self.frequency, self.symbol_rate, waveform=waveform)

    def files(self, name: str) -> tuple[list[Path], Path | None]:
        """The recording's files, and the truth file. A stream has none unless it is named."""
        if is_address(name) or name == STANDARD_STREAM:
            return [], self.truth
        destination = Destination.named(name, self.format)
        truth_file = self.truth or Path(destination.stem + TRUTH_SUFFIX)
        if truth_file.resolve() in {file.resolve() for file in destination.files}:
            raise InputError(f"{truth_file} is part of the recording; give --truth another name")
        return destination.files, truth_file

    def sink(self, name: str, metadata: Metadata, force: bool, insecure: bool) -> Block:
        """The block that takes the samples."""
        if not is_address(name):
            check_output(name, self.format, force)
            return IqFileSink(Path(name), metadata, self.format, self.full_scale, force)
        if self.format and SampleType.named(self.format) != CF32:
            raise InputError("a live stream is always cf32; leave out --format")
        full_scale = 1.0 if self.full_scale is None else self.full_scale
        return GnuRadioSink(
            name, insecure, self.idle_timeout, tags=self.tags, full_scale=full_scale
        )


def transmit(
    name: Annotated[
        str,
        typer.Argument(
            metavar="OUT",
            help="A stem for a SigMF pair; a name ending in .cf32, .cs16, .cs8, .cu8, .wav, .npy "
            "or .sigmf; - for standard output; or tcp://HOST:PORT to bind for GNU Radio.",
        ),
    ],
    traffic: TrafficOptions,
    output: OutputOptions,
    shaping: ImpairmentFlags,
    roles: RoleOptions,
    run: RunOptions,
    clean: Annotated[
        bool, flag("--clean", "No fading and no noise, for a real transmitter.", "Traffic")
    ] = False,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Write what a receiver would hear, and a truth file of what was sent.

    Example: tinsic transmit demo --users 300 --ebn0 12 --frames 5
    """
    setup = roles.setup(SENDER_ROLES + BACK_END_ROLES, symbol_rate=output.symbol_rate)
    output = replace(output, sample_rate=output.sample_rate or default_sample_rate(setup, shaping))
    scenario = traffic.scenario(setup).overridden_by(setup.settings)
    setup = _without_channel(setup, scenario.antennas) if clean else setup
    noisy = not issubclass(setup.block_class("channel"), CleanChannel | CleanOffsetChannel)
    carried = waveform_as_sent(setup)
    back = back_end(setup, output.metadata(carried), shaping, noisy=noisy)
    ignored = back.channel_options.keys() - accepted_parameters(setup.block_class("channel"))
    if noisy and "noise" in ignored:
        log.warning("noise is added twice: give the channel a parameter `noise`, and obey it")

    files, truth_file = output.files(name)
    written = [*files, truth_file] if truth_file else files
    reads = [scenario.payload_file] if scenario.payload_file else []
    check_files(written, force, reads)
    sink = output.sink(name, back.metadata, force, run.insecure)
    witnesses = [TruthWriter(truth_file, force)] if truth_file else []
    graph, sent = wire(setup, scenario, back, sink, witnesses)
    with overwriting(*written) as old:
        report = run.execute(
            graph,
            force=force,
            total=scenario.frames,
            done=lambda: sent.frames,
            waveform=setup.waveform,
            reads=[*written, *reads],
        )
        if not all(file.exists() for file in files):
            run.conclude(report)
            raise InputError(
                "no sample was left to write; add --frames, or check --delay and --drop"
            )
        if report.interrupted and old:
            kept = ", ".join(file.name for file in old.values())
            log.warning("the run was cut short, so the earlier files are kept as %s", kept)
            old.clear()

    result = {"waveform": carried.name, "frames": sent.frames, "messages": sent.messages}
    print_written(result, name, written, as_json)
    run.conclude(report)


def _without_channel(setup: Setup, antennas: int) -> Setup:
    if "channel" in setup.blocks or antennas != 1:
        raise InputError(
            "--clean has no channel and one antenna; drop it, or the channel's options"
        )
    clean = CleanOffsetChannel if setup.has_offsets else CleanChannel
    return replace(setup, blocks={**setup.blocks, "channel": clean})
