import pytest

from flowgraphs.roles import Setup
from tests.flowgraphs.experiments.small import WAVEFORM


@pytest.fixture
def setup():
    return Setup(WAVEFORM)


@pytest.fixture
def small(tmp_path):
    """The options that choose the small waveform."""
    (tmp_path / "small.toml").write_text(WAVEFORM.to_toml())
    return "--waveform", tmp_path / "small.toml"
