import tomllib
from dataclasses import replace

import numpy as np
import pytest

from tinsic_dsp import Waveform

SMALL = ("--slot-symbols", 122, "--payload-bits", 30, "--frame-symbols", 2200, "--trials", 2000)


@pytest.mark.parametrize("method", ["monte-carlo", "gaussian"])
def test_the_file_that_it_writes_can_be_simulated(tinsic, tmp_path, method):
    path = tmp_path / "own.toml"
    mixed = ("--crc", "12:0x80F", "--hops", 2, "--slot-choice", "hash", "--power-levels", "1,4")
    assert tinsic("construct", *SMALL, *mixed, "--method", method, "--out", path).code == 0
    waveform = Waveform.load(path)
    assert (waveform.slots, waveform.payload_bits, waveform.code.crc.bits) == (18, 30, 12)
    result = tinsic("simulate", "--waveform", path, "--users", 30, "--ebn0", 20, "--json").json
    assert result["pupe"] < 0.05


def constructed(tinsic, *words):
    return Waveform.from_dict(tomllib.loads(tinsic("construct", *words).out))


def test_a_copy_changes_only_what_is_named(tinsic, tmp_path):
    copy = constructed(tinsic, "--from", "crowd", "--scrambler", "--name", "mine")
    assert copy == replace(Waveform.load("crowd"), name="mine", scrambler=True)
    (path := tmp_path / "mine.toml").write_text(copy.to_toml())
    assert constructed(tinsic, "--from", path) == copy
    assert constructed(tinsic, "--from", path, "--no-scrambler") == replace(copy, scrambler=False)


def test_a_copy_of_a_preset_does_not_take_its_name(tinsic):
    copy = constructed(tinsic, "--from", "paper", "--slot-choice", "unslotted")
    assert copy == replace(Waveform.load("paper"), name="custom", slot_choice="unslotted")


def test_a_copy_keeps_its_code_unless_a_size_or_a_design_is_named(tinsic):
    paper = Waveform.load("paper")
    piloted = constructed(tinsic, "--from", "paper", "--pilots", 16)
    assert (piloted.code, piloted.slot_symbols, piloted.slots) == (paper.code, 528, 56)
    assert constructed(tinsic, "--from", "paper", "--method", "gaussian").code != paper.code
    bare = constructed(tinsic, "--from", "paper", "--crc", "none", "--trials", 100)
    assert len(bare.code.info_positions) == 100


def test_pilots_that_choose_the_slot_get_a_power_of_two_of_them(tinsic):
    run = tinsic("construct", "--from", "mimo", "--slot-symbols", 300, "--method", "gaussian")
    assert tomllib.loads(run.out)["slots"] == 8


def test_the_slot_counts_its_pilots(tinsic):
    words = ("--method", "gaussian", "--slot-symbols", 300, "--pilots", 20, "--hops", 2)
    waveform = constructed(tinsic, *words, "--constellation", "qpsk", "--cover", 0)
    pilots = np.array(waveform.modulation.pilots)
    assert (waveform.slot_symbols, waveform.code.length, waveform.modulation.cover) == (300, 560, 0)
    assert np.bincount(pilots // 150).tolist() == [10, 10]
    assert len(set(np.diff(pilots))) > 5
    assert constructed(tinsic, *words, "--seed", 2).modulation.pilots != tuple(pilots)


@pytest.mark.slow
@pytest.mark.parametrize(("symbols", "ebn0_db"), [(400, 10.5), (600, 10.2)])
def test_other_lengths_reach_the_papers_target(tinsic, tmp_path, symbols, ebn0_db):
    path = tmp_path / "own.toml"
    tinsic("construct", "--method", "gaussian", "--slot-symbols", symbols, "--out", path)
    words = ("--users", 100, "--ebn0", ebn0_db, "--frames", 300, "--json")
    assert tinsic("simulate", "--waveform", path, *words).json["pupe"] <= 0.1


def test_it_does_not_overwrite(tinsic, tmp_path):
    (path := tmp_path / "own.toml").write_text("mine")
    assert "--force" in tinsic("construct", *SMALL, "--out", path).refusal
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--slot-symbols", 4097), "from 32 to 4096"),
        (("--slot-symbols", 0), "from 32 to 4096"),
        (("--pilots", 500), "from 32 to 4096"),
        (("--pilots", 3, "--hops", 2), "multiple of the 2 hops"),
        (("--from", "paper", "--pilots", 10**12), "fits in no frame"),
        (("--from", "papr"), "the presets are"),
        (("--crc", "none", "--constellation", "qpsk", "--trials", 9), "needs --pilots"),
        (("--payload-bits", 500), "to fit in 512"),
        (("--crc", "8:x"), "BITS:POLYNOMIAL"),
        (("--crc", "crc5"), "unknown CRC"),
        (("--power-levels", "loud"), "list of numbers"),
        (("--slots", 60), "do not fit"),
        (("--ebn0", "nan"), "--ebn0"),
    ],
)
def test_bad_input(tinsic, words, cause):
    assert cause in tinsic("construct", *words).refusal
