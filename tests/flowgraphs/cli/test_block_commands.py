"""`tinsic compare`, `check`, `blocks` and `replay`."""

import pytest

from blocks.registry.catalog import built_in_blocks
from tests.commands import ROOT

TRAFFIC = ("--users", 200, "--frames", 6, "--seed", 2)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def _installed_package(tmp_path, monkeypatch):
    (tmp_path / "acme_blocks.py").write_text(
        "from blocks import RayleighMac\n"
        "class Dead(RayleighMac):\n"
        "    def draw_gains(self, rng, shape): return 0 * super().draw_gains(rng, shape)\n"
    )
    (info := tmp_path / "acme-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1\n")
    points = "[tinsic.blocks]\ndead = acme_blocks:Dead\nlost = acme_missing:Lost\n"
    (info / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)


def test_each_side_of_a_comparison_is_the_plain_simulation(tinsic):
    result = tinsic("compare", *TRAFFIC, "--b", "decoder.list_size=2", "--json").json
    a, b = result["a"], result["b"]
    alone = tinsic("simulate", *TRAFFIC, "--set", "decoder.list_size=2", "--json").json
    assert b["missed"] == alone["missed"]
    assert result["pupe_difference"] == pytest.approx(b["pupe"] - a["pupe"])
    assert 0 < result["difference_interval"][0] < result["pupe_difference"]
    assert min(a["cpu_seconds_per_frame"], b["cpu_seconds_per_frame"]) > 0


def test_pairing_narrows_the_interval(tinsic):
    result = tinsic("compare", *TRAFFIC, "--b", "canceller=genie", "--json").json
    (low, high), (own_low, own_high) = result["difference_interval"], result["a"]["pupe_interval"]
    assert high - low < (own_high - own_low) / 2


@pytest.mark.parametrize(
    ("changes", "finding"),
    [
        ("--a decoder=sc", "B misses fewer"),
        ("--b channel.ebn0_db=5", "A misses fewer"),
        ("--b waveform=paper", "do not tell the two apart"),
    ],
)
def test_the_table_says_which_side_wins(tinsic, changes, finding):
    assert finding in tinsic("compare", *TRAFFIC, *changes.split()).out


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("compare", "--a or --b"),
        ("compare --b genie", "ROLE=BLOCK"),
        ("compare --b decoder.list_size=3", "power of two"),
        ("compare --a waveform=nothing", "nothing"),
        ("check", "name the block"),
        ("blocks SicCancelor", "did you mean SicCanceller"),
        ("replay missing.tap", "missing.tap"),
    ],
)
def test_bad_input_gets_one_message(tinsic, words, complaint):
    assert complaint in tinsic(*words.split()).refusal


def test_check_passes_a_good_block_and_fails_a_bad_one(tinsic, tmp_path):
    assert tinsic("check", "--block", "estimator=genie", "--json").json["block"] == "GenieEstimator"
    (tmp_path / "mine.py").write_text("def lazy(slots): return slots\n")
    result = tinsic("check", "--block", "estimator=mine.py:lazy")
    assert result.code == 1
    assert "lazy must give Hypotheses, but gave Slots" in result.err


def test_blocks_lists_every_block_with_ports_and_parameters(tinsic):
    entries = {entry["name"]: entry for entry in tinsic("blocks", "--json").json}
    assert entries.keys() >= built_in_blocks().keys()
    assert entries["PolarSclDecoder"]["ports"] == "Hypotheses -> Words"
    assert "list_size" in tinsic("blocks").out
    assert "Paths kept" in tinsic("blocks", "decoder").out
    assert len(tinsic("blocks", "genie", "--json").json) == 2


def test_the_reference_page_is_current(tinsic):
    page = (ROOT / "docs" / "blocks.md").read_text(encoding="utf-8")
    assert page == tinsic("blocks", "--markdown").out, "run `make docs`"


@pytest.mark.usefixtures("_installed_package")
def test_an_installed_packages_block_is_found_by_entry_point(tinsic):
    assert tinsic("simulate", "--frames", 1, "--block", "channel=dead", "--json").json["pupe"] == 1
    listing = tinsic("blocks")
    assert "channel=dead" in listing.out
    assert "lost is left out" in listing.err


class TestReplay:
    @pytest.fixture(autouse=True)
    def _taps(self, tinsic, tmp_path):
        taps = [f"--tap={role}={role}.tap" for role in ("scheduler", "channel", "estimator")]
        assert tinsic("simulate", "--users", 50, "--frames", 2, "--seed", 9, *taps).code == 0

    def test_a_channel_makes_the_draws_of_the_tapped_run(self, tinsic):
        assert tinsic("replay", "scheduler.tap", "--tap", "channel=again.tap").code == 0
        heard = []
        for name in ("channel", "again"):
            tinsic("replay", f"{name}.tap", "--tap", f"estimator={name}-guesses.tap")
            heard.append(tinsic("replay", f"{name}-guesses.tap", "--json").json_lines)
        assert heard[0] == heard[1]
        assert len(heard[0][0]["payloads"]) > 20

    def test_a_genie_gets_its_truth(self, tinsic):
        lines = tinsic("replay", "channel.tap", "--block", "estimator=genie").out.splitlines()
        assert [line.partition(":")[0] for line in lines] == [
            "Hypotheses of frame 0",
            "Hypotheses of frame 1",
        ]

    @pytest.mark.parametrize(
        ("options", "complaint"),
        [
            ("--block decoder=sc", "holds Slots"),
            ("--block decoder=sc --block estimator=em", "one block"),
            ("--tap estimator=channel.tap --force", "is being read"),
        ],
    )
    def test_a_mismatch_is_refused(self, tinsic, options, complaint):
        assert complaint in tinsic("replay", "channel.tap", *options.split()).refusal
