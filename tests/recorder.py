"""Recordings made in memory by the transmit blocks, and received by the front end's."""

import json
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from blocks import RayleighMac, SlotScheduler, UserSource
from blocks.iq.slot_framer import SlotFramer
from flowgraphs.chains.front_end import FrontEndOptions, front_end
from flowgraphs.chains.impairments import BackEndOptions, back_end
from flowgraphs.roles import Setup
from tests.commands import ROOT
from tinsic_dsp import Waveform
from tinsic_dsp.frames import Samples
from tinsic_dsp.iq import Metadata, open_recording
from tinsic_dsp.receiver.pipeline import receive_frame

SYMBOL_RATE = 100_000.0
RECORDINGS = ROOT / "tests" / "data" / "recordings"


class Reference(NamedTuple):
    file: str
    fewest: int  # messages that must be recovered
    carrier: float  # Hz
    first_symbol: int


REFERENCES = {
    "rtl": Reference("rtl_868.3M_250k.cu8", 568, 1730, 7328),
    "sdrsharp": Reference("SDRSharp_20260101_120000Z_868300000Hz_IQ.wav", 765, -412, 918),
}


def read_reference(name):
    """A reference recording's waveform, pieces, samples a symbol and messages."""
    recording = open_recording(RECORDINGS / REFERENCES[name].file)
    lines = (RECORDINGS / f"{name}.truth.jsonl").read_text(encoding="utf-8").splitlines()
    sent = {
        (m["frame"], m["slot"], bytes.fromhex(m["payload"] + "0")) for m in map(json.loads, lines)
    }
    oversampling = recording.metadata.sample_rate / SYMBOL_RATE
    return Waveform.load(RECORDINGS / "nr.toml"), list(recording.chunks()), oversampling, sent


def through(blocks, pieces):
    """Stream `pieces` through `blocks` with plain calls."""
    for block in blocks:
        pieces = _through_one(block, pieces)
    return pieces


def _through_one(block, pieces):
    block.start()
    for piece in pieces:
        result = block.work(piece)
        yield from [result] if isinstance(result, Samples) else result
    yield from block.flush() or ()


def run_stage(stage, pieces):
    return [*(out for piece in pieces for out in stage.push(piece)), *stage.finish()]


def cut(samples, size=1 << 15, start=0):
    """An array, (antennas, length), as the pieces of a stream."""
    return [
        Samples(samples[:, at : at + size], start + at, at)
        for at in range(0, samples.shape[1], size)
    ]


def join(pieces):
    return np.hstack([piece.samples for piece in pieces])


def rates(oversampling):
    return Metadata(sample_rate=oversampling * SYMBOL_RATE, symbol_rate=SYMBOL_RATE)


@dataclass
class Traffic:
    """Noise-free symbols and the (frame, slot, payload) of every message in them."""

    waveform: Waveform
    users: int = 200
    ebn0_db: float = 15.0
    frames: int = 3
    antennas: int = 1
    seed: int = 0
    sent: set = field(default_factory=set)

    def __iter__(self):
        first = self.seed * 100_000
        source = UserSource(self.waveform, self.users, self.frames, first)
        scheduler = SlotScheduler(self.waveform)
        channel = RayleighMac(self.ebn0_db, self.antennas, noise=0.0)
        for frame, packets in enumerate(source.work()):
            bursts = scheduler.work(packets)
            self.sent |= _messages(frame, bursts)
            yield Samples(channel.work(bursts).on_air(), frame * self.waveform.frame_symbols)

    def record(self, oversampling=2.5, noisy=True, **impairments):
        """The pieces of a recording, as `tinsic transmit` makes it. Noise needs an impairment."""
        options = BackEndOptions(**impairments)
        back = back_end(Setup(self.waveform), rates(oversampling), options, noisy)
        return (replace(p, origin=p.start, stride=1, carrier=0) for p in through(back.blocks, self))


def synchronise(pieces, waveform, oversampling=2.5, **options):
    """The symbols that the front end finds in a recording."""
    options = FrontEndOptions(acquire=True, **options)
    return through(front_end(Setup(waveform), rates(oversampling), options), pieces)


def decode(symbols, waveform):
    """The (frame, slot, payload) of every message decoded from the pieces `symbols`."""
    found = set()
    for slots in through([SlotFramer(waveform)], symbols):
        *_, decoded = receive_frame(slots, waveform)
        found |= _messages(slots.frame, decoded)
    return found


def _messages(frame, messages):
    pairs = zip(messages.slot.tolist(), messages.payloads, strict=True)
    return {(frame, slot, np.packbits(payload).tobytes()) for slot, payload in pairs}
