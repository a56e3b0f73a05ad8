"""The short examples of the generated pages run, given the names and the files that they assume."""

from dataclasses import replace

import pytest

from docs.tools import DOCS
from docs.tools.listings import listings_of
from docs.tools.reader import new_reader

pytestmark = pytest.mark.slow

FILES = """
tinsic burst a.cs16 --text a
tinsic burst b.cs16 --text b
tinsic transmit capture_868.3M_250k.cu8 --users 30 --ebn0 20 --frames 2 --sample-rate 250k
tinsic sweep --users 10 --ebn0 8,12 --frames 2 --workers 0 --out results.csv
tinsic simulate --frames 1 --tap estimator=hypotheses.tap
printf 'from blocks import EmCsiEstimator\nclass MyEstimator(EmCsiEstimator): pass\n' > mine.py
"""
NAMES = """
import numpy as np
from blocks import *
from flowgraphs import LiveView, Setup
from tinsic_dsp import Waveform
from tinsic_dsp.iq import Metadata, RecordingWriter

waveform, graph, samples = Waveform.load("paper"), Flowgraph(), np.zeros((1, 9), np.complex64)
slots = graph.chain(UserSource(waveform, users=3), SlotScheduler(waveform), RayleighMac())
decoded = graph.loop(slots, EmCsiEstimator(), PolarSclDecoder(waveform), SicCanceller(waveform))
"""


def test_the_example_of_each_command():
    examples = [each for each in listings_of(DOCS / "commands.md") if each.language == "sh"]
    assert len(examples) > 10
    with new_reader() as reader:
        assert not reader.follow(replace(examples[0], code=FILES)).error
        for example in examples:
            if not example.code.startswith("tinsic serve"):  # it never ends; runtime.md runs it
                code = f"GRC_HIER_PATH=palette {example.code}"
                result = reader.follow(replace(example, code=code))
                assert not result.error, example.code + result.printed


@pytest.mark.parametrize("page", ["api.md", "blocks.md"])
def test_the_examples_of_the_classes(page):
    examples = [each for each in listings_of(DOCS / page) if each.language == "python"]
    assert examples
    with new_reader() as reader:
        for example in examples:
            assert reader.run_python(NAMES + example.code).error is None
