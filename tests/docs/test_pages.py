"""The manual's code and commands work as written, and its links lead somewhere."""

import re
import shlex
import tomllib

import pytest

from flowgraphs.cli.main import COMMANDS
from tests.commands import ROOT
from tinsic_dsp import Waveform

DOCS = ROOT / "docs"


@pytest.mark.parametrize(
    "page",
    [
        *("writing-a-block.md", "command-line.md", "recordings.md", "receiver.md"),
        *(pytest.param(page, marks=pytest.mark.slow) for page in ("offsets.md", "sensors.md")),
    ],
)
def test_a_page_can_be_followed(page, tinsic, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text = (DOCS / page).read_text(encoding="utf-8")
    listings = re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL)
    assert listings
    for language, listing in listings:
        if language == "sh":
            for line in listing.splitlines():
                result = tinsic(*shlex.split(line)[1:])
                assert result.code == 0, f"{line}\n{result.err}"
                assert result.out or "--out" in line
        elif named := re.match(r"# (\w+\.py)\n", listing):
            (tmp_path / named[1]).write_text(listing, encoding="utf-8")
        else:
            exec(listing, {})


def test_the_readme_can_be_followed(tinsic, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    commands = re.findall(r"^tinsic (.*)", text, re.MULTILINE)
    assert [tinsic(*shlex.split(line)).code for line in commands] == [0, 0, 0, 0]
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names := {})
    assert 0.05 < names["scorer"].score.pupe < 0.15


def test_the_waveform_file_in_the_manual_loads():
    text = (DOCS / "waveforms.md").read_text(encoding="utf-8")
    table = tomllib.loads(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])
    assert Waveform.from_dict(table).payload_bits == 8


def test_every_command_and_example_is_described():
    manual = (DOCS / "command-line.md").read_text(encoding="utf-8")
    assert [name for name in COMMANDS if f"`{name}`" not in manual] == []
    guide = (DOCS / "writing-a-block.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+\.py)` \|", guide, re.MULTILINE)) == {
        path.name for path in (ROOT / "examples").glob("*.py")
    }


@pytest.mark.parametrize(
    "page", [*ROOT.glob("*.md"), *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^):#]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
