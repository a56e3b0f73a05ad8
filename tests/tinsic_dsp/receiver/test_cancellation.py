"""The canceller and the final checks, on codewords that the test hands them."""

from dataclasses import replace

import numpy as np
import pytest

from tests.air import PAPER, as_set, random_payloads
from tinsic_dsp import Modulation
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.frames import Decoded, Slots, Words
from tinsic_dsp.receiver.cancellation.sic import advance, refit

ONE_SLOT = replace(PAPER, slots=1, frame_symbols=512)
QPSK = replace(ONE_SLOT, modulation=Modulation("qpsk"))


def frame(rng, signal, waveform=ONE_SLOT):
    air = np.pad(signal, (0, waveform.frame_symbols - len(signal)))
    return Slots.from_air(0, waveform.layout, air + complex_normal(rng, (1, len(air))))


def words_of(slots, payloads, waveform=ONE_SLOT):
    symbols = waveform.symbols_of(waveform.encode(payloads))
    return Words(slots, np.zeros(len(payloads), int), payloads, symbols)


def conclude_with(slots, payloads, waveform=ONE_SLOT, cancel=refit):
    words = words_of(slots, payloads, waveform)
    last = words_of(advance(words, cancel(words)), payloads[:0], waveform)
    decoded = advance(last, refit(last))
    assert isinstance(decoded, Decoded)
    return decoded


@pytest.mark.parametrize("waveform", [ONE_SLOT, QPSK], ids=["bpsk", "qpsk"])
def test_each_pass_leaves_what_lapack_leaves(waveform):
    rng = np.random.default_rng(0)
    payloads = random_payloads(rng, 3)
    sent = waveform.modulate(payloads)
    slots = frame(rng, np.array([9, 3j, -1]) @ sent, waveform)
    received = slots.samples[0, 0]
    for count in (1, 2, 3):
        words = words_of(slots, payloads[count - 1 : count], waveform)
        slots = advance(words, refit(words))
        gains = np.linalg.lstsq(sent[:count].T.astype(complex), received, rcond=None)[0]
        assert slots.samples[0, 0] == pytest.approx(received - gains @ sent[:count], abs=1e-3)
    last = words_of(slots, payloads[:0], waveform)
    decoded = advance(last, refit(last))
    assert decoded.gains.ravel() == pytest.approx(gains, abs=1e-3)
    noise = np.sum(np.abs(slots.samples) ** 2) / (len(received) - 3)
    assert decoded.snr_db == pytest.approx(10 * np.log10(np.abs(gains) ** 2 / noise), abs=0.01)


def test_a_codeword_is_kept_as_the_formula_of_its_significance_says():
    rng, outcomes = np.random.default_rng(1), set()
    for amplitude in np.linspace(0.3, 0.55, 30):
        payload = random_payloads(rng, 1)
        sent = ONE_SLOT.modulate(payload)[0]
        slots = frame(rng, amplitude * sent)
        points = slots.samples[0, 0].view(np.float32).reshape(-1, 2)
        gain = sent @ points / 512
        rest = points - np.outer(sent, gain)
        ratio = 255 * np.log1p(gain @ np.linalg.solve(rest.T @ rest / 512, gain))
        expected = ratio - 1 - np.log(ratio) >= 100 * np.log(2) + 3.5  # as it is alone
        assert len(conclude_with(slots, payload)) == expected
        outcomes.add(expected)
    assert outcomes == {False, True}


@pytest.mark.parametrize("scrambler", [False, True])
@pytest.mark.parametrize(("amplitude", "reported"), [(1.0, 3), (8.0, 4)])
def test_only_a_far_weaker_product_of_three_users_is_dropped(scrambler, amplitude, reported):
    rng, waveform = np.random.default_rng(2), replace(ONE_SLOT, scrambler=scrambler)
    payloads = random_payloads(rng, 3)
    product = waveform.unscrambled(np.bitwise_xor.reduce(waveform.scrambled(payloads))[None])
    everyone = np.vstack([payloads, product])
    sent = waveform.modulate(everyone)
    assert (sent.prod(axis=0) == 1).all()
    slots = frame(rng, np.array([10, 9j, -8, amplitude]) @ sent)
    decoded = conclude_with(slots, everyone, waveform)
    assert as_set(decoded.payloads) == as_set(everyone[:reported])


def test_the_checks_judge_the_cancellers_own_fit():
    rng = np.random.default_rng(3)
    payload = random_payloads(rng, 1)
    turning = 30 * np.exp(1j * np.linspace(-1, 1, 512)) * ONE_SLOT.modulate(payload)[0]
    slots = frame(rng, turning)
    tracked = conclude_with(slots, payload, cancel=lambda words: words.slots.samples - turning)
    assert conclude_with(slots, payload).snr_db < 5
    assert tracked.snr_db == pytest.approx(20 * np.log10(30 * np.sin(1)), abs=0.5)


def test_bits_are_refused_as_symbols():
    slots, payload = frame(np.random.default_rng(4), np.zeros(1)), np.ones((1, 100), np.uint8)
    with pytest.raises(ValueError, match="must be \\+1 or -1"):
        Words(slots, np.zeros(1, int), payload, PAPER.encode(payload))
