"""The `light` recording, against which other forms of the same samples are compared."""

import re
from functools import cache

import numpy as np

from flowgraphs.receive import receive
from tests.commands import ROOT
from tinsic_dsp import Waveform

LIGHT = ROOT / "tests" / "data" / "recordings" / "light.sigmf-data"
NR = LIGHT.with_name("nr.toml")


def light_samples():
    return np.fromfile(LIGHT, "<c8")[None]


@cache
def light_messages():
    return {(m.frame, m.slot, m.payload) for m in receive(LIGHT, Waveform.load(NR))}


def found(outcome):
    """The (frame, slot, payload) of each message that `tinsic receive --json` printed."""
    return {(line["frame"], line["slot"], line["payload"]) for line in outcome.json_lines}


def summary(outcome):
    """The values of the closing summary, by label."""
    return dict(re.findall(r"(?m)^(\S.*?)   +(.+)$", outcome.err))
