"""The site builds with no broken link, and a browser needs no other host to show it."""

import re
import sys

import pytest

from tests.commands import ROOT, run_program

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built = run_program(sys.executable, "-m", "mkdocs", "build", "--site-dir", folder, cwd=ROOT)
    assert built.code == 0, built.err
    return {page.name: page.read_text(encoding="utf-8") for page in folder.glob("*.html")}


def test_the_readme_is_the_home_page(site):
    assert 'href="results.html"' in site["index.html"]
    assert 'id="tinsic-dsp"' in site["index.html"]


def test_nothing_is_loaded_from_another_host(site):
    loaded = re.compile(r'<(?!a )\w+ [^>]*\b(?:src|href)="(?:https?:)?//[^"]*')
    assert [found for page in site.values() for found in loaded.findall(page)] == []


def test_formulas_become_mathml(site):
    assert "<mfrac>" in site["tutorial.html"]
    # An unknown command is kept as it was written.
    unconverted = re.compile(r'class="arithmatex"|<m[io][^>]*>\\\w+')
    assert [name for name, page in site.items() if unconverted.search(page)] == []
