import numpy as np
import pytest

from tinsic_dsp import Spread, Waveform
from tinsic_dsp.channel import complex_normal
from tinsic_dsp.receiver.estimation.bursts.effort import burst_of, plan_efforts
from tinsic_dsp.windows import Search, Window

pytestmark = pytest.mark.slow

SENSOR = Waveform.load("sensor")


@pytest.mark.parametrize(("bursts", "fraction"), [(0, 0.3), (2, 0.3), (60, 1.0)])
def test_a_few_loud_bursts_do_not_have_the_empty_air_searched(bursts, fraction):
    rng, search = np.random.default_rng(0), Search.of_frame(SENSOR.layout, False, Spread(1740), 0)
    samples, loud = complex_normal(rng, (1, 60_000)), rng.choice(len(search.starts), bursts)
    for start in 2 * search.starts[loud, 0].astype(int):
        samples[:, start : start + 2 * SENSOR.slot_symbols] *= 1.5
    window = Window(0, SENSOR.layout, samples, 2, 0.35, 0.0, search)
    ((cells, _),) = plan_efforts(window, burst_of(SENSOR), 500, 0.04, None)
    assert len(cells) / window.cells == pytest.approx(fraction, abs=0.01)
    assert set(loud) <= set(cells)
