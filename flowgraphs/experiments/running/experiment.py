"""All that a sweep's counts depend on, apart from the point: code, blocks, antennas and seed."""

import copy
import logging
import sys
import threading
from collections.abc import Iterable, Mapping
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
from blocks.runtime.core.import_times import count_reloads, outdated_modules
from blocks.runtime.core.imports import users_imports
from blocks.runtime.core.loading import load_file_as, loaded_files
from blocks.runtime.core.sources import digest_of, sources_digest
from flowgraphs.experiments.results.rows import Origin
from flowgraphs.experiments.running.description import describe_origin, parameter_values
from flowgraphs.experiments.running.fingerprint import Fingerprint
from flowgraphs.experiments.running.user_code import UserFile, module_digest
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
    digests: Mapping[str | Path, str]  # of the modules and data files, as a worker must find them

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
        imported = users_imports(Path(sys.modules[name].__file__ or "") for name in modules)
        imported |= {name for name in modules if name not in loaded}
        digests = {name: module_digest(name) for name in sorted(imported)}
        sources = sorted([*(file.digest for file in files.values()), *digests.values()])
        config = "cfg" + digest_of(repr(description), *sources, *_outdated(imported))
        origin = describe_origin(setup, (config, seed, package_version()), antennas, label)
        return cls(
            setup, origin, runner, files, dict([*digests.items(), *fingerprint.data_files.items()])
        )

    def setup_here(self) -> Setup:
        """The set-up, with blocks that no earlier batch has used."""
        if isinstance(self.setup, Setup):
            ready = {
                role: made for role, made in self.setup.blocks.items() if isinstance(made, Block)
            }
            return replace(self.setup, blocks={**self.setup.blocks, **copy.deepcopy(ready)})
        self._require_same_package()
        for module, file in self.files.items():
            place = file.materialise()
            with _LOADING:
                if module not in sys.modules:
                    load_file_as(module, place)
        self._require_same_files()  # only now does an import find what it finds for the blocks
        try:
            setup: Setup = cloudpickle.loads(self.setup)
        except ModuleNotFoundError as error:
            raise InputError(f"a worker lacks {error.name}; install it there") from None
        return setup

    def __reduce__(self) -> tuple[Any, ...]:
        return Experiment, (self._pickled, self.origin, self.runner, self.files, self.digests)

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

    def _require_same_package(self) -> None:
        if package_version() != self.origin.version:
            raise InputError(
                f"a worker has {package_version()}, and the sweep has {self.origin.version}; "
                "install the same code everywhere, and restart what was running when it changed"
            )

    def _require_same_files(self) -> None:
        for name, digest in self.digests.items():
            try:
                here = _data_digest(name) if isinstance(name, Path) else _digest_as_imported(name)
            except (ImportError, OSError):  # if the blocks need this module, its import will fail
                continue
            if here != digest:
                raise InputError(
                    f"a worker lacks {name}, or has another version of it; "
                    "give it the same one, and restart the workers"
                )


def package_version() -> str:
    """The release, and a digest of its source. No spreadsheet takes it for a number or a date."""
    return _read_package(count_reloads())[0]


@cache
def _read_package(_reloads: int) -> tuple[str, dict[str, float]]:
    """The version on disk, and the modules that had by then been edited since their import."""
    folders = [Path(package.__path__[0]) for package in (tinsic_dsp, blocks, flowgraphs)]
    outdated = outdated_modules([folder.name for folder in folders])
    return f"tinsic-dsp {version('tinsic-dsp')}+{sources_digest(folders, _HARMLESS)}", outdated


def _outdated(imported: Iterable[str]) -> list[str]:
    """Marks for the modules that run older code than their files hold, to keep its counts apart."""
    ours = _read_package(count_reloads())[1]
    outdated = outdated_modules({name.partition(".")[0] for name in imported}) | ours
    if outdated:
        logging.getLogger(__name__).warning(
            "%s was edited after Python imported it; reload it or restart Python, "
            "or else a later sweep cannot use these counts",
            next(iter(outdated)),
        )
    return [f"{name} as at {time}" for name, time in outdated.items()]


def _data_digest(file: Path) -> str | None:
    return digest_of(file.read_bytes()) if file.is_file() else None


# Python imports a module once, so a later edit must not pass for what this process runs.
_digest_as_imported = cache(module_digest)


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
