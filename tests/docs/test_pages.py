"""The manual leaves nothing out, and its links lead somewhere."""

import re
import shlex

import pytest

from tests.commands import ROOT

DOCS = ROOT / "docs"


def test_the_readme_can_be_followed(tinsic, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    commands = re.findall(r"^tinsic (.*)", text, re.MULTILINE)
    assert [tinsic(*shlex.split(line)).code for line in commands] == [0, 0, 0, 0]
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names := {})
    assert 0.05 < names["scorer"].score.pupe < 0.15


def test_every_example_is_described():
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
