"""The model of the receiver, against closed forms, a plain twin and the real receiver."""

import math

import numpy as np
import pytest

from tinsic_dsp import Waveform
from tinsic_dsp.design.calibration import threshold_for
from tinsic_dsp.design.model import SlotModel, Threshold, capacity_table
from tinsic_dsp.layout import Layout

ONE_LEVEL = np.ones(1)


def capacity(sinr):
    table = capacity_table()
    return table[(len(table) * sinr / (1 + sinr)).astype(int)]


def plain_misses(gains, luck, noise, threshold, hop_symbols):
    """Textbook MMSE and cancellation in one slot, for gains (users, hops, 2)."""
    waiting = list(range(len(gains)))
    while waiting:
        sinrs = np.zeros((len(waiting), gains.shape[1]))
        for place, hop in np.ndindex(sinrs.shape):
            own, others = gains[waiting[place], hop], np.delete(gains[waiting, hop], place, axis=0)
            sinrs[place, hop] = own @ np.linalg.solve(others.T @ others + noise * np.eye(2), own)
        fractions = (sinrs / (1 + sinrs)).sum(axis=1)
        needed = threshold.nats * (1 - threshold.crowd_gain * (1 - fractions / fractions.sum()))
        dimensions = hop_symbols - (len(gains) - len(waiting))
        fails = (
            dimensions * capacity(sinrs).sum(axis=1) < needed + threshold.deviation * luck[waiting]
        )
        if fails.all():
            break
        waiting = [user for user, failed in zip(waiting, fails, strict=True) if failed]
    return len(waiting)


def test_bpsk_carries_half_a_bit_at_the_textbook_limit():
    # Rate 1/2 needs an Eb/N0 of 0.187 dB, which is also the SNR of a real symbol.
    assert capacity(np.array(10**0.0187)) == pytest.approx(math.log(2) / 2, rel=1e-3)


def test_a_lone_user_is_lost_as_often_as_rayleigh_fading_says():
    model = SlotModel(Layout(58, 512, 30_000, 100), users=1, messages=100_000, seed=0)
    ebn0_db = np.array([5.0, 10.0])
    mean_sinrs = 2 * 10 ** (ebn0_db / 10) * 100 / 512
    pupe = model.pupe(Threshold(512 * float(capacity(np.array(0.3))), 0, 0), ONE_LEVEL, ebn0_db)
    assert pupe == pytest.approx(1 - np.exp(-0.3 / mean_sinrs), rel=0.04)


@pytest.mark.parametrize("hops", [1, 2, 4])
def test_the_kernel_counts_the_same_misses_as_its_plain_twin(hops):
    layout, threshold = Layout(50, 512, 30_000, 100, hops), Threshold(78, 11, 0.05)
    model, ebn0_db = SlotModel(layout, users=500, messages=200, seed=1), np.array([6.0, 9.0, 14.0])
    gains = np.split(model._gains.transpose(2, 0, 1).astype(float), model._ends[:-1])
    slots = list(zip(gains, np.split(model._luck, model._ends[:-1]), strict=True))
    missed = [
        sum(plain_misses(*slot, noise, threshold, layout.hop_symbols) for slot in slots)
        for noise in 512 / (200 * 10 ** (ebn0_db / 10))
    ]
    assert model.pupe(threshold, ONE_LEVEL, ebn0_db) * model._ends[-1] == pytest.approx(missed)


@pytest.mark.parametrize(
    ("preset", "users", "ebn0_db", "measured"),
    [("paper", 300, 10.2, 0.100), ("dense", 600, 13.0, 0.082), ("hop", 100, 6.5, 0.066)],
)
def test_the_model_is_near_the_real_receivers_operating_points(preset, users, ebn0_db, measured):
    waveform = Waveform.load(preset)
    model = SlotModel(waveform.layout, users, messages=100_000, seed=2)
    threshold = threshold_for(waveform.layout, waveform.code.crc)
    pupe = model.pupe(threshold, np.array(waveform.power_levels), np.array([ebn0_db]))
    assert pupe[0] == pytest.approx(measured, rel=0.15)
