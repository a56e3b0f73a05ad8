"""The tutorial uses what is promised, and its notebook runs. test_listings.py checks its output."""

import ast

import nbformat
import pytest

from docs.tools import DOCS, PACKAGES
from docs.tools.listings import listings_of
from docs.tools.public import public_modules, public_names
from docs.tools.reader import new_reader
from docs.tools.tutorial import PAGE


def test_it_imports_only_public_names():
    public = {name.path for module in public_modules() for name in public_names(module)}
    imported = {
        f"{node.module}.{alias.name}"
        for listing in listings_of(PAGE)
        for node in ast.walk(ast.parse(listing.code))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(PACKAGES)
        for alias in node.names
    }
    assert imported
    assert imported <= public


@pytest.mark.slow
def test_the_notebook_runs_and_draws_each_picture_of_the_page():
    notebook = nbformat.read(DOCS / "tutorial.ipynb", as_version=4)
    nbformat.validate(notebook)
    with new_reader() as reader:
        results = [reader.run_python(c.source) for c in notebook.cells if c.cell_type == "code"]
    assert [result.error for result in results if result.error] == []
    drawn = [len(result.pictures) for result in results]
    assert drawn == [len(listing.pictures) for listing in listings_of(PAGE)]
