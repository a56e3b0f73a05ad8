"""Another code, another modulation and other blocks, through every part of the chain."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

from blocks import EmCsiEstimator, PolarSclDecoder, RayleighMac, SicCanceller, check_block
from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate, wire
from tests.air import PAPER, Repetition, random_payloads
from tests.commands import ROOT
from tinsic_dsp import InputError, Modulation, Waveform
from tinsic_dsp.frames import Decoded, Hypotheses, Samples, Slots, Words

QPSK = replace(PAPER, name="qpsk", modulation=Modulation("qpsk"))
FEW = Scenario(users=30, ebn0_db=30, frames=1)


REPEATED = Waveform(
    "mine", Repetition(20, 380), 58, 30_000, modulation=Modulation(pilots=range(20))
)


@pytest.mark.parametrize(
    "waveform",
    [REPEATED, QPSK, replace(PAPER, scrambler=True), replace(PAPER, slot_choice="unslotted")],
)
def test_a_newer_waveform_is_written_as_version_2_and_read_back(waveform):
    table = tomllib.loads(waveform.to_toml())
    assert table == waveform.to_dict()
    assert table["version"] == 2
    assert Waveform.from_dict(table) == waveform


def test_the_sample_of_version_2_still_means_the_same():
    waveform = Waveform.load(ROOT / "tests" / "data" / "waveforms" / "version2.toml")
    symbols = waveform.modulate(np.ones((1, 8), np.uint8)).view(np.float32)
    assert np.packbits(symbols < 0).tobytes().hex() == "c788847bb2f78621dc"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"code": {"kind": "os:system"}}, "no code of the kind 'os:system'"),
        ({"code": {}}, "needs a kind"),
        ({"code": {"kind": "test-repetition", "rate": 3}}, "has no key 'rate'"),
        ({"code": {"kind": "test-repetition", "length": "x"}}, "code.length"),
        ({"code": {"kind": "test-repetition", "length": 40}}, "20 bits in 60 symbols"),
        ({"modulation": {"constellation": "qam"}}, "modulation.constellation"),
        ({"modulation": {"pilots": [1, 1]}}, "lists a symbol twice"),
        ({"modulation": {"pilots": [400]}}, "between 0 and 380"),
        ({"crc": "crc11"}, "gives its crc there"),
    ],
)
def test_a_bad_version_2_file_is_refused_with_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        Waveform.from_dict(REPEATED.to_dict() | change)


@pytest.mark.parametrize("waveform", [PAPER, QPSK, REPEATED], ids=lambda waveform: waveform.name)
def test_modulate_gives_unit_power_and_demap_undoes_it(waveform):
    payloads = random_payloads(np.random.default_rng(0), 5, waveform.payload_bits)
    symbols = waveform.modulate(payloads)
    assert symbols.shape == (5, waveform.slot_symbols)
    assert np.iscomplexobj(symbols) == (waveform is QPSK)
    assert np.abs(symbols) == pytest.approx(1)
    assert ((waveform.modulation.demap(symbols) < 0) == waveform.encode(payloads)).all()


def test_the_waveform_picks_its_codes_decoder():
    assert Setup(REPEATED).block_class("decoder").__name__ == "CodeDecoder"
    assert simulate(Setup(REPEATED), replace(FEW, users=8), "inline").missed == 0

    @dataclass(frozen=True)
    class WithABlock(Repetition):
        decoder: ClassVar = PolarSclDecoder

    with pytest.raises(InputError, match="needs a polar code"):
        wire(Setup(replace(REPEATED, code=WithABlock(20, 380))), FEW)


@pytest.mark.parametrize("canceller", ["joint", "newest", "genie"])
@pytest.mark.parametrize("antennas", [1, 3])
def test_complex_symbols_pass_through_the_blocks(canceller, antennas):
    setup = Setup(QPSK, {"estimator": "genie", "canceller": canceller})
    score = simulate(setup, replace(FEW, users=50, antennas=antennas), "inline")
    assert (score.missed <= 2, score.false_alarms) == (True, 0)


def test_a_block_that_rests_on_bpsk_refuses_by_name_before_the_run(tinsic, tmp_path):
    (file := tmp_path / "qpsk.toml").write_text(QPSK.to_toml())
    assert "EmCsiEstimator works with BPSK only" in tinsic("simulate", "--waveform", file).refusal
    assert tinsic("transmit", tmp_path / "air", "--waveform", file, "--delay", 9).code == 0
    mine = f"--block=estimator={ROOT / 'examples' / 'qpsk.py'}:fourth_power"
    assert "FrameSynchroniser works with BPSK" in tinsic("receive", tmp_path / "air", mine).refusal


def test_a_decoder_and_a_canceller_can_be_functions_that_take_rng():
    def decoder(hypotheses: Hypotheses, rng) -> Words:
        assert rng.random() < 1
        return PolarSclDecoder(PAPER).work(hypotheses)

    def canceller(words: Words, rng) -> Slots | Decoded:
        assert rng.random() < 1
        return SicCanceller(PAPER).work(words)

    mine = simulate(Setup(PAPER, {"decoder": decoder, "canceller": canceller}), FEW, "inline")
    assert mine == simulate(Setup(PAPER), FEW, "inline")


def test_an_instance_keeps_what_it_set_and_takes_the_rest():
    decoder = PolarSclDecoder(PAPER, list_size=8)
    setup = Setup(PAPER, {"decoder": decoder, "channel": RayleighMac(antennas=2)})
    assert setup.build("decoder") is decoder
    channel = setup.build("channel", ebn0_db=3.0, antennas=1)
    assert (channel.ebn0_db, channel.antennas) == (3.0, 2)
    assert simulate(setup, FEW, "inline").missed == 0
    shorter = replace(setup, settings={"decoder": {"list_size": 2}}).build("decoder")
    assert (shorter.list_size, decoder.list_size) == (2, 8)


def test_no_built_in_receiver_runs_behind_a_swapped_one(tinsic, tmp_path, monkeypatch):
    air = tmp_path / "air"
    traffic = "--users", 6, "--ebn0", 25, "--frames", 1, "--delay", 5000
    assert tinsic("transmit", air, *traffic).code == 0
    monkeypatch.setattr(EmCsiEstimator, "work", None)
    monkeypatch.setattr("tinsic_dsp.receiver.pipeline.estimate", None)
    mine = f"--block=estimator={ROOT / 'examples' / 'custom_estimator.py'}:principal_axis"
    assert len(tinsic("receive", air, mine, "--json").json_lines) == 6
    assert tinsic("inspect", air, mine, "--json", "--no-plot").json["messages"] == 6


def test_a_recording_from_a_swapped_encoder_does_not_call_itself_paper(tinsic, tmp_path):
    released = ROOT / "tests" / "data" / "releases" / "0.1.0" / "examples" / "other_code.py"
    source = f"--block=source={released}:ConvolutionalSource"
    assert "own encoder" in tinsic("transmit", tmp_path / "air", source, "--frames", 1).err
    facts = tinsic("inspect", tmp_path / "air", "--json", "--no-plot").json
    assert facts["waveform"] == "paper with the encoder of ConvolutionalSource"


def test_a_sample_filter_that_gives_nothing_breaks_its_contract():
    def swallow(piece: Samples) -> Iterator[Samples]:
        yield from ()

    with pytest.raises(AssertionError, match="must give samples"):
        check_block(swallow)


def test_an_instance_for_another_waveform_is_refused_and_a_given_value_wins(caplog):
    scrambled = replace(PAPER, name="other", scrambler=True)
    with pytest.raises(InputError, match="PolarSclDecoder was made for 'paper'"):
        Setup(scrambled, {"decoder": PolarSclDecoder(PAPER)}).build("decoder")
    assert Setup(PAPER, {"channel": RayleighMac(10.0)}).build("channel", ebn0_db=20).ebn0_db == 10
    assert "this run's 20 is not used" in caplog.text


def test_an_old_block_keeps_its_own_parameter_of_a_newer_name():
    class Multipath(RayleighMac):
        delay_spread: float = 2.5

    assert Setup(PAPER, {"channel": Multipath}).build("channel").delay_spread == 2.5
