"""All that a sweep's counts depend on, apart from the point: blocks, antennas and seed."""

import inspect
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import msgspec

from blocks.registry.building import accepted_parameters, parse_setting
from blocks.runtime.core.loading import loaded_files
from flowgraphs.experiments.results.rows import Origin, inert
from flowgraphs.experiments.running.user_code import UserFile, class_digests, digest_of
from flowgraphs.roles import RECEIVER_ROLES, SENDER_ROLES, Setup
from tinsic_dsp.errors import InputError

_ROLES = SENDER_ROLES + RECEIVER_ROLES
# The sweep itself sets these.
_SWEPT = {"source": ("users", "frames", "first_frame"), "channel": ("ebn0_db", "antennas")}


@dataclass(frozen=True)
class Experiment:
    """A set-up that can be sent to a worker, and the `origin` that its rows carry."""

    setup: Setup
    origin: Origin
    files: tuple[UserFile, ...]
    runner: str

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
        files = tuple(map(UserFile.read, setup.files))
        waveform = setup.waveform
        origin = Origin(
            config=_config_digest(setup, antennas, files),
            seed=seed,
            version=package_version(),
            label=inert(label or _describe(setup, antennas)).removeprefix("'"),
            antennas=antennas,
            payload_bits=waveform.payload_bits,
            slot_symbols=waveform.slot_symbols,
            frame_symbols=waveform.frame_symbols,
            slots=waveform.slots,
        )
        return cls(_map_settings(setup, _pack), origin, files, runner)

    def setup_here(self) -> Setup:
        """The set-up, with the user's files where this process can load them."""
        places = {f"{file.path}": file.materialise() for file in self.files}
        blocks = dict(self.setup.blocks)
        for role, choice in self.setup.blocks.items():
            for original, place in places.items():
                if isinstance(choice, str) and choice.startswith(original):
                    blocks[role] = f"{place}{choice.removeprefix(original)}"
        setup = replace(self.setup, blocks=blocks)
        return _map_settings(setup, partial(_unpack, setup))


class _Packed(str):
    """A setting as JSON, because its type is in a user's file that a worker has yet to load."""


def _pack(role: str, name: str, value: Any) -> Any:
    from_file = type(value).__module__ in loaded_files()
    return _Packed(msgspec.json.encode(value).decode()) if from_file else value


def _unpack(setup: Setup, role: str, name: str, value: Any) -> Any:
    packed = isinstance(value, _Packed)
    return parse_setting(setup.block_class(role), name, str(value)) if packed else value


def _map_settings(setup: Setup, change: Callable[[str, str, Any], Any]) -> Setup:
    settings = {
        role: {name: change(role, name, value) for name, value in values.items()}
        for role, values in setup.settings.items()
    }
    return replace(setup, settings=settings)


def package_version() -> str:
    """With the name in front, so that no spreadsheet takes it for a number or a date."""
    return f"tinsic-dsp {version('tinsic-dsp')}"


def _require_sweepable(setup: Setup, antennas: int) -> None:
    """Refuse blocks that would not follow the sweep."""
    if setup.settings.get("source", {}).get("payload_file"):
        raise InputError("a sweep draws its payloads at random; leave out source.payload_file")
    for role, names in _SWEPT.items():
        kind = setup.block_class(role)
        for name in names:
            if name in setup.settings.get(role, {}):
                raise InputError(f"a sweep sets {role}.{name} itself; use its options, not --set")
            if name not in accepted_parameters(kind) and (name != "antennas" or antennas > 1):
                raise InputError(f"a sweep sets {role}.{name}; give {kind.__name__} that parameter")


def _config_digest(setup: Setup, antennas: int, files: tuple[UserFile, ...]) -> str:
    description = {
        "waveform": setup.waveform.to_dict(),
        "antennas": antennas,
        "blocks": {role: _identify(setup, role) for role in _ROLES},
        "files": sorted(file.digest for file in files),
    }
    return "cfg" + digest_of(json.dumps(description, sort_keys=True, default=_stable_text))


def _identify(setup: Setup, role: str) -> Mapping[str, Any]:
    """A block's name and the value of every parameter, whether it was set or is the default."""
    kind = setup.block_class(role)
    defaults = {name: declared.default for name, declared in accepted_parameters(kind).items()}
    own_file = Setup(setup.waveform, {role: setup.blocks.get(role, "")}).files
    return {
        "name": kind.__name__,
        "file": [file.name for file in own_file] or class_digests(kind),
        "parameters": defaults | dict(setup.settings.get(role, {})),
    }


def _stable_text(value: Any) -> Any:
    """What stands in the digest for a value that JSON cannot hold. A file is its content."""
    if isinstance(value, Path) and value.is_file():
        return digest_of(value.read_bytes().hex())
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if inspect.isroutine(value) or " at 0x" in repr(value):  # an address differs from run to run
        return getattr(value, "__qualname__", type(value).__qualname__)
    return repr(value)


def _describe(setup: Setup, antennas: int) -> str:
    blocks = (f"{role}={setup.block_class(role).__name__}" for role in setup.blocks)
    settings = (
        f"{role}.{name}={value}"
        for role, values in setup.settings.items()
        for name, value in values.items()
    )
    many = [f"antennas={antennas}"] if antennas > 1 else []
    return " ".join([setup.waveform.name, *many, *blocks, *settings])
