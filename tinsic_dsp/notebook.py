"""Tables as HTML, which is how a notebook shows our objects."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape


def table_html(headers: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> str:
    """A table in which all cells stay text."""
    lines = [f"<caption>{escape(caption)}</caption>"] if caption else []
    if headers:
        lines.append(f"<thead>{_row('th', headers)}</thead>")
    lines += ["<tbody>", *(_row("td", row) for row in rows), "</tbody>"]
    return "\n".join(["<table>", *lines, "</table>"])


def record_html(caption: str, fields: Mapping[str, object]) -> str:
    """One object as a column of labels beside a column of values."""
    return table_html((), fields.items(), caption)


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"
