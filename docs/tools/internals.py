"""docs/internals.md: every module with its docstring, read without importing it."""

import ast
import re
from pathlib import Path

from blocks.registry.markdown import escaped, markdown_of, table
from docs.tools import PACKAGES, ROOT

_INTRODUCTION = """\
# Internals

`make docs` writes this page from the modules' docstrings. It is a map for reading the source, and
promises nothing: a program should use only what the [API](api.md) lists. A module whose name is a
link has more to say under its folder's table. [Architecture](architecture.md) gives the overview.\
"""


def internals_page() -> str:
    """The text of the page."""
    parts = [_INTRODUCTION]
    for package in PACKAGES:
        for folder in sorted(path.parent for path in (ROOT / package).rglob("__init__.py")):
            parts += _folder(folder)
    return "\n\n".join(parts) + "\n"


def _folder(folder: Path) -> list[str]:
    rows, details = [], []
    for path in sorted(set(folder.glob("*.py")) - {folder / "__init__.py"}):
        summary, _, rest = _docstring(path).partition("\n\n")
        name = f"`{path.name}`"
        if rest:
            name = f"[{name}](#{re.sub('[./]', '', _shown(path))})"
            details += [f"#### `{_shown(path)}`", markdown_of(_docstring(path))]
        rows.append((name, escaped(summary)))
    return [
        f"{'##' if folder.parent == ROOT else '###'} `{_shown(folder)}/`",
        markdown_of(_docstring(folder / "__init__.py")),
        *([table(("module", "job"), rows)] if rows else []),
        *details,
    ]


def _docstring(path: Path) -> str:
    return ast.get_docstring(ast.parse(path.read_bytes())) or ""


def _shown(path: Path) -> str:
    return path.relative_to(ROOT).as_posix()
