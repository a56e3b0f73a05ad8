from dataclasses import replace
from xml.etree.ElementTree import fromstring

from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import wire
from tinsic_dsp import Waveform
from tinsic_dsp.scoring import Score


def texts(markup):
    return [text.strip() for text in fromstring(markup).itertext() if text.strip()]


def test_a_score_shows_its_rates():
    shown = texts(Score.of_frame("abcd", "abc", range(4))._repr_html_())
    assert shown[shown.index("PUPE (95% interval)") + 1].startswith("0.25 (0.0")


def test_a_waveform_shows_its_sizes_and_its_name_stays_text():
    shown = texts(replace(Waveform.load("paper"), name="<b>&")._repr_html_())
    assert shown[0] == "Waveform <b>&"
    assert shown[shown.index("slots") + 1] == "58"
    assert max(map(len, shown)) < 100


def test_a_flowgraph_shows_its_blocks_and_its_loop():
    graph, _ = wire(Setup(Waveform.load("paper")), Scenario())
    graph.chain(lambda: iter([1]), lambda value: None)
    shown = texts(graph._repr_svg_())
    assert {"decoder: PolarSclDecoder", "PupeScorer (asks for Bursts)", "<lambda>"} <= set(shown)
    assert shown.count("Slots") == 2
