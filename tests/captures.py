"""What GNU Radio 3.10.5.1 sent from known inputs, as kept in tests/data/gnuradio."""

import io
import json

import numpy as np

from tests.commands import ROOT
from tinsic_dsp.iq.formats import pmt

CAPTURES = ROOT / "tests" / "data" / "gnuradio"
RAMP = np.arange(200) * (1 - 0.5j)


def load_capture(name):
    """The capture's description, and its messages as lists of parts."""
    facts = json.loads((CAPTURES / f"{name}.json").read_text())
    data = io.BytesIO((CAPTURES / f"{name}.bin").read_bytes())
    return facts, [[data.read(size) for size in sizes] for sizes in facts["part_lengths"]]


def to_value(typed):
    """The Python value for a description's {"type": content}."""
    ((kind, content),) = typed.items()
    if kind in {"pair", "tuple", "vector"}:
        items = [to_value(item) for item in content]
        return pmt.Pair(*items) if kind == "pair" else tuple(items) if kind == "tuple" else items
    if kind == "dict":
        return {key: to_value(item) for key, item in content.items()}
    if kind.endswith("vector"):
        size = int(kind[1:-6]) // 8
        if kind[0] == "c":
            return np.array([complex(*parts) for parts in content], f"c{2 * size}")
        return np.array(content, f"{kind[0].replace('s', 'i')}{size}")
    if kind == "complex":
        return complex(*content)
    return pmt.UInt64(content) if kind == "uint64" else content
