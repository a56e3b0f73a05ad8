"""The listings of a page, with their markers and the output that they show.

docs/contributing.md explains the convention.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

_NOT_CODE = ("", "text", "math")
_MARKER = re.compile(
    r"<!--\s*(?:tested by (?P<test>\S+)|not run: (?P<reason>.+?))\s*-->", re.DOTALL
)
_FILE_NAME = re.compile(r"# ([\w-]+\.(?:py|toml))\n")


@dataclass(frozen=True)
class Listing:
    """A fenced block of code, and what belongs to it."""

    language: str
    code: str
    lines: range  # of the page, from 0, with its output and its pictures
    shown: str | None  # the output that the page shows
    pictures: tuple[str, ...]  # those that come right after it
    test: str | None  # the other test that runs it
    reason: str | None  # why it cannot run

    @property
    def is_marked(self) -> bool:
        """Whether a marker excuses it from being run with its page."""
        return bool(self.test or self.reason)

    @property
    def file_name(self) -> str | None:
        """The file to save it as, if its first line is a comment that names one."""
        return found[1] if (found := _FILE_NAME.match(self.code)) else None

    def shows(self, printed: str) -> bool:
        """Whether the page shows this output. `...` is any text, and all spacing is alike."""
        first, *rest = (re.escape(" ".join(x.split())) for x in (self.shown or "").split("..."))
        # A piece keeps its first match. Trying all of them would never end on a long, wrong output.
        middle = "".join(f"(?>.*?{piece})" for piece in rest[:-1])
        pattern = first + middle + (f".*{rest[-1]}" if rest else "")
        return bool(re.fullmatch(pattern, " ".join(printed.split())))


def listings_of(page: Path) -> list[Listing]:
    """The page's listings, in order."""
    parsed = MarkdownIt().parse(page.read_text(encoding="utf-8"))
    tokens = [token for token in parsed if not token.type.startswith("paragraph_")]
    return [
        _listing(token, tokens[place - 1].content if place else "", tokens[place + 1 :])
        for place, token in enumerate(tokens)
        if token.type == "fence" and token.info.strip() not in _NOT_CODE
    ]


def _listing(fence: Token, before: str, after: list[Token]) -> Listing:
    has_output = bool(after) and (after[0].type, after[0].info.strip()) == ("fence", "text")
    own, pictures = [fence, *after[:has_output]], []
    for token in after[has_output:]:
        if [child.type for child in token.children or ()] != ["image"]:
            break
        own.append(token)
        pictures += [str(child.attrs["src"]) for child in token.children or ()]
    assert fence.map
    assert own[-1].map
    marker = _MARKER.fullmatch(before.strip())
    return Listing(
        language=fence.info.strip(),
        code=fence.content,
        lines=range(fence.map[0], own[-1].map[1]),
        shown=after[0].content if has_output else None,
        pictures=tuple(pictures),
        test=marker["test"] if marker else None,
        reason=marker["reason"] if marker else None,
    )
