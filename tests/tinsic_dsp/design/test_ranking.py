"""What a design may choose, and that the search finds the better choices."""

import math

import numpy as np
import pytest

from tinsic_dsp import InputError, Waveform
from tinsic_dsp.design.goal import Goal
from tinsic_dsp.design.levels import Levels
from tinsic_dsp.design.ranking import rank
from tinsic_dsp.design.shapes import CRCS, build, layouts


@pytest.mark.parametrize(
    "goal",
    [
        Goal(1),
        Goal(1, fade_symbols=100),
        Goal(1, fade_symbols=10**6),
        Goal(1, payload_bits=32, frame_symbols=1000, fade_symbols=90),
    ],
)
def test_every_hop_fits_in_a_fade_and_meets_another_one(goal):
    for layout in layouts(goal):
        assert layout.hop_symbols <= goal.fade_symbols
        assert layout.idle_symbols > 0
        air = layout.scatter(np.arange(layout.busy_symbols).reshape(layout.slots, 1, -1))[0]
        times = np.argsort(air).reshape(layout.slots, layout.hops, -1)
        starts = np.sort(times[:, :, 0], axis=1)
        assert (np.diff(starts, axis=1) >= layout.hop_symbols + goal.fade_symbols).all()


def test_the_papers_frames_are_among_the_choices():
    assert {Waveform.load(name).layout for name in ("paper", "hop")} <= set(layouts(Goal(1)))


@pytest.mark.parametrize("crc", CRCS, ids=lambda crc: str(crc.bits))
def test_a_built_waveform_has_a_crc_that_tells_the_hops_signs_apart(crc):
    for layout in [each for each in layouts(Goal(1)) if each.hops in (2, 4)][::2]:
        waveform = build("x", layout, crc, Levels())
        codeword = waveform.encode(np.zeros((1, 100), np.uint8))
        inverted = codeword ^ waveform.hop_inversions[1:]
        recoded = waveform.code.encode(waveform.code.payloads_of(inverted))
        assert (recoded != inverted).any(axis=1).all()


def test_moves_keep_the_probabilities_whole_and_limits_hold():
    rng, levels = np.random.default_rng(0), Levels.ladder(12, 6.0)
    for _ in range(60):
        moves = list(levels.neighbours(4, 1.0)) or [Levels.ladder(5, 6.0)]
        levels, peak_db = moves[rng.integers(len(moves))], rng.uniform(0, 8)
        assert sum(levels.probabilities) == pytest.approx(1)
        assert min(levels.counts) > 0
        listed = np.array(levels.limited(peak_db).listed)
        assert 10 * np.log10(listed.max() / listed.mean()) <= peak_db + 1e-9
    assert Levels.ladder(4, 6.0).limited(0).listed == (1.0,)


def test_a_light_load_gets_hops_and_a_heavy_one_gets_power_levels():
    light, heavy, flat = (
        rank(goal, seed=0, effort=0.05)[0] for goal in (Goal(50), Goal(650), Goal(650, peak_db=0))
    )
    assert (light.layout.hops, light.levels) == (4, Levels())
    assert flat.levels == Levels()
    assert heavy.ebn0_db(0.1) < flat.ebn0_db(0.1) - 0.5


def test_a_load_that_nothing_carries_is_refused():
    with pytest.raises(InputError, match=r"no design carries 1,500 users.*`peak_db`"):
        rank(Goal(1500, peak_db=0), seed=0, effort=0.02)


@pytest.mark.parametrize(
    "bad",
    [{"users": 0}, {"users": 2.5}, {"target_pupe": math.nan}, {"peak_db": -1}, {"payload_bits": 4}],
)
def test_a_bad_goal_is_refused_by_name(bad):
    with pytest.raises(InputError, match=f"`{next(iter(bad))}`"):
        Goal(**{"users": 100} | bad)
