import os
import shutil

import pytest

from flowgraphs.companion.installing import install
from tests.commands import ROOT, run_program
from tests.flowgraphs.companion.programs import SYSTEM_PYTHON


@pytest.fixture(scope="module")
def palette(tmp_path_factory):
    """The environment of a GNU Radio user who has installed the blocks in an awkward folder."""
    if not shutil.which("grcc") or run_program(SYSTEM_PYTHON, "-c", "import gnuradio.gr").code:
        pytest.skip("GNU Radio is not installed")
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT))
        folder = install(home / "it's {my} #1 föl%der").parent
    return os.environ | {
        "HOME": str(home),
        "GRC_BLOCKS_PATH": str(folder),
        "PYTHONPATH": str(folder),
        "QT_QPA_PLATFORM": "offscreen",
    }
