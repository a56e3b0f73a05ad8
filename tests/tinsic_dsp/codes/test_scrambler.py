import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tinsic_dsp.codes.scrambler import scramble, unscramble
from tinsic_dsp.splitmix import outputs


def counters(count, bits):
    return ((np.arange(count, dtype=object)[:, None] >> np.arange(bits)[::-1]) & 1).astype(np.uint8)


def test_splitmix_gives_its_published_outputs():
    # From the Rosetta Code task for the generator, with the seed 1234567.
    assert outputs([1234567], 2).tolist() == [[6457827717110365317, 3203168211198807973]]


@pytest.mark.parametrize("bits", [1, 2, 7, 10])
def test_it_is_a_bijection(bits):
    assert len(np.unique(scramble(counters(2**bits, bits)), axis=0)) == 2**bits


@given(st.integers(1, 400), st.integers(0, 2**32))
def test_it_can_be_undone(bits, seed):
    payloads = np.random.default_rng(seed).integers(0, 2, (3, bits), np.uint8)
    assert (unscramble(scramble(payloads)) == payloads).all()


def test_counters_come_out_looking_random_and_not_linear():
    bits = scramble(counters(4096, 100))
    assert np.abs(bits.mean(axis=0) - 0.5).max() < 0.04
    sums = np.bitwise_xor.reduce(bits.reshape(-1, 4, 100), axis=1)  # each is 0 before scrambling
    assert sums.mean() == pytest.approx(0.5, abs=0.01)
