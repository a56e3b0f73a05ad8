"""Wiring of blocks into the programs that the `tinsic` command runs, and the research bench.

Each name is imported when it is first used, so that a command loads only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import tinsic_dsp  # noqa: F401 (it lets the old paths of moved modules be imported)

if TYPE_CHECKING:
    from flowgraphs.experiments.charts.plot import plot
    from flowgraphs.experiments.sweeping import sweep
    from flowgraphs.fates import user_fates
    from flowgraphs.plotting.fates import plot_fates
    from flowgraphs.roles import Setup
    from flowgraphs.scenario import Scenario
    from flowgraphs.view.block import LiveView

__all__ = ["LiveView", "Scenario", "Setup", "plot", "plot_fates", "sweep", "user_fates"]

_HOMES = {
    "LiveView": "view.block",
    "Scenario": "scenario",
    "Setup": "roles",
    "plot": "experiments.charts.plot",
    "plot_fates": "plotting.fates",
    "sweep": "experiments.sweeping",
    "user_fates": "fates",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"flowgraphs.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
