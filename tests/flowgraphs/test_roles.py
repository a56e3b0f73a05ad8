import pickle

import pytest

from blocks import PolarSclDecoder, RayleighMac
from flowgraphs.roles import Setup
from tinsic_dsp import InputError, Waveform

PAPER = Waveform.load("paper")


class ShortList(PolarSclDecoder):
    def __init__(self, waveform, halvings: int = 1):
        super().__init__(waveform, list_size=64 >> halvings)


class Tagged(RayleighMac):
    def __init__(self, tag="none", **others):
        super().__init__(**others)
        self.tag = tag


def test_a_block_gets_only_the_options_that_it_declares_and_settings_win():
    setup = Setup.parse(PAPER, [], ["channel.ebn0_db=1", "channel.ebn0-db=3"])
    channel = setup.build("channel", ebn0_db=9, antennas=2, users=5)
    assert (channel.ebn0_db, channel.antennas) == (3, 2)


def test_a_subclass_with_its_own_constructor_is_set_by_its_arguments():
    setup = Setup.parse(
        PAPER,
        [f"decoder={__file__}:ShortList", f"channel={__file__}:Tagged"],
        ["decoder.halvings=3", "channel.tag=x", "channel.antennas=4"],
    )
    channel = setup.build("channel", ebn0_db=7)
    assert setup.build("decoder").list_size == 8
    assert (channel.tag, channel.antennas, channel.ebn0_db) == ("x", 4, 7)


def test_a_setup_pickles_and_finds_its_file_from_another_folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("def passing(slots): return slots\n")
    monkeypatch.chdir(tmp_path)
    pickled = pickle.dumps(Setup.parse(PAPER, ["estimator=mine.py:passing", "decoder=sc"]))
    monkeypatch.chdir("/")
    setup = pickle.loads(pickled)
    assert setup.files == [tmp_path / "mine.py"]
    assert setup.build("estimator").role == "estimator"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"blocks": {"chanel": "awgn"}}, "did you mean channel"),
        ({"settings": {"channel": {"snr": 3}}}, "no parameter 'snr'"),
        ({"blocks": {"channel": PolarSclDecoder}}, "cannot be the channel"),
    ],
)
def test_mistakes_made_in_python_are_refused(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        Setup(PAPER, **arguments).build("channel")
