"""The manual leaves nothing out, and its links lead somewhere."""

import re

import pytest

from tests.commands import ROOT

DOCS = ROOT / "docs"


def test_every_example_is_described():
    guide = (DOCS / "writing-a-block.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`(\w+\.py)`", guide.partition("| in `examples/`")[2])) == {
        path.name for path in (ROOT / "examples").glob("*.py")
    }


@pytest.mark.parametrize(
    "page", [*ROOT.glob("*.md"), *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^):#]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
