"""From a recording or a live stream to messages.

    source → front end → framer → estimator → decoder → canceller → sinks
                                      ↑                     │
                                      └─ until a frame ends ┘

Run as a script, this file takes the options of `tinsic receive`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from blocks import Block, Flowgraph, IqFileSource
from blocks.bursts.duplicate_filter import DuplicateFilter
from blocks.frontend.interference_meter import InterferenceMeter
from blocks.frontend.offset_meter import OffsetMeter
from blocks.iq.meters import MessageCounter, SampleMeter
from blocks.runtime.basic import Collect
from flowgraphs.chains.front_end import (
    FrontEndOptions,
    samples_per_symbol,
    wire_framing,
    with_spread_of,
)
from flowgraphs.chains.receiver import wire_receiver
from flowgraphs.disagreement import Health
from flowgraphs.roles import Setup
from flowgraphs.script import run_as_script
from tinsic_dsp import Waveform
from tinsic_dsp.iq import Metadata
from tinsic_dsp.iq.messages import Message, list_messages

if TYPE_CHECKING:  # its web server is loaded only when it is used
    from flowgraphs.view.block import LiveView


@dataclass(frozen=True)
class Meters:
    """The sinks that a summary is read from."""

    samples: SampleMeter
    offsets: OffsetMeter
    messages: MessageCounter
    interference: InterferenceMeter = field(default_factory=InterferenceMeter)
    health: Health = field(default_factory=Health)


def wire(
    source: Block,
    metadata: Metadata,
    setup: Setup,
    sinks: Sequence[Block],
    tuning: FrontEndOptions | None = None,
    frames: int | None = None,
    *,
    view: "LiveView | None" = None,
) -> tuple[Flowgraph, Meters]:
    """The flowgraph, not yet run. It ends with the source, or after `frames` frames."""
    setup = replace(setup, waveform=as_recorded(setup.waveform, metadata))
    setup = with_spread_of(setup, metadata)
    graph = Flowgraph()
    samples = graph.chain(source)
    if view:  # first, so that it has the samples before their messages under any runner
        graph.chain(samples, view.inlet())
    framed, offsets, interference = wire_framing(
        graph, samples, setup, metadata, tuning or FrontEndOptions(), frames
    )
    decoded = wire_receiver(graph, framed, setup)
    if setup.has_offsets:
        decoded = graph.chain(decoded, DuplicateFilter(samples_per_symbol(metadata)))
    for sink in sinks:
        graph.chain(decoded, sink)
    if view:
        graph.chain(decoded, view)
        graph.chain(framed, view.inlet())
        graph.chain(graph.output_of("interference"), view.interference_inlet())

    counter = MessageCounter(frames, graph.stop)
    meters = Meters(SampleMeter(), offsets, counter, interference, Health.of(setup, metadata))
    graph.chain(samples, meters.samples)
    graph.chain(decoded, meters.messages)
    graph.chain(samples, meters.health.excerpt)
    graph.chain(decoded, meters.health.users)
    return graph, meters


def as_recorded(waveform: Waveform, metadata: Metadata) -> Waveform:
    """The waveform, without its idle symbols if the recording leaves them out."""
    if not metadata.idle_omitted:
        return waveform
    return replace(waveform, frame_symbols=waveform.layout.busy_symbols)


def receive(
    path: str | Path,
    waveform: Waveform | None = None,
    symbol_rate: float | None = None,
    *,
    carrier_spread: float | None = None,
    delay_spread: float | None = None,
) -> list[Message]:
    """All the messages in a file. What is not given here is the file's own.

    The waveform is otherwise `paper`, and the users are synchronous.
    """
    source = IqFileSource(Path(path))
    metadata = source.recording.metadata.updated(
        Metadata(symbol_rate=symbol_rate, carrier_spread=carrier_spread, delay_spread=delay_spread)
    )
    setup = Setup(waveform or metadata.waveform or Waveform.load("paper"))
    graph, _ = wire(source, metadata, setup, [frames := Collect()])
    graph.run()
    return [message for decoded in frames.values for message in list_messages(decoded, metadata)]


if __name__ == "__main__":
    run_as_script("receive")
