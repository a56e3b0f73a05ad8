"""Designing a one-antenna waveform for its load; docs/design.md has the method."""

from flowgraphs.design.designing import Design, design
from flowgraphs.design.measuring import Measurement
from tinsic_dsp.design.goal import Goal

__all__ = ["Design", "Goal", "Measurement", "design"]
