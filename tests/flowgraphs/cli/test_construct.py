import pytest

from tinsic_dsp import Waveform

SMALL = ("--slot-symbols", 128, "--payload-bits", 30, "--frame-symbols", 2200, "--trials", 2000)


@pytest.mark.parametrize("method", ["monte-carlo", "gaussian"])
def test_the_file_that_it_writes_can_be_simulated(tinsic, tmp_path, method):
    path = tmp_path / "own.toml"
    mixed = ("--crc", "12:0x80F", "--hops", 2, "--slot-choice", "hash", "--power-levels", "1,4")
    assert tinsic("construct", *SMALL, *mixed, "--method", method, "--out", path).code == 0
    waveform = Waveform.load(path)
    assert (waveform.slots, waveform.payload_bits, waveform.code.crc.bits) == (17, 30, 12)
    result = tinsic("simulate", "--waveform", path, "--users", 30, "--ebn0", 20, "--json").json
    assert result["pupe"] < 0.05


def test_it_does_not_overwrite(tinsic, tmp_path):
    (path := tmp_path / "own.toml").write_text("mine")
    assert "--force" in tinsic("construct", *SMALL, "--out", path).refusal
    assert path.read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--slot-symbols", 100), "power of two"),
        (("--slot-symbols", 0), "power of two"),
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
