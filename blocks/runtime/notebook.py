"""A flowgraph as a notebook shows it: an SVG drawing that needs no other program."""

from collections.abc import Iterator
from html import escape

from blocks.runtime.core.hints import type_name
from blocks.runtime.core.nodes import Node
from tinsic_dsp.printing import drawable

# All sizes are in pixels.
_LETTER = 7.3  # the width of a letter of the 12-pixel monospace font
_BOX_HEIGHT, _ROW, _MARGIN = 26, 56, 16
_GAP = 90  # between columns, where a loop's way back is drawn and named
_DEFINITIONS = (
    '<defs><marker id="tinsic-tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" '
    'markerHeight="7" orient="auto"><path d="M0 0L8 4L0 8z" fill="#333"/></marker></defs>'
    '<rect width="100%" height="100%" fill="white"/>'
)


def flowgraph_svg(nodes: list[Node]) -> str:
    """Each chain from top to bottom, and each branch in a column of its own."""
    box = _LETTER * max((len(_label(node)) for node in nodes), default=0) + _MARGIN
    corners = {
        node: (_MARGIN + column * (box + _GAP), _MARGIN + row * _ROW)
        for node, (column, row) in _places(nodes).items()
    }
    width = max((x for x, _ in corners.values()), default=0) + box + _GAP
    height = max((y for _, y in corners.values()), default=0) + _BOX_HEIGHT + _MARGIN
    shapes = "".join(shape for node in nodes for shape in _shapes(node, corners, box))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'font-family="monospace" font-size="12">{_DEFINITIONS}{shapes}</svg>'
    )


def _places(nodes: list[Node]) -> dict[Node, tuple[int, int]]:
    """Each node's column and row. A feeder always comes before what it feeds."""
    places: dict[Node, tuple[int, int]] = {}
    columns = 0
    for node in nodes:
        column, row = places[node.feeder] if node.feeder else (0, -1)
        if node.feeder is None or node is not node.feeder.consumers[0]:
            column, columns = columns, columns + 1
        places[node] = column, row + 1
    return places


def _shapes(node: Node, corners: dict[Node, tuple[float, int]], box: float) -> Iterator[str]:
    x, y = corners[node]
    middle, half = x + box / 2, _BOX_HEIGHT / 2
    yield f'<g><title>{escape(repr(node.block))}</title><rect x="{x:.0f}" y="{y}" rx="4" '
    yield f'width="{box:.0f}" height="{_BOX_HEIGHT}" fill="#e8f1f8" stroke="#0072B2"/>'
    yield _text(middle, y + half + 4, _label(node), "middle") + "</g>"
    if node.feeder:
        start, top = corners[node.feeder]
        yield _arrow(f"M{start + box / 2:.0f} {top + _BOX_HEIGHT}v7H{middle:.0f}V{y}")
        yield _text(middle + 8, y - 9, type_name(node.feeder.gives))
    if node.loop and node.closes_loop:
        top = corners[node.loop.nodes[0]][1]
        yield _arrow(f"M{x + box:.0f} {y + half}h{_MARGIN}V{top + half}h-{_MARGIN}")
        yield _text(x + box + _MARGIN + 5, (y + top) / 2 + half, type_name(node.loop.takes))


def _label(node: Node) -> str:
    role = f"{node.block.role}: " if node.block.role else ""
    asked = ", ".join(kind.__name__ for kind in node.ports.asks.values())
    return drawable(role + node.name + (f" (asks for {asked})" if asked else ""))


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(text)}</text>'


def _arrow(path: str) -> str:
    return f'<path d="{path}" fill="none" stroke="#333" marker-end="url(#tinsic-tip)"/>'
