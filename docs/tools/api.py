"""docs/api.md: the reference of the public names, from their docstrings."""

from functools import cache
from importlib import import_module

from blocks.registry.catalog import built_in_blocks
from blocks.registry.markdown import escaped, markdown_of, table
from docs.tools.public import Name, is_block, public_modules, public_names, result_types

_INTRODUCTION = """\
# API

`make docs` writes this page from the docstrings. It is what a program can rely on: later releases
keep these names and their arguments, and add only arguments that have a default. The same holds
for the parameters in [Blocks](blocks.md) and the options in [Commands](commands.md). All else is
[internal](internals.md). [Conventions](conventions.md#arrays) gives the shapes of arrays.\
"""
_RESULTS = "What the functions above return. The members are promised, but not the import paths."


def api_page() -> str:
    """The text of the page. A name with several paths is described under the first."""
    homes: dict[int, str] = {}
    contents, sections = [], []
    for module in public_modules():
        docstring = import_module(module).__doc__ or ""
        contents.append((_link(module, module), _summary(docstring)))
        names = public_names(module)
        for name in names:
            homes.setdefault(id(name.value), name.path)
        rows = [(_linked(name, homes[id(name.value)]), _summary(name.docstring)) for name in names]
        sections += [f"## `{module}`", markdown_of(docstring), table(("name", "summary"), rows)]
        for name in names:
            if homes[id(name.value)] == name.path and not _is_only_in_blocks_page(name):
                sections += _section(name)
    contents.append(("[Results](#results)", _RESULTS))
    sections += ["## Results", _RESULTS]
    for name in result_types():
        sections += _section(name)
    parts = [_INTRODUCTION, table(("module", "holds"), contents), *sections]
    return "\n\n".join(filter(None, parts)) + "\n"


def _section(name: Name) -> list[str]:
    parts = [f"### `{name.path}`"]
    if _has_entry(name):
        parts.append(f"[Blocks]({_entry(name)}) gives its ports and parameters. It also has:")
    else:
        parts += [_declared(name), markdown_of(name.docstring)]
    for member in name.members:
        heading = ".".join(member.path.split(".")[-2:])
        parts += [f"#### `{heading}`", _declared(member), markdown_of(member.docstring)]
    return parts


def _declared(name: Name) -> str:
    return f"```pyi\n{name.declaration}\n```"


def _has_entry(name: Name) -> bool:
    return is_block(name.value) and name.value in _entered()


def _is_only_in_blocks_page(name: Name) -> bool:
    return _has_entry(name) and not name.members


def _entry(name: Name) -> str:
    return f"blocks.md#{name.value.__name__.lower()}"


def _linked(name: Name, home: str) -> str:
    label = name.path.rpartition(".")[2]
    return f"[`{label}`]({_entry(name)})" if _is_only_in_blocks_page(name) else _link(label, home)


def _link(label: str, heading: str) -> str:
    return f"[`{label}`](#{heading.replace('.', '').lower()})"


def _summary(docstring: str) -> str:
    return escaped(docstring.partition("\n\n")[0])


@cache
def _entered() -> frozenset[type]:
    return frozenset(built_in_blocks().values())
