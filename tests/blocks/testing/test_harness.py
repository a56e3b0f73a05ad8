"""The jig catches blocks that are faulty on purpose."""

import threading
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pytest

from blocks import Block, EmCsiEstimator, RayleighMac, SicCanceller, SlotScheduler, UserSource
from blocks.testing import ContractError, check_block
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.frames import Fading, Hypotheses, Samples, Slots

SMALL = replace(Waveform.load("paper"), slots=12, frame_symbols=6400)


class Stuttering(UserSource):
    def work(self):
        return (replace(packets, frame=0) for packets in super().work())


class Uncoded(UserSource):
    def encode(self, payloads):
        return payloads


class Loud(SlotScheduler):
    def work(self, packets):
        bursts = super().work(packets)
        return replace(bursts, symbols=1.1 * bursts.symbols)


class Unseeded(RayleighMac):
    def draw_gains(self, rng, shape):
        return super().draw_gains(np.random.default_rng(), shape)


class Ageing(RayleighMac):
    def work(self, bursts):
        self.ebn0_db -= 1
        return super().work(bursts)


class Secretive(RayleighMac):
    def attach(self, value):
        pass


class Misinforming(RayleighMac):
    def attach(self, value):
        super().attach(Fading(value.gains[:1]))


class Renumbering(RayleighMac):
    def work(self, bursts):
        return replace(super().work(bursts), frame=0)


class Scribbling(EmCsiEstimator):
    def work(self, slots):
        slots.samples[:] *= 2
        return super().work(slots)


class Locked(EmCsiEstimator):
    def __post_init__(self):
        self._lock = threading.Lock()


class Closure(EmCsiEstimator):
    def __post_init__(self):
        self._scale = lambda x: 2 * x


class Adding(SicCanceller):
    def cancel(self, words):
        return 2 * words.slots.received[words.advanced]


class Endless(SicCanceller):
    def work(self, words):
        return super().work(words) if len(words.slot) else words.slots


class Normalising(Block):
    def work(self, piece: Samples) -> Iterator[Samples]:
        yield replace(piece, samples=piece.samples / np.abs(piece.samples).max())


def constant(slots: Slots, weight: complex = 1) -> Hypotheses:
    return Hypotheses(slots, np.full((len(slots.samples), 1, 1, 1), weight))


def not_a_number(slots):
    return constant(slots, np.nan)


def useless(slots):
    return constant(slots, 0)


def misshapen(slots):
    return Hypotheses(slots, np.ones(len(slots.samples)))


def bare_array(slots):
    return slots.samples


def no_return(slots):
    constant(slots)


@pytest.mark.parametrize(
    ("block", "role", "complaint"),
    [
        (Stuttering, None, "increasing order"),
        (Uncoded, None, "code's length"),
        (Loud, None, "mean symbol power of 1"),
        (Unseeded, None, "same seed"),
        (Ageing, None, "earlier calls"),
        (Secretive, None, "`attaches` lists"),
        (Misinforming, None, r"\(users, hops, antennas\)"),
        (Renumbering, None, "frame's number"),
        (Scribbling, None, "input unchanged"),
        (Locked, None, "cannot be copied"),
        (Closure, None, "pickles"),
        (Adding, None, "less energy"),
        (Endless, None, "never end"),
        (Normalising, None, "however its input is cut"),
        (not_a_number, "estimator", "no NaN"),
        (useless, "estimator", "at least half"),
        (misshapen, "estimator", "Hypotheses.weights must be an array"),
        (bare_array, "estimator", "must give Hypotheses, but gave ndarray"),
        (no_return, "estimator", "`return` missing"),
        (constant, "decoder", "must have Hypotheses -> Words"),
    ],
)
def test_a_fault_is_caught_and_the_block_named(block, role, complaint):
    with pytest.raises(ContractError, match=complaint) as caught:
        check_block(block, role, waveform=SMALL)
    assert block.__name__ in str(caught.value)


def test_a_source_that_never_ends_can_be_checked():
    assert check_block(UserSource(SMALL, frames=None))


def test_a_block_with_no_types_needs_a_role():
    with pytest.raises(InputError, match="say which role"):
        check_block(useless)


def test_the_jig_opens_no_socket(monkeypatch):
    import zmq

    monkeypatch.delattr(zmq.Context, "socket")
    assert check_block(SicCanceller(SMALL))
