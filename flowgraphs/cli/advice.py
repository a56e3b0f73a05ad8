"""Advice from the lower packages, reworded in the flags and commands of the command line."""

import re
from collections.abc import Iterable

_COMMAND_FOR = {
    "design_by_approximation": "construct",
    "generate_keys": "keygen",
    "serve": "serve",
}
_flags: set[str] = set()


def learn_flags(flags: Iterable[str]) -> None:
    """Note the flags of the command that is about to run."""
    _flags.clear()
    _flags.update(flags)


def in_flags(text: str) -> str:
    """Show each `setting` that is a flag as --setting, and each `function()` as its command."""

    def reword(match: re.Match[str]) -> str:
        name, flag = match[1], "--" + match[1].replace("_", "-")
        if match[2]:
            return f"`tinsic {_COMMAND_FOR[name]}`" if name in _COMMAND_FOR else match[0]
        return flag if flag in _flags else match[0]

    return re.sub(r"`([a-z][a-z0-9_]*)(\(\))?`", reword, text)
