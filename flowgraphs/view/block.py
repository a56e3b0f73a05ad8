"""The live view as a sink block."""

import logging
import math
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from datetime import datetime
from typing import Any

from blocks.runtime import Block, parameter
from flowgraphs.roles import Setup
from flowgraphs.view.address import Address
from flowgraphs.view.memory import MOST_FRAMES, Memory
from flowgraphs.view.peeling import peel
from flowgraphs.view.scene import build_scene
from flowgraphs.view.server import LONGEST_REST, PageServer, Route
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.frames import Decoded, Samples, Slots
from tinsic_dsp.iq import Metadata
from tinsic_dsp.printing import printable
from tinsic_dsp.stopwatch import Stopwatch
from tinsic_dsp.windows import Window

# Of one core: while the receiver is busy all the time, and while it has time to spare.
_SCENE_DUTY, _PEELING_DUTY = (0.008, 0.08), (0.25, 0.5)
_SHORTEST_SPAN = 1 / 16  # frames
_WATCHED_SECONDS = LONGEST_REST + 1.0  # a browser that was answered so recently is watching
_PATIENCE_SECONDS = 1.5  # for such a browser to ask for the end of the run
_PARTING_SECONDS = 0.4  # for that answer to be sent, and for any other browser to ask too


class LiveView(Block):
    """Serves a page that shows the receiver at work. It never makes the receiver wait.

    Chain it to the decoded frames. To see the waterfall, the power and the peeling of a slot, also
    chain an `inlet()` to the frames that enter the loop, and another to a recording's samples:

        graph.chain(decoded, view := LiveView(waveform))
        graph.chain(slots, view.inlet())
    """

    piggyback = True

    receiver: Waveform | Setup = parameter(doc="The waveform, or a Setup with your own blocks")
    address: str = parameter("127.0.0.1:8080", "Where to serve; port 0 takes any free one")
    metadata: Metadata = parameter(Metadata(), "Gives times and frequencies", kw_only=True)
    title: str = parameter("", "Names the input on the page", kw_only=True)
    insecure: bool = parameter(False, "Allow an address other than loopback", kw_only=True)
    keep: bool = parameter(False, "Go on serving after the run, until `close`", kw_only=True)
    clock: Callable[[], datetime | None] | None = parameter(
        None, "Tells the time of the first sample, for a source that learns it late", kw_only=True
    )

    def __post_init__(self) -> None:
        self._setup = self.receiver if isinstance(self.receiver, Setup) else Setup(self.receiver)
        self._address = Address.parse(self.address, self.insecure)
        self._server: PageServer | None = None
        self._last_answered = -math.inf
        self._has_shown_the_end = threading.Event()
        self.memory = Memory(self._setup.waveform, self.metadata, Stopwatch())

    @property
    def url(self) -> str:
        """The page's address. With port 0, it is known once the run has started."""
        return (self._server.address if self._server else self._address).url

    def inlet(self) -> Block:
        """Another sink of this view, for `Samples` or for the frames that enter the loop."""
        return _Inlet(self)

    def interference_inlet(self) -> Block:
        """Another sink of this view, for the output of the interference block."""
        return _InterferenceInlet(self)

    def start(self) -> None:
        self.memory = Memory(self._setup.waveform, self.metadata, self._context.control.working)
        self._run = time.time()  # tells a page that is left open that another run has begun
        self._has_shown_the_end.clear()
        if self._server is None:
            routes = {
                "scene": Route(self._scene, lambda: self._duty(_SCENE_DUTY)),
                "peel": Route(self._peel, lambda: self._duty(_PEELING_DUTY)),
            }
            self._server = PageServer(self._address, routes)
            logging.getLogger(__name__).info("the live view is at %s", self.url)

    def work(
        self, decoded: Decoded, *, slots: Slots | None = None, window: Window | None = None
    ) -> None:
        self.memory.add_decoded(decoded, window or slots)

    def stop(self) -> None:
        self.memory.has_ended = True
        if not self.keep:
            self.close()

    def close(self) -> None:
        """Stop serving, once a browser that is watching has been shown the end of the run."""
        server, self._server = self._server, None
        if server:
            is_watched = time.monotonic() - self._last_answered < _WATCHED_SECONDS
            with closing(server):
                if self.memory.has_ended and is_watched:
                    self._has_shown_the_end.wait(_PATIENCE_SECONDS)
                    time.sleep(_PARTING_SECONDS)

    def _duty(self, duties: tuple[float, float]) -> float:
        return 1.0 if self.memory.has_ended else duties[self.memory.pace.has_time_to_spare]

    def _scene(self, query: Mapping[str, str]) -> dict[str, Any]:
        frames = _number(query, "frames", _SHORTEST_SPAN, MOST_FRAMES)
        scene = build_scene(self.memory, frames, _number(query, "end"))
        self._last_answered = time.monotonic()
        if scene["has_ended"]:
            self._has_shown_the_end.set()
        began = self.clock() if self.clock else self.metadata.start_time
        return scene | {"title": printable(self.title), "run": self._run, "start_time": began}

    def _peel(self, query: Mapping[str, str]) -> dict[str, Any]:
        frame, slot = _number(query, "frame"), _number(query, "slot")
        if frame is None or slot is None:
            raise InputError("Give a frame and a slot.")
        return peel(self.memory, self._setup, int(frame), int(slot))


class _Inlet(Block):
    piggyback = True

    view: LiveView

    def block_name(self) -> str:
        return "LiveView.inlet"

    def work(self, value: Samples | Slots | Window) -> None:
        if isinstance(value, Samples):
            self.view.memory.add_samples(value)
        else:
            self.view.memory.add_frame(value)


class _InterferenceInlet(Block):
    piggyback = True

    view: LiveView

    def block_name(self) -> str:
        return "LiveView.interference_inlet"

    def work(self, piece: Samples) -> None:
        self.view.memory.add_cleaned(piece)


def _number(
    query: Mapping[str, str], name: str, lowest: float = -1e18, highest: float = 1e18
) -> float | None:
    try:
        if name not in query:
            return None
        if lowest <= (value := float(query[name])) <= highest:
            return value
    except ValueError:
        pass
    raise InputError(f"The {name} must be a number from {lowest:g} to {highest:g}.")
