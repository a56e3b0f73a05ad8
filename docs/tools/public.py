"""The names that are promised, each with its declaration and docstring as the source has them."""

import ast
import inspect
import pkgutil
import re
import sys
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from blocks import Block
from docs.tools import PACKAGES, ROOT

# These are public besides every package that has an `__all__`.
_MODULES = (
    "tinsic_dsp.frames",
    "tinsic_dsp.windows",
    "flowgraphs.simulate",
    "flowgraphs.transmit",
    "flowgraphs.receive",
    "flowgraphs.compare",
)
# Programs get these from public functions, and never need to import them.
_RESULTS = (
    "tinsic_dsp.scoring:Score",
    "tinsic_dsp.paired:Difference",
    "tinsic_dsp.iq.messages:Message",
    "tinsic_dsp.layout:Layout",
    "tinsic_dsp.polar.decoder:DecodeResult",
    "tinsic_dsp.polar.decoder:ListResult",
    "tinsic_dsp.ldpc.decoder:SoftResult",
    "tinsic_dsp.bounds.achievability:Requirement",
    "blocks.runtime.core.calls:Outcome",
    "flowgraphs.tables:Table",
    "flowgraphs.experiments.results.table:SweepTable",
)
_SHOWN_DECORATORS = ("classmethod", "staticmethod", "property", "cached_property")


@dataclass(frozen=True)
class Name:
    """A class, function, constant or member. A field is only a line of its class's declaration."""

    path: str
    value: Any
    declaration: str
    docstring: str
    members: tuple["Name", ...] = ()


def public_modules() -> list[str]:
    """Their names, with each package before what it holds."""
    exporting = [
        ".".join(path.parent.relative_to(ROOT).parts)
        for package in PACKAGES
        for path in (ROOT / package).rglob("__init__.py")
        if b"__all__" in path.read_bytes()
    ]
    return sorted({*exporting, *_MODULES}, key=lambda at: (PACKAGES.index(at.split(".")[0]), at))


@cache
def public_names(module_name: str) -> tuple[Name, ...]:
    """What a module exports, or with no `__all__` what it defines without an underscore."""
    module = import_module(module_name)
    own = [
        name
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module_name and not name.startswith("_")
    ]
    names = getattr(module, "__all__", own)
    return tuple(_describe(f"{module_name}.{name}", getattr(module, name)) for name in names)


def result_types() -> list[Name]:
    """The classes whose members are promised, though their import paths are not."""
    return [_describe(path.split(":")[1], pkgutil.resolve_name(path)) for path in _RESULTS]


def is_block(value: Any) -> bool:
    """Whether `value` is a class of blocks, other than their base."""
    return inspect.isclass(value) and issubclass(value, Block) and value is not Block


def _describe(path: str, value: Any) -> Name:
    if not (inspect.isclass(value) or inspect.isroutine(value)):
        return Name(path, value, f"{path.rpartition('.')[2]} = {value!r}", "")
    node, lines = _definition(inspect.unwrap(value))
    if isinstance(node, ast.FunctionDef):
        return Name(path, value, _header(node, lines), ast.get_docstring(node) or "")
    declaration = "\n".join([f"{_header(node, lines)}:", *_fields(node, lines)]).removesuffix(":")
    members = tuple(_members(path, value))
    return Name(path, value, declaration, ast.get_docstring(node) or "", members)


def _fields(node: ast.ClassDef, lines: list[str]) -> Iterator[str]:
    """The lines of the public attributes, with the comments beside them, and the constructor."""
    for statement in node.body:
        if isinstance(statement, ast.FunctionDef) and statement.name == "__init__":
            yield textwrap.indent(_header(statement, lines), "    ")
        elif isinstance(statement, ast.AnnAssign | ast.Assign):
            written = lines[statement.lineno - 1 : statement.end_lineno]
            if not written[0].lstrip().startswith("_"):
                yield from written


def _members(path: str, kind: Any) -> Iterator[Name]:
    """The methods and properties. A block's leave out those that it has from a public base."""
    for base in kind.__mro__:
        if base is not kind and (is_block(kind) or not _is_ours(base)):
            return
        node, lines = _definition(base)
        for method in node.body:
            if not isinstance(method, ast.FunctionDef) or method.name.startswith("_"):
                continue
            value = inspect.getattr_static(kind, method.name)
            overrides = method.name == "work" or hasattr(kind.__mro__[1], method.name)
            if value is vars(base)[method.name] and not (is_block(kind) and overrides):
                docstring = ast.get_docstring(method) or _inherited_docstring(kind, method.name)
                yield Name(f"{path}.{method.name}", value, _header(method, lines), docstring)


def _inherited_docstring(kind: type, name: str) -> str:
    return inspect.getdoc(getattr(kind, name)) or ""


def _is_ours(kind: type) -> bool:
    return kind.__module__.split(".")[0] in PACKAGES


def _header(node: ast.FunctionDef | ast.ClassDef, lines: list[str]) -> str:
    """The lines from `def` or `class` to the colon, which is left out."""
    written = "\n".join(lines[node.lineno - 1 : node.body[0].lineno - 1])
    bare = re.sub(r"  # (noqa|type:).*", "", textwrap.dedent(written))
    decorators = [
        name for name in map(ast.unparse, node.decorator_list) if name in _SHOWN_DECORATORS
    ]
    return "".join(f"@{name}\n" for name in decorators) + re.split(r"(?m):$", bare)[0]


def _definition(value: Any) -> tuple[ast.FunctionDef | ast.ClassDef, list[str]]:
    tree, lines = _source(value.__module__)
    *_, node = (
        node
        for node in tree.body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name == value.__name__
    )
    return node, lines


@cache
def _source(module_name: str) -> tuple[ast.Module, list[str]]:
    text = inspect.getsource(sys.modules[module_name])
    return ast.parse(text), text.split("\n")
