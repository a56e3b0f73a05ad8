"""Where each setting must keep PUPE at 0.1 and false alarms at one in a thousand."""

from typing import NamedTuple

from flowgraphs.roles import Setup
from flowgraphs.scenario import Scenario
from flowgraphs.simulate import simulate
from tinsic_dsp import Waveform


class Point(NamedTuple):
    waveform: str
    users: int
    ebn0_db: float
    antennas: int = 1

    def __str__(self):
        antennas = f", {self.antennas} antennas" * (self.antennas > 1)
        return f"{self.waveform}{antennas}, {self.users} users, {self.ebn0_db} dB"

    def score(self, frames, seed, choices=(), settings=(), runner="inline"):
        roles = ("channel", "estimator", "decoder", "canceller")
        setup = Setup.parse(Waveform.load(self.waveform), choices, settings, roles)
        scenario = Scenario(self.users, self.ebn0_db, frames, seed, self.antennas)
        return simulate(setup, scenario, runner)


def _points(waveform, ebn0_by_users, antennas=1):
    return [Point(waveform, users, ebn0, antennas) for users, ebn0 in ebn0_by_users.items()]


POINTS = [
    *_points("paper", {100: 9.75, 300: 10.2, 500: 12.17, 600: 16.2}),
    *_points("hop", {100: 6.5, 200: 7.0, 300: 8.0, 400: 9.8}),
    # 4 dB under the authors' curve
    *_points("hop", {100: 5.75, 200: 5.9, 300: 6.2, 400: 6.82, 500: 8.17, 600: 11.85}),
    *_points("dense", {500: 11.3, 600: 13.0}),
    *_points("packed", {900: 20.0}),
    *_points("crowd", {1300: 23.0}),
    *_points("paper", {100: -5.7, 500: -5.4, 1000: -4.0, 1500: -1.36}, antennas=8),
]
