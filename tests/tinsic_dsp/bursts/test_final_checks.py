"""The final checks on a window, given bursts that were made up to fit its noise."""

import numpy as np
import pytest

from tinsic_dsp import Spread, Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.receiver.cancellation.bursts import final_checks
from tinsic_dsp.receiver.cancellation.bursts.sic import cancel
from tinsic_dsp.receiver.receive_filter import receive_banks
from tinsic_dsp.receiver.user_view import residual_along
from tinsic_dsp.windows import BurstWords, Search, Window

pytestmark = pytest.mark.slow

LAYOUT, ROLLOFF, CELL = Waveform.load("sensor").layout, 0.35, 100


def cancel_a_chance_fit(window, rng, correlation):
    """Cancel made-up symbols that agree with the residual just so well."""
    offsets = np.array([window.search.starts[CELL, 0] + rng.uniform(-9, 9), 0, 0])
    view = window.samples, window.oversampling, receive_banks(ROLLOFF)
    seen = residual_along(view, offsets, np.ones(1, np.complex64), LAYOUT.slot_symbols)[0][0]
    symbols = np.sign(seen)
    for place in rng.permutation(len(seen)):
        if symbols @ seen < correlation * np.linalg.norm(seen) * np.linalg.norm(symbols):
            break
        symbols[place] *= -1
    place = np.array([CELL]), offsets[:1] - window.search.starts[CELL], np.zeros(1)
    return cancel(BurstWords(window, *place, rng.integers(0, 2, (1, 100)), np.int8([symbols])))


@pytest.mark.parametrize("seed", range(3))
def test_false_bursts_do_not_vouch_for_one_another(seed, monkeypatch):
    rng, search = np.random.default_rng(seed), Search.of_frame(LAYOUT, False, Spread(1740), 0.0)
    window = Window(0, LAYOUT, complex_normal(rng, (1, 60_000)), 2, ROLLOFF, 0.0, search)
    for _ in range(4):
        window = cancel_a_chance_fit(window, rng, 0.5)
    assert len(final_checks.conclude(window)) == 0
    monkeypatch.setattr(final_checks, "_BEYOND_DOUBT", 0.0)  # nothing is then tested again
    assert len(final_checks.conclude(window)) > 0
