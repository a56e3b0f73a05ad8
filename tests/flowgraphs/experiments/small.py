"""A waveform whose frames cost little, and ways to sweep it."""

import pandas as pd

from flowgraphs.experiments.results.store import Results
from flowgraphs.experiments.running.experiment import Experiment
from flowgraphs.experiments.running.sweep import Sweep
from flowgraphs.experiments.running.workers import InProcess
from tinsic_dsp import Waveform
from tinsic_dsp.codes.crc import Crc
from tinsic_dsp.polar.construction import design_by_approximation

WAVEFORM = Waveform("small", design_by_approximation(128, 24, Crc.named("crc16")), 6, 896)

COUNTS = ["frames", "sent", "missed", "false_alarms"]


def new_sweep(setup, results=None, workers=None, **options):
    return Sweep(Experiment.of(setup, **options), results or Results(), workers or InProcess())


def totals(path):
    """A results file as a user would add it up."""
    return pd.read_csv(path).groupby(["users", "ebn0_db"])[COUNTS].sum().to_dict("index")
