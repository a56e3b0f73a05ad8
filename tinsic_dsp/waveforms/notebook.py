"""A waveform as a notebook shows it."""

from collections.abc import Iterator, Mapping
from typing import Any

from tinsic_dsp.notebook import record_html

_LONGEST_LIST = 12


def waveform_html(table: Mapping[str, Any]) -> str:
    """The keys of a waveform's file, from `Waveform.to_dict`, with long lists cut short."""
    fields = {key: text for key, text in _flattened(table) if key != "name"}
    return record_html(f"Waveform {table.get('name', '')}", fields)


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, list | tuple):
            more = f", … ({len(value)} in all)" if len(value) > _LONGEST_LIST else ""
            yield prefix + key, ", ".join(map(str, value[:_LONGEST_LIST])) + more
        else:
            yield prefix + key, str(value)
