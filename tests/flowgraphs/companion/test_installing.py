import json
import sys

import pytest

from tinsic_dsp.waveforms.files import preset_names


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("GRC_HIER_PATH", "XDG_STATE_HOME"):
        monkeypatch.delenv(name, raising=False)


def test_the_blocks_go_where_companion_looks_and_come_away_again(tinsic, tmp_path):
    (theirs := tmp_path / ".grc_gnuradio" / "mine.block.yml").parent.mkdir()
    theirs.touch()
    ours = theirs.with_name("tinsic_grc")
    assert str(ours) in tinsic("grc", "install").out
    descriptions = [path.read_text() for path in ours.glob("*.block.yml")]
    assert len(descriptions) == 3
    assert all("@" not in text and ", ".join(preset_names()) in text for text in descriptions)
    assert json.loads((ours / "installation.json").read_text())["python"] == sys.executable
    assert "Removed" in tinsic("grc", "remove").out
    assert list(theirs.parent.iterdir()) == [theirs]
    assert "No blocks" in tinsic("grc", "remove").out


def test_a_later_gnu_radios_folder_and_the_users_own_come_first(tinsic, tmp_path, monkeypatch):
    (state := tmp_path / ".local/state/gnuradio").mkdir(parents=True)
    assert str(state) in tinsic("grc", "install").out
    monkeypatch.setenv("GRC_HIER_PATH", str(tmp_path / "hier"))
    assert str(tmp_path / "hier") in tinsic("grc", "install").out


def test_installing_again_leaves_nothing_stale(tinsic, tmp_path):
    assert "GRC_BLOCKS_PATH" in tinsic("grc", "install", "--folder", tmp_path / "new").err
    (stale := tmp_path / "new" / "tinsic_grc" / "old.block.yml").touch()
    assert tinsic("grc", "install", "--folder", tmp_path / "new").code == 0
    assert not stale.exists()


@pytest.mark.parametrize("action", ["install", "remove"])
def test_a_folder_that_is_not_ours_is_left_alone(tinsic, tmp_path, action):
    (work := tmp_path / "tinsic_grc" / "work.py").parent.mkdir()
    work.touch()
    assert "not made by tinsic" in tinsic("grc", action, "--folder", tmp_path).refusal
    assert list(work.parent.iterdir()) == [work]


def test_a_file_is_no_folder(tinsic, tmp_path):
    (file := tmp_path / "file").touch()
    assert str(file) in tinsic("grc", "install", "--folder", file).refusal
