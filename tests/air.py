"""Codes, LLRs and frames for the tests of the decoder and the receiver."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from blocks import RayleighMac, SlotScheduler, UserSource
from tests.commands import ROOT
from tinsic_dsp import Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.codes import register_code
from tinsic_dsp.polar import Crc
from tinsic_dsp.polar.construction import design_by_approximation
from tinsic_dsp.receiver.pipeline import receive_frame

RECORDINGS = ROOT / "tests" / "data" / "recordings"
NR = Waveform.load(RECORDINGS / "nr.toml")
PAPER = Waveform.load("paper")


@register_code("test-repetition")
@dataclass(frozen=True)
class Repetition:
    payload_bits: int
    length: int

    def encode(self, payloads):
        return np.resize(payloads.T, (self.length, len(payloads))).T

    def decode(self, llrs):
        sums = llrs.reshape(len(llrs), -1, self.payload_bits).sum(axis=1)
        return np.arange(len(llrs)), sums < 0


@cache
def code_of(length, payload_bits=None, crc="crc11"):
    return design_by_approximation(length, payload_bits or length // 4, Crc.named(crc))


def random_payloads(rng, count, bits=100):
    return rng.integers(0, 2, (count, bits), np.uint8)


def bpsk(code, payloads):
    return 1 - 2 * code.encode(payloads).astype(np.float32)


def awgn_llrs(rng, code, payloads, ebn0_db):
    variance = code.length / (2 * code.payload_bits * 10 ** (ebn0_db / 10))
    symbols = bpsk(code, payloads)
    received = symbols + np.float32(variance**0.5) * rng.standard_normal(symbols.shape, np.float32)
    return received * np.float32(2 / variance)


def collide(rng, gains, noise=1.0, waveform=PAPER):
    """Random payloads, and the one slot in which they arrive with these gains."""
    payloads = random_payloads(rng, len(gains), waveform.payload_bits)
    slot = np.asarray(gains, complex) @ bpsk(waveform.code, payloads)
    return payloads, slot + noise**0.5 * complex_normal(rng, slot.shape)


def frame_of(waveform, users, ebn0_db, antennas=1, frame=0, noise=1.0):
    """One frame as sent and as received: `Bursts` and `Slots`."""
    (packets,) = UserSource(waveform, users, frames=1, first_frame=frame).work()
    bursts = SlotScheduler(waveform).work(packets)
    return bursts, RayleighMac(ebn0_db, antennas, noise).work(bursts)


def receive(slots, waveform=PAPER, **options):
    *_, decoded = receive_frame(slots, waveform, **options)
    return decoded


def with_idle(slots, idle):
    return replace(slots, idle=np.asarray(idle, np.complex64))


def as_set(payloads):
    return set(map(bytes, payloads))
