import tempfile
from pathlib import Path

import pytest

from blocks.runtime import RUNNERS
from tests.blocks.runtime.leaks import nothing_left


@pytest.fixture(params=RUNNERS)
def runner(request):
    return request.param


@pytest.fixture
def scratch(monkeypatch, tmp_path_factory):
    """A temporary folder, short enough for socket files, that a test must leave empty."""
    tmp_path_factory.getbasetemp()  # pytest's own folder must not come to lie in this one
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("TMPDIR", folder)
        monkeypatch.setattr(tempfile, "tempdir", folder)
        with nothing_left():
            yield Path(folder)
        assert not list(Path(folder).iterdir())
