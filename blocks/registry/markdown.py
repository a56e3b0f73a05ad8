"""Docstrings and tables as Markdown that looks the same on a code host and in the manual's site."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

_CODE = re.compile(r"(`[^`]+`)")
_MARKUP = re.compile(r"[*$\\]|(?<!\w)_+(?=\w)")
_LIST_ITEM = re.compile(r" *(-|\d+\.) ")


def markdown_of(docstring: str | None) -> str:
    """A docstring with its examples and indented passages fenced, and its prose escaped."""
    parts = []
    for language, passages in groupby(_passages(docstring or ""), key=lambda passage: passage[0]):
        text = "\n\n".join(passage for _, passage in passages)
        parts.append(f"```{language}\n{textwrap.dedent(text)}\n```" if language else escaped(text))
    return "\n\n".join(parts)


def escaped(prose: str) -> str:
    r"""Plain text in which only `code` is markup.

    >>> print(escaped("a*b, `c*d`"))
    a\*b, `c*d`
    """
    pieces = _CODE.split(prose)
    pieces[::2] = [
        _MARKUP.sub(lambda found: "\\" + "\\".join(found[0]), piece).replace("<", "&lt;")
        for piece in pieces[::2]
    ]
    return "".join(pieces)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table whose cells are Markdown already."""
    lines = [_row(header), "|" + "---|" * len(header), *map(_row, rows)]
    return "\n".join(lines)


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def _passages(docstring: str) -> Iterator[tuple[str, str]]:
    """Each paragraph, after the language of its fence. Prose has none."""
    for paragraph in inspect.cleandoc(docstring).split("\n\n"):
        before, prompt, rest = paragraph.partition(">>> ")
        if before.strip():
            yield _language(before), before.rstrip()
        if prompt:
            yield "pycon", before[len(before.rstrip(" ")) :] + prompt + rest


def _language(paragraph: str) -> str:
    if paragraph.startswith(" ") and not _LIST_ITEM.match(paragraph):
        return _code_language(textwrap.dedent(paragraph)) or "text"
    # The formatter takes the indent from an example that is all of a docstring's body.
    return "python" if _code_language(paragraph) == "python" else ""


def _code_language(text: str) -> str:
    if text.startswith("tinsic "):
        return "sh"
    try:
        return "python" if text.rstrip().endswith(")") and ast.parse(text) else ""
    except SyntaxError:
        return ""
