import json
from dataclasses import replace

import numpy as np
import pytest

from tests.air import (
    NR,
    PAPER,
    RECORDINGS,
    as_set,
    bpsk,
    code_of,
    collide,
    frame_of,
    receive,
    with_idle,
)
from tinsic_dsp import InputError, Waveform, decode_slots
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.payloads import to_hex
from tinsic_dsp.waveforms.files import preset_names


@pytest.mark.parametrize(
    ("name", "parts", "fewest"), [("light", "<f4", 191), ("heavy", "<i2", 1480)]
)
@pytest.mark.parametrize("scale", [1, 1e-9, 1e9, 1e-25, 1e25])
def test_the_reference_recordings_at_any_scale(name, parts, fewest, scale):
    samples = np.fromfile(RECORDINGS / f"{name}.sigmf-data", parts).astype(float).view(complex)
    lines = map(json.loads, (RECORDINGS / f"{name}.truth.jsonl").read_text().splitlines())
    sent = {(58 * line["frame"] + line["slot"], line["payload"]) for line in lines}
    decoded = decode_slots(scale * samples, NR)
    found = set(zip(decoded.slot.tolist(), to_hex(decoded.payloads), strict=True))
    assert len(found & sent) >= fewest
    assert found <= sent


def test_gains_and_snr_are_reported():
    gains = np.array([4 - 3j, 2j, 1])
    payloads, slot = collide(np.random.default_rng(0), gains)
    decoded = decode_slots(slot, PAPER)
    assert (decoded.payloads == payloads).all()
    assert decoded.gains.ravel() == pytest.approx(gains, abs=0.12)
    assert decoded.snr_db == pytest.approx(20 * np.log10(abs(gains)), abs=1)


@pytest.mark.parametrize("gains", [[1], [-1j], [1, 0.5, -0.2], [1, 1j], [1, 1], [1j, 0.01, 1e-4]])
def test_noise_free_and_purely_real_slots(gains):
    payloads, slot = collide(np.random.default_rng(1), gains, noise=0)
    decoded = decode_slots(slot, PAPER)
    assert sorted(to_hex(decoded.payloads)) == sorted(to_hex(payloads))
    assert np.isfinite(decoded.snr_db).all()


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("name", [name for name in preset_names() if name != "mimo"])
def test_a_noise_free_frame_decodes_whole(name, antennas):
    waveform = Waveform.load(name)
    bursts, slots = frame_of(waveform, 100, 10, antennas, noise=0)
    assert as_set(receive(slots, waveform).payloads) == as_set(bursts.payloads)


def test_clipping_does_not_invent_the_xor_of_three_users():
    payloads, slot = collide(np.random.default_rng(2), [1, 0.6, 0.35], noise=1e-6)
    assert as_set(decode_slots(slot.real.clip(-1.7, 1.7), PAPER).payloads) == as_set(payloads)


@pytest.mark.parametrize("antennas", [1, 3])
@pytest.mark.parametrize("name", ["paper", "hop"])
@pytest.mark.parametrize("level", [0, 1 + 1j])
def test_silence_and_dc_give_nothing(name, antennas, level):
    assert not len(decode_slots(np.full((antennas, 30_000), level), Waveform.load(name)))


def test_noise_gives_at_most_one_message_in_100_frames():
    noise = complex_normal(np.random.default_rng(3), (200 * 30_000,))
    assert len(decode_slots(noise, PAPER)) <= 2


@pytest.mark.parametrize(("name", "antennas"), [("paper", 1), ("paper", 2), ("hop", 1)])
def test_broken_slots_are_skipped_with_a_warning(caplog, name, antennas):
    waveform = Waveform.load(name)
    _, slots = frame_of(waveform, 200, 20, antennas)
    whole, samples = receive(slots, waveform), slots.samples.copy()
    samples[3, 0, 7], samples[9, -1, -1] = np.nan, np.inf
    decoded = receive(replace(slots, samples=samples), waveform)
    assert as_set(decoded.payloads) == as_set(whole.payloads[~np.isin(whole.slot, [3, 9])])
    assert "skipped 2 slots: 3, 9" in caplog.text


@pytest.mark.parametrize(
    ("name", "users", "ebn0_db", "antennas"),
    [("paper", 100, 10, 1), ("paper", 600, 16, 1), ("hop", 200, 7, 1), ("paper", 200, -4, 8)],
)
def test_idle_symbols_that_mislead_or_are_missing_lose_nothing(name, users, ebn0_db, antennas):
    waveform = Waveform.load(name)
    _, slots = frame_of(waveform, users, ebn0_db, antennas)
    expected = len(receive(slots, waveform))
    for idle in (*(slots.idle * gain for gain in (0, 1.3, 2, 100, np.nan)), slots.idle[:, :0]):
        assert len(receive(with_idle(slots, idle), waveform)) >= 0.99 * expected


@pytest.mark.parametrize("antennas", [1, 8])
def test_max_users_caps_each_slot(antennas):
    _, slots = frame_of(PAPER, 400, 20, antennas)
    assert np.bincount(receive(slots, max_users=3).slot).max() == 3


def test_a_hashed_word_in_the_wrong_slot_is_refused():
    waveform = Waveform.load("dense")
    _, slots = frame_of(waveform, 50, 25)
    assert len(receive(slots, waveform)) >= 48
    assert not len(receive(replace(slots, samples=np.roll(slots.samples, 1, axis=0)), waveform))


@pytest.mark.parametrize(
    ("length", "bits", "hops", "antennas"),
    [
        (32, 8, 1, 1),
        (64, 21, 2, 1),
        (128, 100, 1, 1),
        (256, 50, 8, 1),
        (512, 100, 4, 2),
        (4096, 100, 1, 1),
        (512, 100, 1, 64),
    ],
)
def test_other_shapes(length, bits, hops, antennas):
    waveform = Waveform("other", code_of(length, bits), 16, 16 * length + 100, hops)
    bursts, slots = frame_of(waveform, 6, 30, antennas)
    assert as_set(receive(slots, waveform).payloads) == as_set(bursts.payloads)


def test_a_code_that_freezes_its_last_bit_is_decoded_under_both_signs():
    code = replace(PAPER.code, info_positions=(318, *PAPER.code.info_positions[:-1]))
    waveform, payload = replace(PAPER, code=code), np.ones((1, 100), np.uint8)
    slots = np.array([[1], [-1]]) * bpsk(code, payload)
    assert decode_slots(slots, waveform).slot.tolist() == [0, 1]


def test_every_form_of_the_samples_gives_the_same():
    _, slots = frame_of(PAPER, 60, 25)
    air = slots.on_air()
    forms = (air, air[0], air[0, : 58 * 512], slots.samples, slots.samples[:, 0])
    found = [as_set(decode_slots(form, PAPER).payloads) for form in forms]
    assert len(found[0]) > 55
    assert all(payloads == found[0] for payloads in found)


@pytest.mark.parametrize(
    "samples", [np.zeros((58, 500)), np.zeros(100), np.zeros((1, 1, 1, 512)), "x"]
)
def test_other_arrays_are_refused(samples):
    with pytest.raises(InputError, match=r"shaped \(slots, 512\)"):
        decode_slots(samples, PAPER)
