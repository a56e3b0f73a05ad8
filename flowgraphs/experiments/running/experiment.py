"""All that a sweep's counts depend on, apart from the point: code, blocks, antennas and seed."""

import copy
import sys
import threading
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import cloudpickle  # type: ignore[import-untyped]

import blocks
import flowgraphs
import tinsic_dsp
from blocks.registry.building import accepted_parameters
from blocks.runtime import Block
from blocks.runtime.core.loading import load_file_as, loaded_files
from flowgraphs.experiments.results.rows import Origin
from flowgraphs.experiments.running.description import describe_origin, parameter_values
from flowgraphs.experiments.running.fingerprint import Fingerprint, digest_of
from flowgraphs.experiments.running.user_code import UserFile, installed_digest, sources_digest
from flowgraphs.roles import RECEIVER_ROLES, SENDER_ROLES, Setup
from tinsic_dsp.errors import InputError

# The sweep itself sets these.
_SWEPT = {"source": ("users", "frames", "first_frame"), "channel": ("ebn0_db", "antennas")}
# Folders whose code cannot change a count.
_HARMLESS = ("bounds", "charts", "cli", "inspection", "paper", "plotting", "testing", "view")
_LOADING = threading.Lock()


@dataclass(frozen=True)
class Experiment:
    """A set-up that can be sent to a worker, and the `origin` that its rows carry."""

    setup: Setup | bytes  # a worker gets it pickled, and must load `files` before it unpickles it
    origin: Origin
    runner: str
    files: Mapping[str, UserFile]  # by the name of the module; these travel with the work
    installed: Mapping[str | Path, str]  # digests of the modules and data files that do not

    @classmethod
    def of(
        cls,
        setup: Setup,
        seed: int = 0,
        antennas: int = 1,
        label: str | None = None,
        runner: str = "inline",
    ) -> Self:
        """Check `setup` and take a copy of the user's files. `label` names it in plots."""
        _require_sweepable(setup, antennas)
        # A worker may have a user's file at another path, so names give way to what they stand for.
        named = {role: name for role, name in setup.blocks.items() if isinstance(name, str)}
        classes = {role: setup.block_class(role) for role in named}
        setup = replace(setup, blocks={**setup.blocks, **classes})

        fingerprint = Fingerprint()
        description = fingerprint.describe([antennas, _identity(setup)])
        loaded, modules = loaded_files(), sorted(fingerprint.modules)
        files = {name: UserFile.read(Path(loaded[name])) for name in modules if name in loaded}
        installed = {name: installed_digest(name) for name in modules if name not in loaded}
        sources = sorted([*(file.digest for file in files.values()), *installed.values()])
        key = "cfg" + digest_of(repr(description), *sources), seed, package_version()
        origin = describe_origin(setup, key, antennas, label)
        return cls(
            setup,
            origin,
            runner,
            files,
            dict([*installed.items(), *fingerprint.data_files.items()]),
        )

    def setup_here(self) -> Setup:
        """The set-up, with blocks that no earlier batch has used."""
        if isinstance(self.setup, Setup):
            ready = {
                role: made for role, made in self.setup.blocks.items() if isinstance(made, Block)
            }
            return replace(self.setup, blocks={**self.setup.blocks, **copy.deepcopy(ready)})
        self._require_same_code()
        for module, file in self.files.items():
            place = file.materialise()
            with _LOADING:
                if module not in sys.modules:
                    load_file_as(module, place)
        setup: Setup = cloudpickle.loads(self.setup)
        return setup

    def __reduce__(self) -> tuple[Any, ...]:
        return Experiment, (self._pickled, self.origin, self.runner, self.files, self.installed)

    @cached_property
    def _pickled(self) -> bytes:
        """Classes and functions from a notebook or a script are sent by value."""
        return self.setup if isinstance(self.setup, bytes) else bytes(cloudpickle.dumps(self.setup))

    def require_portable(self) -> None:
        """Refuse a set-up that cannot be sent to another process."""
        try:
            self.__reduce__()
        except Exception as error:
            raise InputError(
                f"the blocks cannot be sent to a worker ({error}); open such things in the "
                "block's start(), or set `workers` to 0"
            ) from error

    def _require_same_code(self) -> None:
        if package_version() != self.origin.version:
            raise InputError(
                f"a worker has {package_version()}, and the sweep has {self.origin.version}; "
                "install the same code everywhere, and restart what was running when it changed"
            )
        for name, digest in self.installed.items():
            if _digest_here(name) != digest:
                raise InputError(
                    f"a worker lacks {name}, or has another version of it; "
                    "give it the same one, and restart it"
                )


@cache
def package_version() -> str:
    """The release, and a digest of its source. No spreadsheet takes it for a number or a date."""
    folders = [Path(package.__path__[0]) for package in (tinsic_dsp, blocks, flowgraphs)]
    return f"tinsic-dsp {version('tinsic-dsp')}+{sources_digest(folders, _HARMLESS)}"


def _digest_here(name: str | Path) -> str | None:
    try:
        return digest_of(name.read_bytes()) if isinstance(name, Path) else _digest_as_imported(name)
    except (ImportError, OSError):
        return None


# Python imports a module once, so a later edit must not pass for what this process runs.
_digest_as_imported = cache(installed_digest)


def _require_sweepable(setup: Setup, antennas: int) -> None:
    """Refuse blocks that would not follow the sweep."""
    if parameter_values(setup, "source").get("payload_file"):
        raise InputError("a sweep draws its payloads at random; leave out source.payload_file")
    for role, names in _SWEPT.items():
        kind, values = setup.block_class(role), parameter_values(setup, role)
        accepted = accepted_parameters(kind)
        for name in names:
            if name not in accepted:
                if name != "antennas" or antennas > 1:
                    raise InputError(
                        f"a sweep sets {role}.{name}; give {kind.__name__} that parameter"
                    )
            elif name in setup.settings.get(role, {}) or values[name] != accepted[name].default:
                raise InputError(f"a sweep sets {role}.{name} itself; use the sweep's own options")


def _identity(setup: Setup) -> dict[str, Any]:
    """The set-up with every default spelt out, so that naming a default changes nothing."""
    whole = {field.name: getattr(setup, field.name) for field in fields(setup)}
    del whole["blocks"], whole["settings"]
    for role in SENDER_ROLES + RECEIVER_ROLES:
        ready = setup.blocks.get(role)
        block = ready if isinstance(ready, Block) else setup.block_class(role)
        whole[role] = block, parameter_values(setup, role)
    return whole
