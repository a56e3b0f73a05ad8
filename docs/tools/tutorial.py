"""The tutorial's notebook and pictures, whose one source is docs/tutorial.md."""

import json
from collections.abc import Iterator
from io import BytesIO
from typing import Any

from PIL import Image

from docs.tools import DOCS
from docs.tools.listings import listings_of
from docs.tools.reader import new_reader

PAGE = DOCS / "tutorial.md"

_SHARP = "%config InlineBackend.print_figure_kwargs = {'dpi': 160, 'bbox_inches': 'tight'}"


def notebook_text() -> str:
    """The page as a notebook, without the outputs and pictures that running it gives."""
    cells: list[dict[str, Any]] = [
        {"cell_type": kind, "id": f"cell-{number}", "metadata": {}}
        | ({"execution_count": None, "outputs": []} if kind == "code" else {})
        | {"source": text.strip().splitlines(keepends=True)}
        for number, (kind, text) in enumerate(cell for cell in _cells() if cell[1].strip())
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook: dict[str, Any] = {"cells": cells, "metadata": {"kernelspec": kernel}}
    notebook |= {"nbformat": 4, "nbformat_minor": 5}
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def redraw() -> None:
    """Run the page, and save each listing's figures as the pictures that follow it."""
    with new_reader() as reader:
        reader.run_python(_SHARP)
        for listing in listings_of(PAGE):
            if listing.language != "python":
                continue
            result = reader.follow(listing)
            if result.error:
                raise SystemExit(f"{PAGE}:{listing.lines.start + 1} fails:\n{result.error}")
            for name, picture in zip(listing.pictures, result.pictures, strict=True):
                with_palette = Image.open(BytesIO(picture)).convert("RGB").quantize()
                with_palette.save(DOCS / name, optimize=True)


def _cells() -> Iterator[tuple[str, str]]:
    lines, done = PAGE.read_text(encoding="utf-8").split("\n"), 0
    for listing in listings_of(PAGE):
        if listing.language == "python":
            yield "markdown", "\n".join(lines[done : listing.lines.start])
            yield "code", listing.code
            done = listing.lines.stop
    yield "markdown", "\n".join(lines[done:])
