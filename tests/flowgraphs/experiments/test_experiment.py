import importlib
import os
import pickle
import re
import shutil
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

from blocks import RayleighMac
from blocks.runtime import BlockError
from blocks.runtime.core.loading import load_module
from blocks.runtime.core.sources import sources_digest
from flowgraphs.experiments.estimates.points import Point
from flowgraphs.experiments.running import experiment
from flowgraphs.experiments.running.batch import run_batch
from flowgraphs.experiments.running.experiment import Experiment
from flowgraphs.experiments.running.user_code import UserFile
from flowgraphs.roles import Setup
from tests.flowgraphs.experiments.small import WAVEFORM
from tinsic_dsp.errors import InputError
from tinsic_dsp.spread import Spread

DEAF_CHANNEL = """
from enum import Enum
from blocks import RayleighMac
from {neighbour} import SCALE

Mood = Enum("Mood", {{"CALM": "calm", "WILD": "wild"}})

class Channel(RayleighMac):
    mood: Mood = Mood.CALM

    def draw_gains(self, rng, shape):
        return SCALE * super().draw_gains(rng, shape)
"""

SHORT_SOURCE = """
from itertools import islice
from blocks import UserSource

class Source(UserSource):
    def work(self):
        yield from islice(super().work(), 1)
"""


CELL = """
import numpy as np
from blocks import RayleighMac

TABLE = np.array([1.0, 2.0])

def scaled(gains):
    return gains * TABLE[1]

class Channel(RayleighMac):
    boost: float = 1.5

    def draw_gains(self, rng, shape):
        return self.boost * scaled(super().draw_gains(rng, shape))

channel = Channel(noise=0.5)
"""

PLUGIN = """
from dataclasses import dataclass

@dataclass(frozen=True)
class Uncoded:
    payload_bits: int = 32
    length: int = 128

    def encode(self, payloads):
        return payloads.repeat(4, axis=1)
"""


def as_sent(made):
    return pickle.loads(pickle.dumps(made))


def key(choices=(), assignments=(), waveform=WAVEFORM, **options):
    return Experiment.of(Setup.parse(waveform, choices, assignments), **options).origin.key


@pytest.fixture
def deaf(tmp_path):
    """A user's channel, and the module beside it that makes it lose everything."""
    (folder := tmp_path / "mine").mkdir()
    neighbour = folder / f"scale_{tmp_path.name}.py"
    neighbour.write_text("SCALE = 0.0\n")
    (folder / "deaf.py").write_text(DEAF_CHANNEL.format(neighbour=neighbour.stem))
    return folder / "deaf.py", neighbour


def test_whatever_changes_the_counts_changes_the_key(monkeypatch):
    keys = [
        key(),
        key(seed=1),
        key(antennas=2),
        key(["channel=awgn"]),
        key(assignments=["decoder.list_size=8"]),
        key(waveform=replace(WAVEFORM, slots=5)),
    ]
    monkeypatch.setattr(experiment, "package_version", lambda: "99.0")
    assert len({*keys, key()}) == len(keys) + 1


def test_the_spread_is_in_the_key_and_the_label_and_has_no_bounds():
    spreads = [Spread(), Spread(500), Spread(500, 0.5), Spread(500, 0.5, 50_000)]
    origins = [Experiment.of(Setup(WAVEFORM, spread=spread)).origin for spread in spreads]
    assert len({origin.key for origin in origins}) == 4
    assert [origin.model for origin in origins] == ["rayleigh", "other", "other", "other"]
    assert origins[-1].label == "small ±500 Hz at 50000 baud ±0.5 symbols"


def test_spelling_out_a_default_or_giving_a_label_keeps_the_key():
    assert key(["channel=rayleigh"], ["decoder.list_size=64"], label="mine") == key()


def test_the_key_follows_a_users_source_and_not_its_place(deaf, tmp_path):
    file, neighbour = deaf
    moved = shutil.copytree(file.parent, tmp_path / "moved") / file.name
    keys = [key([f"channel={file}:Channel"])]
    assert key([f"channel={moved}:Channel"]) == keys[0]
    for edited in (file, neighbour):
        edited.write_text(edited.read_text() + "OTHER = 1\n")
        keys.append(key([f"channel={file}:Channel"]))
    assert len(set(keys)) == 3


def test_only_what_a_file_imports_travels_with_it(tmp_path):
    sources = {
        "blocks.py": "import numpy, blocks\nfrom tools.fading import law",
        "tools/fading.py": "import constants",
        "tools/unfinished.py": "def",
        "constants.py": "import tools",
        "unrelated.py": "",
    }
    (tmp_path / "tools").mkdir()
    for name, text in sources.items():
        (tmp_path / name).write_text(text)
    assert UserFile.read(tmp_path / "blocks.py").contents.keys() == sources.keys() - {
        "unrelated.py"
    }


def test_a_worker_without_the_users_files_runs_their_copy(deaf):
    file, _ = deaf
    setup = Setup.parse(WAVEFORM, [f"channel={file}:Channel"], ["channel.mood=wild"])
    sent = pickle.dumps(Experiment.of(setup))
    del sys.modules[setup.block_class("channel").__module__]
    shutil.rmtree(file.parent)
    assert run_batch(pickle.loads(sent), Point(3, 30.0), range(2)).score.missed == 6


def test_a_worker_that_holds_an_older_neighbour_module_says_so(deaf):
    file, neighbour = deaf
    setup = Setup.parse(WAVEFORM, [f"channel={file}:Channel"])
    run_batch(as_sent(Experiment.of(setup)), Point(3, 30.0), range(1))
    neighbour.write_text("SCALE = 1.0\n")
    with pytest.raises(InputError, match="restart the workers"):
        run_batch(as_sent(Experiment.of(setup)), Point(3, 30.0), range(1))


def edit(file, text):
    file.write_text(text)
    os.utime(file, (time.time(), time.time()))  # a file's own clock lags by some milliseconds


def test_a_module_that_was_edited_after_its_import_gets_a_key_of_its_own(deaf, caplog):
    file, neighbour = deaf
    before = key(choice := [f"channel={file}:Channel"])
    edit(neighbour, "SCALE = 1.00\n")
    outdated = key(choice)
    assert f"{neighbour.stem} was edited" in caplog.text
    importlib.reload(sys.modules[neighbour.stem])
    assert len({before, outdated, key(choice)}) == 3


def test_the_key_covers_a_users_module_in_another_folder(deaf, tmp_path, monkeypatch):
    file, neighbour = deaf
    monkeypatch.syspath_prepend(tmp_path)
    moved = neighbour.rename(tmp_path / neighbour.name)
    before = key(choice := [f"channel={file}:Channel"])
    moved.write_text("SCALE = 1.0\n")
    os.utime(moved, (0, 0))
    assert key(choice) != before


def test_a_worker_whose_own_module_hides_the_one_sent_is_refused(deaf, tmp_path, monkeypatch):
    file, neighbour = deaf
    sent = as_sent(Experiment.of(Setup.parse(WAVEFORM, [f"channel={file}:Channel"])))
    for name in (*sent.files, neighbour.stem):
        del sys.modules[name]
    (tmp_path / neighbour.name).write_text("SCALE = 1.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="another version of it"):
        run_batch(sent, Point(3, 30.0), range(1))


def test_a_worker_of_another_version_is_refused(setup, monkeypatch):
    sent = as_sent(Experiment.of(setup))
    monkeypatch.setattr(experiment, "package_version", lambda: "tinsic-dsp 99.0")
    with pytest.raises(InputError, match=r"99\.0"):
        run_batch(sent, Point(3, 10.0), range(1))


def test_the_version_follows_the_source_but_not_its_line_ends(tmp_path):
    (folder := tmp_path / "package").mkdir()
    digests = []
    for text in (b"a = 1\n", b"a = 1\r\n", b"a = 2\n"):
        (folder / "module.py").write_bytes(text)
        digests.append(sources_digest([folder]))
    assert digests[0] == digests[1] != digests[2]
    (folder / ".#module.py").symlink_to("an editor's lock")
    (folder / ".ipynb_checkpoints").mkdir()
    (folder / ".ipynb_checkpoints" / "module.py").touch()
    assert sources_digest([folder]) == digests[2]
    assert re.fullmatch(r"tinsic-dsp [\w.]+\+[0-9a-f]{12}", key()[2])


def test_a_worker_with_another_copy_of_an_installed_block_is_refused(tmp_path, monkeypatch):
    (package := tmp_path / "my_channels").mkdir()
    (package / "__init__.py").write_text(DEAF_CHANNEL.format(neighbour="my_channels.scale"))
    (package / "scale.py").write_text("SCALE = 0.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    setup = Setup.parse(WAVEFORM, ["channel=my_channels:Channel"])
    before = Experiment.of(setup)
    (package / "scale.py").write_text("SCALE = 1.0\n")
    assert Experiment.of(setup).origin.key != before.origin.key
    with pytest.raises(InputError, match="another version of it"):
        run_batch(as_sent(before), Point(3, 10.0), range(1))


@pytest.mark.parametrize(
    ("old", "new"),
    [("[1.0, 2.0]", "[1.0, 3.0]"), ("* TABLE", "/ TABLE"), ("= 1.5", "= 2.5"), ("0.5)", "0.25)")],
)
def test_the_key_of_a_notebooks_block_follows_all_that_it_uses(old, new):
    def key_of(cell):
        exec(cell, names := {"__name__": "__main__"})
        return Experiment.of(Setup(WAVEFORM, {"channel": names["channel"]})).origin.key

    assert key_of(CELL) == key_of("draw_gains = 5\n" + CELL) != key_of(CELL.replace(old, new))


def test_a_users_code_is_part_of_the_key_and_travels(tmp_path):
    def experiment_with(text):
        (file := tmp_path / "plugin.py").write_text(text)
        module = load_module(str(file))
        made = Experiment.of(Setup(replace(WAVEFORM, code=module.Uncoded())))
        sent = pickle.dumps(made)
        del sys.modules[module.__name__]
        file.unlink()
        return pickle.loads(sent)

    first = experiment_with(PLUGIN)
    assert first.origin.key != experiment_with(PLUGIN + "OTHER = 1\n").origin.key
    assert first.setup_here().waveform.code.encode(np.ones((1, 32))).shape == (1, 128)


def test_a_ready_block_that_fixes_what_is_swept_is_refused():
    with pytest.raises(InputError, match=r"channel\.ebn0_db"):
        Experiment.of(Setup(WAVEFORM, {"channel": RayleighMac(ebn0_db=3)}))


def test_a_source_that_ends_early_is_an_error(tmp_path):
    (tmp_path / "short.py").write_text(SHORT_SOURCE)
    setup = Setup.parse(WAVEFORM, [f"source={tmp_path}/short.py:Source"])
    with pytest.raises(BlockError, match="4 were asked for"):
        run_batch(Experiment.of(setup), Point(3, 10.0), range(4))
