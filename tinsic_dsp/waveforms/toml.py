"""Writing a waveform's table as TOML that a person can read and edit."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

_IN_HEX = ("polynomial", "init")
_WIDTH = 90


def format_table(table: dict[str, Any]) -> str:
    """The text for a table of numbers, strings, lists and tables."""
    # JSON's strings are TOML's, except that TOML also wants DEL escaped.
    return "\n".join([*_lines(table, ""), ""]).replace("\x7f", "\\u007f")


def _lines(table: dict[str, Any], prefix: str) -> Iterator[str]:
    for key, value in table.items():
        if not isinstance(value, dict):
            yield f"{_key(key)} = {_value(key, value)}"
    for key, value in table.items():
        if isinstance(value, dict):
            yield f"\n[{prefix}{_key(key)}]"
            yield from _lines(value, f"{prefix}{_key(key)}.")


def _key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)


def _value(key: str, value: Any) -> str:
    if key in _IN_HEX and type(value) is int and value >= 0:
        return f"0x{value:X}"
    text = json.dumps(value, ensure_ascii=False)
    is_numbers = isinstance(value, list) and '"' not in text
    if is_numbers and (key == "info_positions" or len(text) > _WIDTH):
        # The items are wrapped with their spaces hidden, so that an inner list stays on one line.
        items = " ".join(json.dumps(item).replace(" ", "_") + "," for item in value)
        lines = textwrap.fill(items, _WIDTH, break_long_words=False, break_on_hyphens=False)
        return f"[\n{textwrap.indent(lines.replace('_', ' '), '    ')}\n]"
    return text
