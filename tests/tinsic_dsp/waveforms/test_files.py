import json
from dataclasses import replace

import pytest

from tests.air import NR, RECORDINGS, code_of
from tests.commands import ROOT
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.polar import Crc

NR_TEXT = (RECORDINGS / "nr.toml").read_text()
NR_CRC = "[crc]\nbits = 21\npolynomial = 0x102899\ninit = 0x1FFFFF"


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "w.toml").write_bytes(text.encode(encoding))
        return Waveform.load(tmp_path / "w.toml")

    return write_and_load


def test_a_file_with_no_version_is_version_1():
    assert (NR.name, NR.payload_bits, NR.slots, NR.hops) == ("nr", 100, 58, 1)
    assert NR.code.crc == Crc(21, 0x102899, 0x1FFFFF)
    assert NR.to_dict()["version"] == 1


def test_the_sample_of_version_1_opens_whole():
    waveform = Waveform.load(ROOT / "tests" / "data" / "waveforms" / "version1.toml")
    assert (waveform.slot_symbols, waveform.hops, waveform.slot_choice) == (1024, 2, "hash")
    assert waveform.power_levels == (1, 5, 25, 125)
    assert waveform == Waveform.load("crowd")


def test_a_waveform_survives_toml_and_json(load):
    waveform = Waveform('a "name" \\ é\n\x7f', code_of(64), 5, 400, 2, "hash", (1, 2.5, 1e-7))
    assert load(waveform.to_toml()) == waveform
    assert Waveform.from_dict(json.loads(json.dumps(waveform.to_dict()))) == waveform


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_files_from_windows_read_the_same(load, encoding):
    assert load(NR_TEXT.replace("\n", "\r\n"), encoding) == NR


@pytest.mark.parametrize(
    "crc", ['crc = "CRC-21"', '[crc]\nname = "crc21"', "[crc]\nbits = 21\npolynomial = 0x102899"]
)
def test_ways_to_give_the_crc(load, crc):
    assert load(NR_TEXT.replace(NR_CRC, crc)) == NR


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('name = "nr"', "version = 3", "version 3 is unknown"),
        ('name = "nr"', "slot = 3", "unknown field `slot`"),
        ('name = "nr"', "hops = 3", "hops must be one of"),
        ('name = "nr"', 'slot_choice = "best"', "slot_choice must be"),
        ('name = "nr"', "power_levels = [1, 0]", "power_levels must"),
        ('name = "nr"', "name = ", "not valid TOML"),
        ('name = "nr"', "name = " + 5000 * "[", "nested too deeply"),
        ("slots = 58", 'slots = "many"', "`slots`"),
        ("slots = 58", "slots = 59", "do not fit"),
        ("slots = 58", "slots = -1", "at least 1"),
        ("slots = 58", "", "missing required field `slots`"),
        ("frame_symbols = 30000", "frame_symbols = 30000000000", "at most"),
        ("slot_symbols = 512", "slot_symbols = 500", "power of two"),
        ("payload_bits = 100", "payload_bits = 90", "need 111 info_positions, but 121"),
        ("127, 191", "191, 191", "191 twice"),
        ("bits = 21", 'name = "crc21"', "either a name alone"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(load, old, new, cause):
    with pytest.raises(InputError, match=f"w.toml.*{cause}"):
        load(NR_TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("code", "line"),
    [
        (code_of(60), 'rate_matching = "puncture"'),
        (code_of(66), 'rate_matching = "repeat"'),
        (code_of(64, crc="none"), 'crc = "none"'),
    ],
)
def test_a_code_that_version_1_cannot_hold_is_written_as_version_2(load, code, line):
    text = (waveform := Waveform("own", code, 5, 400)).to_toml()
    assert {"version = 2", line} < set(text.splitlines())
    assert load(text) == waveform


def test_the_sample_with_a_punctured_code_keeps_its_bits():
    waveform = Waveform.load(ROOT / "tests" / "data" / "waveforms" / "version2_punctured.toml")
    # Payload bit 0 is input 47, whose row has a one at mother bits 0 to 15 and 32 to 47.
    assert "".join(map(str, waveform.encode([[1, 0, 0, 0]])[0])) == 16 * "0" + 16 * "1" + 8 * "0"


def test_a_name_with_a_byte_that_is_not_text_can_be_stored(load):
    assert load(replace(NR, name="é\udcff").to_toml()).name == "é\\udcff"


def test_the_polar_table_leaves_out_the_bits_that_choose_a_pilot():
    table = (mimo := Waveform.load("mimo")).to_dict()
    code = table.pop("code")
    table |= {"crc": code["crc"], "polar": {"info_positions": code["info_positions"]}}
    assert Waveform.from_dict(table) == mimo


def test_a_huge_file_is_refused_unread(load):
    with pytest.raises(InputError, match="larger than the limit"):
        load(NR_TEXT + 2**20 * " ")


def test_an_unknown_name_lists_the_presets():
    with pytest.raises(InputError, match=r"papr.*the presets are .*paper"):
        Waveform.load("papr")


def test_another_crc_keeps_the_rest_of_the_code():
    shorter = NR.with_crc("crc11")
    assert set(shorter.code.info_positions) < set(NR.code.info_positions)
    assert replace(shorter, code=NR.code, name="nr") == NR
    assert shorter.payload_bits == 100
