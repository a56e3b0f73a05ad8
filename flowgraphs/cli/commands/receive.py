"""`tinsic receive`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal

import typer

from blocks import Block, IqFileSource, MessageSink
from blocks.gnuradio.pdu_sink import PduSink
from blocks.gnuradio.stream_source import GnuRadioSource
from blocks.iq.annotator import Annotator
from blocks.iq.timed_truth_scorer import TimedTruthScorer
from blocks.iq.truth_scorer import TruthScorer
from flowgraphs.chains.front_end import FRONT_END_ROLES, samples_per_symbol, with_spread_of
from flowgraphs.cli.options.common import Force, RoleOptions, flag, option, payload_format
from flowgraphs.cli.options.front_end import FrontEndFlags
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.options.recording import RecordingOptions, is_address
from flowgraphs.cli.options.running import RunOptions
from flowgraphs.cli.options.view import ViewOptions
from flowgraphs.cli.reception import Reception
from flowgraphs.disagreement import advise_spread
from flowgraphs.receive import as_recorded, wire
from flowgraphs.roles import RECEIVER_ROLES
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.iq import Metadata, Recording

_LIVE, _RESULTS = "Live stream", "Results"


@dataclass(frozen=True)
class LiveOptions(OptionGroup):
    """Say how to listen to GNU Radio."""

    socket: Annotated[
        Literal["pull", "sub"],
        option("--socket", "KIND", "pull for a ZMQ PUSH Sink, sub for a ZMQ PUB Sink.", _LIVE),
    ] = "pull"
    idle_timeout: Annotated[
        float,
        option(
            "--idle-timeout",
            "SECONDS",
            "End a socket's stream after this much silence; 0: never.",
            _LIVE,
            min=0,
        ),
    ] = GnuRadioSource.idle_timeout

    def source(self, address: str, stored: RecordingOptions, frame_samples: int) -> GnuRadioSource:
        sample_format, channels = stored.format or "cf32", stored.channels or 1
        return GnuRadioSource(
            address,
            self.socket,
            sample_format,
            channels,
            self.idle_timeout,
            frame_samples,
            sample_rate=stored.sample_rate,
        )


@dataclass(frozen=True)
class ResultOptions(OptionGroup):
    """Say what to do with the messages."""

    as_json: Annotated[bool, flag("--json", "Print a line of JSON for each.", _RESULTS)] = False
    as_text: Annotated[bool, flag("--text", "Show the UTF-8 text in each.", _RESULTS)] = False
    as_bytes: Annotated[bool, flag("--bytes", "Show the bytes in each, in hex.", _RESULTS)] = False
    now: Annotated[
        bool, flag("--now", "Give the time of day, for a pipe that comes from a radio.", _RESULTS)
    ] = False
    truth: Annotated[
        Path | None, option("--truth", "FILE", "Score them against what was sent.", _RESULTS)
    ] = None
    annotate: Annotated[
        bool, flag("--annotate", "Add them to the recording's SigMF metadata.", _RESULTS)
    ] = False
    pdu: Annotated[
        str | None,
        option("--pdu", "ADDRESS", "Bind here, and push them to GNU Radio as PDUs.", _RESULTS),
    ] = None

    def sinks(
        self,
        source: IqFileSource | GnuRadioSource,
        used: Metadata,
        slot_samples: int,
        insecure: bool,
    ) -> list[Block]:
        recording = source.recording if isinstance(source, IqFileSource) else None
        clock = self.clock(source, used)
        style: Literal["json", "table"] = "json" if self.as_json else "table"
        form = payload_format(self.as_text, self.as_bytes)
        sinks: list[Block] = [MessageSink(style, metadata=used, payload_format=form, clock=clock)]
        if self.annotate:
            if recording is None:
                raise InputError("a live stream cannot be annotated; save it to a file first")
            sinks.append(Annotator(recording, slot_samples, used=used))
        if self.pdu:
            sinks.append(PduSink(self.pdu, insecure, metadata=used, clock=clock))
        return sinks

    def clock(
        self, source: IqFileSource | GnuRadioSource, used: Metadata
    ) -> Callable[[], datetime | None] | None:
        """A live input learns the time of its first sample only when that arrives."""
        if self.now and not used.sample_rate:
            raise InputError("--now needs to know the rate; add --sample-rate HZ")
        if isinstance(source, GnuRadioSource):
            return lambda: source.start_time
        return _ArrivalClock(source, used.sample_rate) if self.now and used.sample_rate else None

    def scorer(
        self, waveform: Waveform, metadata: Metadata, frames: int | None
    ) -> TruthScorer | TimedTruthScorer | None:
        if self.truth is None:
            return None
        if waveform.is_slotted:
            return TruthScorer(waveform, self.truth, frames)
        return TimedTruthScorer(waveform, self.truth, frames, samples_per_symbol(metadata))


class _ArrivalClock:
    """Dates a stream's first sample. Samples can only come late, so the earliest date is best."""

    def __init__(self, source: IqFileSource, sample_rate: float) -> None:
        self._source, self._sample_rate = source, sample_rate
        self._earliest: datetime | None = None

    def __call__(self) -> datetime | None:
        if self._source.arrival:
            moment, samples = self._source.arrival
            began = moment - timedelta(seconds=samples / self._sample_rate)
            self._earliest = min(self._earliest or began, began)
        return self._earliest


def receive(
    name: Annotated[
        str,
        typer.Argument(
            metavar="INPUT", help="A recording, - for standard input, or tcp://HOST:PORT."
        ),
    ],
    stored: RecordingOptions,
    tuning: FrontEndFlags,
    live: LiveOptions,
    results: ResultOptions,
    viewing: ViewOptions,
    roles: RoleOptions,
    run: RunOptions,
    frames: Annotated[
        int | None, option("--frames", "N", "Stop after this many frames.", min=1)
    ] = None,
    force: Force = False,
) -> None:
    """Decode a recording or a live stream, and print the messages.

    Example: tinsic receive capture_868.3M_250k.cu8 --symbol-rate 100k
    """
    file = None if is_address(name) else stored.source(name)
    recording = file.recording if file else None
    metadata = stored.metadata(recording.metadata if recording else Metadata())
    setup, metadata = roles.for_recording(FRONT_END_ROLES + RECEIVER_ROLES, metadata)
    waveform = as_recorded(setup.waveform, metadata)
    frame_samples = metadata.samples_in(waveform.frame_symbols)

    source = file or live.source(name, stored, frame_samples)
    used = tuning.settings_used(metadata, setup.waveform)
    sinks = results.sinks(source, used, metadata.samples_in(waveform.slot_symbols), run.insecure)
    scorer = results.scorer(waveform, metadata, frames)
    if viewing.throttle:
        _throttle(file, metadata)
    receiver = with_spread_of(replace(setup, waveform=waveform), metadata)
    title = Path(recording.name).name if recording else name
    with viewing.block(receiver, used, title, run.insecure, results.clock(source, used)) as view:
        sinks += filter(None, [scorer])
        graph, meters = wire(source, metadata, setup, sinks, tuning, frames, view=view)
        report = run.execute(
            graph,
            force=force,
            total=_expected_frames(recording, frame_samples, frames),
            done=lambda: meters.messages.frames,
            waveform=waveform,
            reads=[*(recording.files if recording else []), *filter(None, [results.truth])],
        )
        advice = (
            None
            if report.interrupted
            else advise_spread(setup, metadata, tuning, meters.health, meters.offsets.moves)
        )
        Reception(recording, metadata, setup, meters, scorer, report, advice).summarise()
        run.conclude(report)
        if view:
            viewing.keep_serving(view)


def _throttle(file: IqFileSource | None, metadata: Metadata) -> None:
    if file is None:
        raise InputError("a live stream comes at its own pace; leave out --throttle")
    if not metadata.sample_rate:
        raise InputError("--throttle needs to know the rate; add --sample-rate HZ")
    file.throttle = metadata.sample_rate


def _expected_frames(
    recording: Recording | None, frame_samples: int, limit: int | None
) -> int | None:
    if not (recording and recording.length):
        return limit
    stored = math.ceil(recording.length / frame_samples)
    return min(stored, limit or stored)
