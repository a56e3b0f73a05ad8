"""MkDocs hooks, which let the same Markdown serve a code host and a site that needs no network."""

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_HOME = "index.md"
# The converter sets the names of functions with no space around them.
_FUNCTION = re.compile(r"<mi>(tanh|ln|log|exp)</mi>")
_SPACED = r'<mo lspace="0.17em" rspace="0.17em">\1</mo>'
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add README.md as the home page, and the examples, so that pages can link to them."""
    root = Path(config.config_file_path).parent
    files.append(File.generated(config, _HOME, abs_src_path=str(root / "README.md")))
    for path in root.glob("examples/**/*.*"):
        if "__pycache__" not in path.parts:
            name = path.relative_to(root).as_posix()
            files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Mend the links between docs/ and the folder above it, which are one folder in the site."""
    if page.file.src_uri == _HOME:
        return re.sub(r'(\]\(|src=")docs/', r"\1", markdown)
    return markdown.replace("](../README.md", f"]({_HOME}").replace("](../", "](")


def on_page_context(context: Any, page: Page, **_: Any) -> Any:
    """In the table of contents, shorten a path that begins with the one above it."""
    for title in page.toc:
        for section in title.children:
            for entry in section.children:
                entry.title = entry.title.removeprefix(section.title.rstrip("/") + "/")
                entry.title = entry.title.removeprefix(f"{section.title}.")
    return context


def on_page_content(content: str, **_: Any) -> str:
    """Turn each formula into MathML, which browsers draw with no script."""

    def as_mathml(found: re.Match[str]) -> str:
        display = "inline" if found[1] == "span" else "block"
        return _FUNCTION.sub(_SPACED, convert(html.unescape(found[2]), display=display))

    return _FORMULA.sub(as_mathml, content)
