from types import SimpleNamespace

import pytest

from blocks import Collect, Flowgraph, IqFileSource
from blocks.iq import file_source
from tests.tinsic_dsp.iq import forms


def test_a_throttle_counts_from_the_files_first_sample_whatever_its_number(tmp_path, monkeypatch):
    naps = []
    clock = SimpleNamespace(monotonic=lambda: sum(naps), sleep=lambda x: naps.append(x + 1e-9))
    monkeypatch.setattr(file_source, "time", clock)
    captures = [{"sample_start": 50_000}]
    path = forms.sigmf_pair(tmp_path / "x", bytes(8 * 2000), captures=captures, offset=50_000)
    graph = Flowgraph()
    graph.chain(IqFileSource(path, throttle=1000), Collect())
    graph.run("inline")
    assert sum(naps) == pytest.approx(2)
