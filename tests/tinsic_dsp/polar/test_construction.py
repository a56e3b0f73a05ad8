import numpy as np
import pytest
from scipy.stats import norm

from tests.air import NR
from tinsic_dsp import InputError
from tinsic_dsp.polar.construction import (
    design_by_approximation,
    design_by_simulation,
    genie_errors,
    mean_llrs,
)

CRC = NR.code.crc


def differences_from_nr(code):
    return len(set(code.info_positions) - set(NR.code.info_positions))


def test_both_designs_come_close_to_the_5g_order():
    rng = np.random.default_rng(0)
    simulated = design_by_simulation(512, 100, CRC, users=14, ebn0_db=5, trials=4000, rng=rng)
    assert differences_from_nr(simulated) <= 6
    assert differences_from_nr(design_by_approximation(512, 100, CRC)) <= 3


def test_the_approximation_predicts_each_bits_errors():
    snr, trials = 0.5, 20_000
    llrs = np.random.default_rng(1).normal(2 * snr, (4 * snr) ** 0.5, (trials, 64))
    predicted = norm.sf(np.sqrt(mean_llrs(64, snr) / 2))
    assert genie_errors(llrs) / trials == pytest.approx(predicted, abs=0.04)


def test_the_last_bit_sees_the_sum_of_all_llrs():
    assert mean_llrs(4096, 0.25)[-1] == pytest.approx(4096 * 2 * 0.25)


def test_preferred_positions_are_taken():
    assert {0, 1} < set(design_by_approximation(64, 10, CRC, preferred=(0, 1)).info_positions)


def test_a_payload_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="from 1 to 43"):
        design_by_approximation(64, 44, CRC)
