"""From a recording or a live stream to messages.

    source → front end → framer → estimator → decoder → canceller → sinks
                                      ↑                     │
                                      └─ until a frame ends ┘

Run as a script, this file takes the options of `tinsic receive`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from blocks import Block, Flowgraph, IqFileSource, SlotFramer
from blocks.frontend.interference_meter import InterferenceMeter
from blocks.frontend.offset_meter import OffsetMeter
from blocks.iq.meters import MessageCounter, SampleMeter
from blocks.runtime.basic import Collect
from flowgraphs.chains.front_end import FrontEndOptions, front_end
from flowgraphs.chains.interference import chain_with_meter
from flowgraphs.chains.receiver import wire_receiver
from flowgraphs.roles import Setup
from flowgraphs.script import run_as_script
from tinsic_dsp import Waveform
from tinsic_dsp.iq import Metadata
from tinsic_dsp.iq.messages import Message, list_messages


@dataclass(frozen=True)
class Meters:
    """The sinks that a summary is read from."""

    samples: SampleMeter
    offsets: OffsetMeter
    messages: MessageCounter
    interference: InterferenceMeter = field(default_factory=InterferenceMeter)


def wire(
    source: Block,
    metadata: Metadata,
    setup: Setup,
    sinks: Sequence[Block],
    tuning: FrontEndOptions | None = None,
    frames: int | None = None,
) -> tuple[Flowgraph, Meters]:
    """The flowgraph, not yet run. It ends with the source, or after `frames` frames."""
    setup = replace(setup, waveform=as_recorded(setup.waveform, metadata))
    graph = Flowgraph()
    samples = graph.chain(source)
    front = front_end(setup, metadata, tuning or FrontEndOptions())
    symbols, interference = chain_with_meter(graph, samples, front)
    slots = graph.chain(symbols, SlotFramer(setup.waveform, frames))
    decoded = wire_receiver(graph, slots, setup)
    for sink in sinks:
        graph.chain(decoded, sink)

    counter = MessageCounter(frames, graph.stop)
    meters = Meters(SampleMeter(), OffsetMeter(), counter, interference)
    graph.chain(samples, meters.samples)
    graph.chain(symbols, meters.offsets)
    graph.chain(decoded, meters.messages)
    return graph, meters


def as_recorded(waveform: Waveform, metadata: Metadata) -> Waveform:
    """The waveform, without its idle symbols if the recording leaves them out."""
    if not metadata.idle_omitted:
        return waveform
    return replace(waveform, frame_symbols=waveform.layout.busy_symbols)


def receive(
    path: str | Path, waveform: Waveform | None = None, symbol_rate: float | None = None
) -> list[Message]:
    """All the messages in a file. The waveform is by default the file's own, or else `paper`."""
    source = IqFileSource(Path(path))
    metadata = source.recording.metadata.updated(Metadata(symbol_rate=symbol_rate))
    setup = Setup(waveform or metadata.waveform or Waveform.load("paper"))
    graph, _ = wire(source, metadata, setup, [frames := Collect()])
    graph.run()
    return [message for decoded in frames.values for message in list_messages(decoded)]


if __name__ == "__main__":
    run_as_script("receive")
