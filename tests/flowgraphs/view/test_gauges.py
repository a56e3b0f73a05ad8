import numpy as np

from flowgraphs.view.gauges import _snr


def test_an_snr_just_under_zero_has_no_sign():
    gauge = _snr(np.array([-0.3, -0.04, -0.01]))
    assert (gauge.value, gauge.detail) == ("0.0 dB", "median; from 0 to 0 dB")
