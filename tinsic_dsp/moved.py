"""The old paths of modules that have moved, so that programs for earlier releases still run."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "blocks.baselines.channels": "blocks.channels.fading",
    "blocks.frontend.delay": "blocks.impairments.delay",
    "blocks.frontend.pulse_shaper": "blocks.impairments.pulse_shaper",
    "blocks.frontend.radio": "blocks.impairments.radio",
    "blocks.frontend.sample_dropper": "blocks.impairments.sample_dropper",
    "blocks.iq.clean_channel": "blocks.channels.clean_channel",
    "blocks.pupe_scorer": "blocks.iq.pupe_scorer",
    "blocks.runtime.block": "blocks.runtime.core.block",
    "blocks.runtime.calls": "blocks.runtime.core.calls",
    "blocks.runtime.errors": "blocks.runtime.core.errors",
    "blocks.runtime.functions": "blocks.runtime.core.functions",
    "blocks.runtime.parameters": "blocks.runtime.core.parameters",
    "blocks.runtime.ports": "blocks.runtime.core.ports",
    "blocks.runtime.report": "blocks.runtime.runners.report",
    "blocks.runtime.security": "blocks.runtime.remote.security",
    "blocks.runtime.server": "blocks.runtime.remote.serving",
    "blocks.runtime.wire": "blocks.runtime.serial.wire",
    "blocks.testing.jig": "blocks.testing.harness",
    "flowgraphs.backend": "flowgraphs.chains.impairments",
    "flowgraphs.frontend": "flowgraphs.chains.front_end",
    "tinsic_dsp.polar.crc": "tinsic_dsp.codes.crc",
}


class _Redirect(MetaPathFinder, Loader):
    """Makes an old path another name for the module itself, and not for a copy of it."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    """Let the old paths be imported."""
    sys.meta_path.append(_Redirect())
