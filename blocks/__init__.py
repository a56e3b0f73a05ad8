"""Streaming blocks and the flowgraph that joins them.

Each name is imported when it is first used, so that the runtime can start without numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import tinsic_dsp  # noqa: F401 (it lets the old paths of moved modules be imported)

if TYPE_CHECKING:
    from blocks.em_csi_estimator import EmCsiEstimator
    from blocks.iq.file_sink import IqFileSink
    from blocks.iq.file_source import IqFileSource
    from blocks.iq.message_sink import MessageSink
    from blocks.iq.pupe_scorer import PupeScorer
    from blocks.iq.slot_framer import SlotFramer
    from blocks.polar_scl_decoder import PolarSclDecoder
    from blocks.rayleigh_mac import RayleighMac
    from blocks.runtime import Block, Flowgraph, parameter
    from blocks.sic_canceller import SicCanceller
    from blocks.slot_scheduler import SlotScheduler
    from blocks.user_source import UserSource

__all__ = [
    "Block",
    "EmCsiEstimator",
    "Flowgraph",
    "IqFileSink",
    "IqFileSource",
    "MessageSink",
    "PolarSclDecoder",
    "PupeScorer",
    "RayleighMac",
    "SicCanceller",
    "SlotFramer",
    "SlotScheduler",
    "UserSource",
    "parameter",
]

_HOMES = {
    "Block": "runtime",
    "EmCsiEstimator": "em_csi_estimator",
    "Flowgraph": "runtime",
    "IqFileSink": "iq.file_sink",
    "IqFileSource": "iq.file_source",
    "MessageSink": "iq.message_sink",
    "PolarSclDecoder": "polar_scl_decoder",
    "PupeScorer": "iq.pupe_scorer",
    "RayleighMac": "rayleigh_mac",
    "SicCanceller": "sic_canceller",
    "SlotFramer": "iq.slot_framer",
    "SlotScheduler": "slot_scheduler",
    "UserSource": "user_source",
    "parameter": "runtime",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"blocks.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
