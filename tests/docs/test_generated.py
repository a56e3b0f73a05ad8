"""The generated pages are current and complete."""

import json
import re
from fnmatch import fnmatchcase
from importlib import import_module

import pytest

from blocks.registry.markdown import markdown_of, table
from docs.tools import DOCS, PACKAGES, ROOT
from docs.tools.generated import GENERATED
from docs.tools.public import public_modules, public_names, result_types
from flowgraphs.cli.main import COMMANDS
from tests.release import snapshot

# Release 0.1.0 pinned all that lay in a module which its manual named. These still work.
PINNED_BUT_NOT_OFFERED = {
    "*.make_stage": "it returns an internal stage of the front end",
    "blocks.runtime.security:Endpoint*": "a part of `serve` and `Flowgraph.place`",
    "blocks.runtime.server:Server*": "a part of `serve`",
    "blocks.runtime.taps:Tap*": "parts of `Flowgraph.tap` and `Replay`",
    "blocks.runtime.taps:read_header*": "a part of `Replay`",
}


def read(name):
    return (DOCS / name).read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def names():
    return [name for module in public_modules() for name in public_names(module)] + result_types()


@pytest.mark.parametrize("name", GENERATED)
def test_a_generated_file_is_current(name):
    is_current = read(name) == GENERATED[name]()
    assert is_current, "run `make docs`"


def test_every_public_name_has_a_docstring(names):
    described = [each for name in names if callable(name.value) for each in (name, *name.members)]
    assert sorted({each.path for each in described if not each.docstring}) == []


@pytest.mark.parametrize("release", sorted(snapshot.RELEASES.iterdir()), ids=lambda at: at.name)
def test_the_api_covers_what_a_release_pinned(release, names):
    by_value = {id(name.value): name for name in names}

    def is_covered(module, path):
        name, _, member = path.partition(".")
        value = getattr(import_module(module), name)
        if id(value) not in by_value or not member:
            return id(value) in by_value
        # A block's `work` is its ports. It overrides other members of a base that describes them.
        bases = [by_value[id(base)] for base in value.__mro__ if id(base) in by_value]
        shown = [each.declaration for base in bases for each in (base, *base.members)]
        return member == "work" or any(re.search(rf"\b{member}\b", text) for text in shown)

    pinned = json.loads((release / "names.json").read_text("utf-8"))
    missing = [
        key
        for key in pinned
        if not any(fnmatchcase(key, pattern) for pattern in PINNED_BUT_NOT_OFFERED)
        and not is_covered(*key.split(":"))
    ]
    assert missing == []


@pytest.mark.parametrize("command", COMMANDS)
def test_the_commands_page_has_every_flag(command):
    section = read("commands.md").split(f"## `tinsic {command}`")[1].split("\n## ")[0]
    listed = re.findall(r"--[\w-]+", " ".join(re.findall(r"(?m)^\| `([^`]*)", section)))
    assert set(snapshot.flags_of(command)) <= set(listed)


def test_the_map_has_every_module():
    listed = re.findall(r"(?m)^\| \[?`\w+\.py`", read("internals.md"))
    modules = [path for name in PACKAGES for path in (ROOT / name).rglob("*.py")]
    assert len(listed) == sum(path.name != "__init__.py" for path in modules)


@pytest.mark.parametrize(
    ("paragraph", "markdown"),
    [
        ("graph.chain(a, B(1))", "```python\ngraph.chain(a, B(1))\n```"),
        ("Try:\n>>> 1\n1", "Try:\n\n```pycon\n>>> 1\n1\n```"),
        ("So\n\n    a  b\n\n      c", "So\n\n```text\na  b\n\n  c\n```"),
        ("It is a*b*c, <d>, `e*f` or $1 (in all)", r"It is a\*b\*c, &lt;d>, `e*f` or \$1 (in all)"),
        ("- one_item\n  goes on", "- one_item\n  goes on"),
    ],
)
def test_a_docstring_keeps_its_look_as_markdown(paragraph, markdown):
    assert markdown_of(f"Summary.\n\n{paragraph}") == f"Summary.\n\n{markdown}"


def test_a_cell_stays_one_cell():
    assert table(["a"], [["|x|\n y"]]) == "| a |\n|---|\n| \\|x\\| y |"
