import numpy as np
import pytest
from matplotlib.figure import Figure

from flowgraphs.plotting.scatter import draw_scatter
from tinsic_dsp.receiver.estimation.em import Mixture

RTL = "rtl_868.3M_250k.cu8"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_recording_is_described_and_drawn(tinsic, recordings, tmp_path):
    words = ("inspect", recordings / RTL, "--waveform", recordings / "nr.toml")
    outcome = tinsic(*words, "--symbol-rate", "100k", "--out", "rtl.svg")
    for fact in ("raw, cu8", "245,045 (0.980 s)", "868,300,000 Hz", "+20.0 ppm", "3 frames"):
        assert fact in outcome.out
    picture = (tmp_path / "rtl.svg").read_text(encoding="utf-8")
    for title in ("Spectrum", "Power per slot", "0 cancelled, 1 found", "3 cancelled, none found"):
        assert title in picture
    assert "--force" in tinsic(*words, "--out", "rtl.svg").refusal


def test_a_missing_symbol_rate_is_guessed(tinsic, recordings, tmp_path):
    facts = tinsic("inspect", recordings / RTL, "--no-plot", "--json").json
    assert facts["messages"] == 0
    assert facts["likely_samples_per_symbol"] == pytest.approx(2.5, abs=1e-3)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("value", "length", "options"), [(0, 40_000, ()), (np.nan, 40_000, ()), (1, 9, ("--acquire",))]
)
def test_a_file_with_no_signal(tinsic, tmp_path, value, length, options):
    np.full(length, value, np.complex64).tofile("none.cf32")
    facts = tinsic("inspect", "none.cf32", "--json", *options).json
    assert (facts["messages"], facts["samples"]) == (0, length)
    assert (tmp_path / "none.png").read_bytes().startswith(b"\x89PNG")


def test_an_earlier_picture_is_kept(tinsic, recordings, tmp_path):
    (tmp_path / "light.png").write_bytes(b"mine")
    outcome = tinsic("inspect", recordings / "light.sigmf-meta", "--json")
    assert outcome.json["samples"] == 60_000
    assert "light.png exists" in outcome.err
    assert (tmp_path / "light.png").read_bytes() == b"mine"


def test_a_chosen_slot_of_several_antennas(tinsic, tmp_path):
    tinsic("transmit", "air", "--antennas", 2, "--frames", 3, "--users", 30)
    options = ("--frame", 1, "--frames", 1, "--slot", 7, "--out", "air.svg", "--json")
    facts = tinsic("inspect", "air", *options).json
    assert (facts["channels"], facts["frames_examined"]) == (2, 1)
    assert "Frame 1, slot 7, first antenna" in (tmp_path / "air.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--slot", 58), "below 58"),
        (("--frame", 9), "no frame 9"),
        (("--out", "x.gif"), ".png, .pdf or .svg"),
        (("--tune", 1e6), "half the sample rate"),
        (("--set", "framing.patience=2"), "no framing block"),
    ],
)
def test_bad_options_are_refused(tinsic, recordings, options, cause):
    assert cause in tinsic("inspect", recordings / "light.sigmf-meta", *options).refusal


def test_a_block_of_the_front_end_can_be_swapped(tinsic, recordings, tmp_path):
    (tmp_path / "mute.py").write_text(
        "from blocks import Block\n"
        "from tinsic_dsp.frames import Samples\n"
        "class Mute(Block):\n"
        "    def work(self, piece: Samples) -> Samples:\n"
        "        return Samples(0 * piece.samples, piece.start)\n"
    )
    words = ("inspect", recordings / "light", "--waveform", recordings / "nr.toml", "--no-plot")
    assert tinsic(*words, "--json").json["messages"] > 190
    assert tinsic(*words, "--json", "--block", "dc=mute.py:Mute").json["messages"] == 0


def test_the_ellipses_follow_the_covariance():
    axes = Figure().add_subplot()
    draw_scatter(axes, np.ones(8, np.complex64), Mixture(1 + 2j, np.array([[5.0, 4], [4, 5]])))
    first = axes.patches[0]
    assert [patch.center for patch in axes.patches[::2]] == [(1, 2), (-1, -2)]
    assert (first.width, first.height, first.angle % 180) == pytest.approx((6, 2, 45))
