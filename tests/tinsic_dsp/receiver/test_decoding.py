"""The fused polar kernel against the plain path that any code takes, and the acceptance test."""

from dataclasses import replace

import numpy as np
import pytest

from tests.air import PAPER, as_set, frame_of, random_payloads
from tinsic_dsp import Modulation, Waveform
from tinsic_dsp.receiver import Acceptance
from tinsic_dsp.receiver.decoding.tin import TinDecoder
from tinsic_dsp.receiver.estimation.search import estimate

PILOTED = replace(
    PAPER, slots=50, modulation=Modulation(pilots=tuple(range(3, 500, 31)), cover=5), scrambler=True
)
WAVEFORMS = [PAPER, Waveform.load("hop"), PILOTED, replace(Waveform.load("dense"), scrambler=True)]


@pytest.mark.parametrize("waveform", WAVEFORMS, ids=["paper", "hop", "pilots", "scrambled hash"])
def test_the_fused_kernel_finds_what_the_plain_path_finds(waveform):
    bursts, slots = frame_of(waveform, 40, 14.0)
    decoder, hypotheses = TinDecoder(waveform), estimate(slots, 1)
    fused, plain = decoder.decode(hypotheses), decoder.plain.decode(hypotheses)
    assert len(fused.slot) > 15
    assert as_set(fused.payloads) <= as_set(bursts.payloads)
    assert len(as_set(fused.payloads) ^ as_set(plain.payloads)) <= 1
    assert (fused.symbols == waveform.modulate(fused.payloads)).all()


def test_acceptance_keeps_what_was_sent_once_and_nothing_else():
    bursts, slots = frame_of(PAPER, 3, 30.0)
    others = random_payloads(np.random.default_rng(0), 3)
    rows, payloads = np.tile(bursts.slot, 3), np.vstack([others, bursts.payloads, bursts.payloads])
    words = Acceptance(PAPER).accept(estimate(slots), rows, np.zeros(9, int), payloads)
    assert (words.payloads == bursts.payloads).all()
    assert (words.slot == bursts.slot).all()
