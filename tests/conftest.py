import os

import pytest
from hypothesis import HealthCheck, settings

from flowgraphs.cli.main import main
from tests.commands import ROOT, Outcome

# As under `tinsic`: BLAS threads would only take the cores from the tests that run beside this one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=50,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.fixture
def tinsic(capfd):
    """Run the `tinsic` command in this process, and return its `Outcome`."""

    def run(*words):
        capfd.readouterr()
        code = main(list(map(str, words)))
        return Outcome(code, *capfd.readouterr())

    return run


@pytest.fixture(scope="session")
def recordings():
    """The folder of the reference recordings."""
    return ROOT / "tests" / "data" / "recordings"
