"""The stand-in for a block that someone has started as a program of its own."""

import logging
import time

from blocks.runtime.core.control import TICK_SECONDS
from blocks.runtime.core.errors import WiringError
from blocks.runtime.remote.protocol import Identity
from blocks.runtime.remote.proxy import Proxy

PATIENCE_SECONDS = 300.0
_QUIET_SECONDS = 2.0

_log = logging.getLogger(__name__)


class ServedProxy(Proxy):
    """Waits for its peer, which may start later, and checks that it is the block in the graph."""

    def start(self) -> None:
        self._began = time.monotonic()
        self._announced = False
        super().start()

    def while_connecting(self) -> None:
        waited = time.monotonic() - self._began
        if self._context.control.interrupted:
            raise KeyboardInterrupt
        if self.stopping:
            raise self.explain_loss("the run was stopped before it answered")
        if waited > PATIENCE_SECONDS:
            raise self.explain_loss(f"no answer in {waited:.0f} s; start it with `serve()`")
        if waited > _QUIET_SECONDS and not self._announced:
            self._announced = True
            _log.warning("waiting for %s at %s", self.node.name, self.endpoint.address)
        time.sleep(TICK_SECONDS)

    def check_identity(self, served: Identity) -> None:
        ours, address = Identity.of(self.node.block), self.endpoint.address
        if served.ports != ours.ports:
            raise WiringError(
                f"{address} serves {served.name} ({served.ports}), "
                f"but the flowgraph needs {ours.name} ({ours.ports})"
            )
        self._check_code(served, ours)
        for key, setting in ours.settings.items():
            if served.settings.get(key, setting) != setting:
                raise WiringError(
                    f"{served.name} at {address} has another {key} ({served.settings[key]}) than "
                    f"the flowgraph's ({setting}); give both programs the same settings"
                )

    def _check_code(self, served: Identity, ours: Identity) -> None:
        """A result must not pass for that of code which did not make it."""
        address = self.endpoint.address
        differing = {part for part in ours.code if served.code.get(part) != ours.code[part]}
        if "package" in differing:
            raise WiringError(
                f"{address} runs another version of tinsic, whose code differs from this one's; "
                "install the same version at both ends, and restart a program that began before"
            )
        if served.name != ours.name:
            _log.warning("%s serves %s, which runs in place of %s", address, served.name, ours.name)
        elif "class" in differing & served.code.keys():
            raise WiringError(
                f"the code of {served.name} at {address} differs from the flowgraph's; "
                "serve the same version of it, or give one of the two another name"
            )
        elif differing:
            what = "the file that defines" if "file" in differing else "a module imported by"
            _log.warning("%s %s at %s differs from ours", what, served.name, address)
