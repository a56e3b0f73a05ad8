"""The options of the live view."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

from flowgraphs.cli.options.common import flag, option
from flowgraphs.cli.options.groups import OptionGroup
from flowgraphs.cli.output import note
from flowgraphs.roles import Setup
from tinsic_dsp import InputError
from tinsic_dsp.iq import Metadata

if TYPE_CHECKING:
    from flowgraphs.view.block import LiveView

_PANEL = "Live view"
_NAP_SECONDS = 0.2


@dataclass(frozen=True)
class ViewOptions(OptionGroup):
    """Say where and for how long the live view is served."""

    view: Annotated[
        str | None,
        option("--view", "HOST:PORT", "Serve a page that shows the receiver at work.", _PANEL),
    ] = None
    throttle: Annotated[
        bool, flag("--throttle", "Read a file no faster than its sample rate.", _PANEL)
    ] = False
    linger: Annotated[
        float | None,
        option(
            "--linger",
            "SECONDS",
            "Keep the page after the input ends. By default until Ctrl-C in a terminal, or else 0.",
            _PANEL,
            min=0,
        ),
    ] = None

    @contextmanager
    def block(
        self,
        setup: Setup,
        metadata: Metadata,
        title: str,
        insecure: bool,
        clock: Callable[[], datetime | None] | None,
    ) -> Iterator["LiveView | None"]:
        """The view, if one was asked for. It is closed on leaving."""
        if self.view is None:
            if self.linger is not None:
                raise InputError("--linger keeps the live view; add --view 127.0.0.1:8080")
            yield None
            return
        from flowgraphs.view.block import LiveView

        view = LiveView(
            setup,
            self.view,
            metadata=metadata,
            title=title,
            insecure=insecure,
            keep=True,
            clock=clock,
        )
        try:
            yield view
        finally:
            view.close()

    def keep_serving(self, view: "LiveView") -> None:
        """Wait while a person may still be looking. A script gets its command back at once."""
        is_attended = all(stream and stream.isatty() for stream in (sys.stdout, sys.stderr))
        seconds = self.linger if self.linger is not None else math.inf if is_attended else 0.0
        if seconds:
            until = time.monotonic() + seconds
            with suppress(KeyboardInterrupt):
                note(f"the view stays at {view.url}; Ctrl-C ends it")
                while (left := until - time.monotonic()) > 0:
                    time.sleep(min(left, _NAP_SECONDS))
