"""The files of docs/ that are generated, and the function that gives the text of each."""

from collections.abc import Callable

from blocks.registry.reference import list_entries, reference_page
from docs.tools.api import api_page
from docs.tools.commands import commands_page
from docs.tools.internals import internals_page
from docs.tools.tutorial import notebook_text

GENERATED: dict[str, Callable[[], str]] = {
    "api.md": api_page,
    "blocks.md": lambda: reference_page(list_entries()),
    "commands.md": commands_page,
    "internals.md": internals_page,
    "tutorial.ipynb": notebook_text,
}
