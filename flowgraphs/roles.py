"""Which block fills each role of a flowgraph, and how it is set."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from blocks.registry.building import adapt_block, build_block, parse_setting, require_fit
from blocks.registry.catalog import ROLES, block_class_of, default_block, find_block, require_role
from blocks.runtime import Block
from blocks.runtime.core.loading import loaded_files
from tinsic_dsp import InputError, Waveform

SENDER_ROLES = ("source", "scheduler", "channel")
RECEIVER_ROLES = ("estimator", "decoder", "canceller")


@dataclass(frozen=True)
class Setup:
    """A waveform, the blocks chosen in place of the defaults, and their parameters. It pickles.

    A block is given as a name, a class, a function or an instance:

    Setup(waveform, blocks={"estimator": "genie"}, settings={"decoder": {"list_size": 8}})
    """

    waveform: Waveform
    blocks: Mapping[str, str | Block | Callable[..., Any]] = field(default_factory=dict)
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for role in (*self.blocks, *self.settings):
            require_role(role, list(ROLES))

    @classmethod
    def parse(
        cls,
        waveform: Waveform,
        choices: Iterable[str] = (),
        assignments: Iterable[str] = (),
        roles: Sequence[str] = SENDER_ROLES + RECEIVER_ROLES,
    ) -> Self:
        """Read ROLE=BLOCK `choices` and ROLE.PARAMETER=VALUE `assignments`; the last one counts."""
        blocks = dict(_parse_choice(text, roles) for text in choices)
        classes = {role: find_block(name, role) for role, name in blocks.items()}
        for role, kind in classes.items():
            require_fit(kind, role)
        settings: dict[str, dict[str, Any]] = {}
        for role, name, text in (_parse_assignment(text, roles) for text in assignments):
            kind = classes.get(role) or default_block(role, waveform)
            settings.setdefault(role, {})[name] = parse_setting(kind, name, text)
        return cls(waveform, blocks, settings)

    def block_class(self, role: str) -> type[Block]:
        """The class that fills `role`."""
        choice = self.blocks.get(role) or default_block(role, self.waveform)
        return find_block(choice, role) if isinstance(choice, str) else block_class_of(choice)

    def build(self, role: str, **options: Any) -> Block:
        """The block for `role`. It gets the waveform and each option only if it declares them."""
        offered = {"waveform": self.waveform, **options}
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
