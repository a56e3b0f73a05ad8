import cmath
import hashlib
from dataclasses import replace

import numpy as np
import pytest

from tests.air import PAPER, frame_of, random_payloads
from tests.mimo import MIMO, SMALL
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.waveforms.modulation import Modulation


def splitmix(seed, count):
    for step in range(1, count + 1):
        z = (seed + step * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def burst_as_documented(payload):
    """The air interface of docs/many-antennas.md, in plain Python."""
    bits = MIMO.scrambled(payload[None])
    number = int("".join(map(str, bits[0, :18])), 2)
    pilot = [
        1j ** (z >> 62) * cmath.exp(2j * cmath.pi * number * (z % 2**18) / 2**18)
        for z in splitmix(2**32, 144)
    ]
    cover = [z >> place & 1 for z in splitmix(number, 8) for place in range(64)]
    signs = 1 - 2 * (MIMO.code.encode(bits[:, 18:])[0] ^ np.array(cover))
    data = (signs[::2] + 1j * signs[1::2]) / 2**0.5
    return number % 8, np.append(np.multiply(pilot, (7 / 9) ** 0.5), data * (9 / 8) ** 0.5)


def test_bursts_and_slots_are_as_documented():
    bursts, _ = frame_of(MIMO, 6, 0.0)
    slots, symbols = zip(*map(burst_as_documented, bursts.payloads), strict=True)
    assert bursts.slot.tolist() == list(slots)
    np.testing.assert_allclose(bursts.symbols, symbols, atol=2e-6)
    np.testing.assert_array_equal(MIMO.modulate(bursts.payloads), bursts.symbols)


def test_the_air_interface_of_mimo_is_frozen():
    payloads = np.tri(101, 100, -1, np.uint8)
    symbols, pilots = MIMO.modulate(payloads), MIMO.chosen_pilots(payloads)
    # Whole numbers only, because sines may round differently on another machine.
    first = MIMO.modulation.pilot_book.sequences(np.array([0]))
    parts = pilots, MIMO.modulation.pilot_book.rows, np.rint(first.view(np.float32))
    content = np.concatenate([*map(np.ravel, parts), np.sign(symbols[:, 144:].view("f4")).ravel()])
    digest = hashlib.sha256(MIMO.to_toml().encode() + content.astype("<i4").tobytes())
    assert digest.hexdigest()[:16] == "9af7908c4f008538"


@pytest.mark.parametrize("waveform", [MIMO, SMALL], ids=lambda waveform: waveform.name)
def test_every_burst_has_a_mean_power_of_one(waveform):
    symbols = waveform.modulate(random_payloads(np.random.default_rng(1), 9, waveform.payload_bits))
    assert (symbols.shape, symbols.dtype) == ((9, waveform.slot_symbols), np.complex64)
    np.testing.assert_allclose(np.mean(np.abs(symbols) ** 2, axis=1), 1, rtol=1e-5)
    assert Waveform.from_dict(waveform.to_dict()) == waveform


def test_another_crc_keeps_the_payload():
    assert MIMO.with_crc("crc16").payload_bits == 100


def test_only_chosen_pilots_ask_for_blocks():
    assert not PAPER.modulation.blocks
    assert set(MIMO.modulation.blocks) == {"estimator", "decoder", "framing", "carrier"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"pilot_bits": 0}, "pilot_bits must"),
        ({"pilot_bits": 40}, "pilot_bits must"),
        ({"pilot_symbols": -1}, "pilot_symbols must"),
        ({"pilot_energy": 1.0}, "pilot_energy must"),
        ({"pilot_energy": float("nan")}, "pilot_energy must"),
        ({"constellation": "bpsk"}, "qpsk"),
        ({"cover": 1}, "no pilots or cover"),
    ],
)
def test_a_bad_modulation_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        replace(MIMO.modulation, **change)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"slots": 7}, "power of two"),
        ({"hops": 2}, "cannot hop"),
        ({"slot_choice": "hash"}, "need each other"),
        ({"modulation": Modulation("qpsk")}, "need each other"),
    ],
)
def test_a_bad_waveform_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        replace(MIMO, **change)


def test_codewords_alone_cannot_be_mapped():
    with pytest.raises(InputError, match="choose their pilots"):
        MIMO.symbols_of(np.zeros((1, 512), np.uint8))
