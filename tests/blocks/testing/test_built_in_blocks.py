"""Every built-in block goes through the test harness that users get."""

from dataclasses import replace

import pytest

from blocks.registry.building import build_block
from blocks.registry.catalog import ROLES, built_in_blocks, find_block
from blocks.testing import check_block
from tests.air import Repetition
from tinsic_dsp import Modulation, Waveform

SMALL = replace(Waveform.load("paper"), slots=12, frame_symbols=6400)
SMALL_LDPC = replace(Waveform.load("ldpc"), slots=12, frame_symbols=5200)
# A block that is not for the default waveform is checked on one that it suits.
WAVEFORM_FOR = {
    "CodeDecoder": replace(
        SMALL, code=Repetition(20, 380), modulation=Modulation(pilots=range(0, 400, 20))
    ),
    "LdpcBpDecoder": SMALL_LDPC,
    "JointLdpcDecoder": SMALL_LDPC,
}
ONE_HOP_ONLY = {"JointLdpcDecoder"}
CHAIN_ROLES = ("source", "scheduler", "channel", "estimator", "decoder", "canceller")
# These work only on a live peer or a recording that matches their input, and are tested with one.
NEED_A_PEER = {"GnuRadioSource", "GnuRadioSink", "PduSink", "Annotator", "TimedTruthScorer"}
# Those of the preset `mimo` are checked in its own tests, on a waveform that suits them.
CHECKED_HERE = sorted(
    name
    for name, kind in built_in_blocks().items()
    if name not in NEED_A_PEER and not kind.__module__.startswith("blocks.mimo")
)


@pytest.mark.parametrize("name", CHECKED_HERE)
def test_a_built_in_block_keeps_its_contract(name, tmp_path, recordings):
    kind = find_block(name)
    files = {
        "IqFileSource": recordings / "light.sigmf-meta",
        "TruthScorer": recordings / "light.truth.jsonl",
    }
    offered = {
        "waveform": Waveform.load("paper") if name in files else WAVEFORM_FOR.get(name, SMALL),
        "path": files.get(name, tmp_path / "written.cf32"),
        "force": True,
        "samples_per_symbol": 2.5,
        "frequency": 0.01,
    }
    assert check_block(build_block(kind, kind.role, offered, {}), waveform=offered["waveform"])


@pytest.mark.parametrize("name", ROLES["canceller"])
def test_a_canceller_may_send_a_slot_back_for_a_second_search(name):
    assert check_block(find_block(name, "canceller"), waveform=SMALL, antennas=2)


@pytest.mark.parametrize(
    ("role", "name"),
    [(role, name) for role in CHAIN_ROLES for name in ROLES[role] if name != "pilot"],
)
def test_the_chains_blocks_keep_their_contracts_with_hops_and_antennas(role, name):
    kind = find_block(name, role)
    hops = 1 if kind.__name__ in ONE_HOP_ONLY else 2
    waveform = replace(
        WAVEFORM_FOR.get(kind.__name__, SMALL), hops=hops, slot_choice="hash", power_levels=(1, 4)
    )
    assert check_block(kind, waveform=waveform, antennas=2)
