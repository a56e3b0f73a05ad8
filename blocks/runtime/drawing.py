"""A flowgraph drawn as text, or as source for Graphviz or Mermaid."""

import re
from collections.abc import Iterator

from blocks.runtime.core.hints import type_name
from blocks.runtime.core.nodes import Node
from tinsic_dsp.errors import InputError
from tinsic_dsp.printing import printable


def draw(nodes: list[Node], style: str) -> str:
    styles = {"text": _text, "dot": _dot, "mermaid": _mermaid}
    if style not in styles:
        raise InputError(f"there is no drawing style {style!r}; choose from {', '.join(styles)}")
    return "\n".join(styles[style](nodes))


def _text(nodes: list[Node]) -> Iterator[str]:
    for node in nodes:
        if node.feeder is None:
            yield from _branch(node)


def _branch(node: Node) -> Iterator[str]:
    """A node and all after it, from top to bottom, with side branches indented."""
    notes = [f"asks for {kind.__name__}" for kind in node.ports.asks.values()]
    if node.loop and node.closes_loop:
        notes.append(f"{type_name(node.loop.takes)} back to {node.loop.nodes[0].name}")
    yield _label(node) + (f"  ({'; '.join(notes)})" if notes else "")
    for consumer in node.consumers[:-1]:
        first, *rest = _branch(consumer)
        yield f"  +-- {type_name(node.gives)} --> {first}"
        yield from (f"  |{' ' * (len(type_name(node.gives)) + 8)}{line}" for line in rest)
    if node.consumers:
        yield f"  | {type_name(node.gives)}"
        yield "  v"
        yield from _branch(node.consumers[-1])


def _dot(nodes: list[Node]) -> Iterator[str]:
    yield "digraph flowgraph {"
    yield "  rankdir=LR; node [shape=box];"
    for index, node in enumerate(nodes):
        yield f'  n{index} [label="{_for_dot(_label(node))}"];'
    for start, end, label, is_truth in _arrows(nodes):
        style = ", style=dashed" if is_truth else ""
        yield f'  n{start} -> n{end} [label="{_for_dot(label)}"{style}];'
    yield "}"


def _mermaid(nodes: list[Node]) -> Iterator[str]:
    yield "flowchart LR"
    for index, node in enumerate(nodes):
        yield f'  n{index}["{_for_mermaid(_label(node))}"]'
    for start, end, label, is_truth in _arrows(nodes):
        yield f"  n{start} {'-.->' if is_truth else '-->'}|{_for_mermaid(label)}| n{end}"


def _arrows(nodes: list[Node]) -> Iterator[tuple[int, int, str, bool]]:
    """Each arrow's start, end and label, and whether it carries truth."""
    for index, node in enumerate(nodes):
        if node.feeder:
            yield nodes.index(node.feeder), index, type_name(node.feeder.gives), False
        if node.loop and node.closes_loop:
            yield index, nodes.index(node.loop.nodes[0]), type_name(node.loop.takes), False
        for kind in node.ports.asks.values():
            if provider := node.provider(kind):
                yield nodes.index(provider), index, kind.__name__, True


def _label(node: Node) -> str:
    role = f"{node.block.role}: " if node.block.role else ""
    place = f" at {node.address}" if node.address else ""
    taps = "".join(f", tapped to {tap.path}" for tap in node.taps)
    return printable(role + node.name + place + taps)


def _for_dot(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")


def _for_mermaid(text: str) -> str:
    """Whatever HTML, Markdown or Mermaid itself would act on, as a character's number."""
    return re.sub(r"[^\w ,./:-]|(?<![^\W_])_", lambda match: f"#{ord(match[0])};", text)
