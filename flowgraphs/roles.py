"""Which block fills each role of a flowgraph, and how it is set."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from blocks.registry.building import adapt_block, build_block, parse_setting, require_fit
from blocks.registry.catalog import (
    ROLES,
    default_block,
    require_role,
    resolve_block,
    works_on_windows,
)
from blocks.runtime import Block
from blocks.runtime.core.loading import loaded_files
from tinsic_dsp import InputError, Waveform
from tinsic_dsp.frames import Hypotheses, Slots, Words
from tinsic_dsp.spread import SYNCHRONOUS, Spread

SENDER_ROLES = ("source", "scheduler", "channel")
RECEIVER_ROLES = ("estimator", "decoder", "canceller")


@dataclass(frozen=True)
class Setup:
    """A waveform, the blocks chosen in place of the defaults, their parameters, and the spread.

    A block is given as a name, a class, a function or an instance:

    Setup(waveform, blocks={"estimator": "genie"}, settings={"decoder": {"list_size": 8}})
    """

    waveform: Waveform
    blocks: Mapping[str, str | Block | Callable[..., Any]] = field(default_factory=dict)
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    spread: Spread = SYNCHRONOUS

    def __post_init__(self) -> None:
        for role in (*self.blocks, *self.settings):
            require_role(role, list(ROLES))
        self.spread.require_fit(self.waveform.layout, self.waveform.is_slotted)

    @classmethod
    def parse(
        cls,
        waveform: Waveform,
        choices: Iterable[str] = (),
        assignments: Iterable[str] = (),
        roles: Sequence[str] = SENDER_ROLES + RECEIVER_ROLES,
        spread: Spread = SYNCHRONOUS,
    ) -> Self:
        """Read ROLE=BLOCK `choices` and ROLE.PARAMETER=VALUE `assignments`; the last one counts."""
        blocks = dict(_parse_choice(text, roles) for text in choices)
        chosen = cls(waveform, blocks, spread=spread)
        for role in blocks:
            require_fit(chosen.block_class(role), role)
        settings: dict[str, dict[str, Any]] = {}
        for role, name, text in (_parse_assignment(text, roles) for text in assignments):
            settings.setdefault(role, {})[name] = parse_setting(
                chosen.block_class(role), name, text
            )
        return cls(waveform, blocks, settings, spread)

    @property
    def has_offsets(self) -> bool:
        """Whether users have their own start time and carrier, and so need the burst receiver."""
        chosen = (resolve_block(choice, role) for role, choice in self.blocks.items() if choice)
        return (
            bool(self.spread) or not self.waveform.is_slotted or any(map(works_on_windows, chosen))
        )

    def block_class(self, role: str) -> type[Block]:
        """The class that fills `role`."""
        if choice := self.blocks.get(role):
            return resolve_block(choice, role, self.has_offsets)
        return default_block(role, self.waveform, self.has_offsets)

    def build(self, role: str, **options: Any) -> Block:
        """The block for `role`. It is given the waveform, spread and options that it declares."""
        offered: dict[str, Any] = {"waveform": self.waveform}
        if self.has_offsets:  # a block for synchronous users may mean something else by these names
            offered |= {
                "carrier_spread": self.spread.carrier,
                "delay_spread": self.spread.delay,
                "symbol_rate": self.spread.symbol_rate,
            }
        offered |= options
        settings = self.settings.get(role, {})
        if isinstance(ready := self.blocks.get(role), Block):
            return adapt_block(ready, role, offered, settings)
        return build_block(self.block_class(role), role, offered, settings)

    @property
    def files(self) -> list[Path]:
        """The user's own files from which blocks or the code are loaded."""
        plugin = loaded_files().get(type(self.waveform.code).__module__)
        named = (_file_of(name) for name in self.blocks.values() if isinstance(name, str))
        return sorted({Path(file) for file in (*named, plugin) if file})


def require_kind_of_users(setup: Setup, role: str) -> None:
    """Refuse a block that is written for synchronous users, if the users have their own offsets."""
    kind = setup.block_class(role)
    ports = kind.declared_ports()
    if setup.has_offsets and {Slots, Hypotheses, Words} & {*ports.takes, *ports.gives}:
        model = default_block(role, has_offsets=True).__name__
        raise InputError(
            f"{kind.__name__} works with synchronous users only, but here each user has its own "
            f"start time and carrier; the {role} for those must have the ports of {model}"
        )


def _parse_choice(text: str, roles: Sequence[str]) -> tuple[str, str]:
    role, _, name = (part.strip() for part in text.partition("="))
    if not name:
        raise InputError(
            f"write a block as ROLE=NAME or ROLE=FILE.py:Class, such as estimator=genie; "
            f"got {text!r}"
        )
    require_role(role, roles)
    file = _file_of(name)
    # A worker may start in another folder, and no shell expands a ~ that follows "=".
    return role, str(Path(file).expanduser().absolute()) + name[len(file) :] if file else name


def _parse_assignment(text: str, roles: Sequence[str]) -> tuple[str, str, str]:
    target, equals, value = text.partition("=")
    role, _, name = target.strip().partition(".")
    if not (name and equals):
        raise InputError(
            f"write a setting as ROLE.PARAMETER=VALUE, such as decoder.list_size=8; got {text!r}"
        )
    require_role(role, roles)
    return role, name.replace("-", "_"), value.strip()


def _file_of(name: str) -> str | None:
    file = name if name.endswith(".py") else name.rpartition(":")[0]
    return file if file.endswith(".py") else None
