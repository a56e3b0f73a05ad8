"""Who sends, how strongly and for how long."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self


@dataclass(frozen=True)
class Scenario:
    """The traffic of a run. Frame `n` is the same draw in every run with the same seed."""

    users: int = 100
    ebn0_db: float = 10.0
    frames: int = 10
    seed: int = 0
    antennas: int = 1
    first_frame: int = 0
    payload_file: Path | None = None
    payload_format: str = "hex"  # of that file's lines; or "text", or "bytes"

    @property
    def source_options(self) -> dict[str, Any]:
        """What the source is offered."""
        return {
            "users": self.users,
            "frames": self.frames,
            "first_frame": self.first_frame,
            "payload_file": self.payload_file,
            "payload_format": self.payload_format,
        }

    @property
    def channel_options(self) -> dict[str, Any]:
        """What the channel is offered."""
        return {"ebn0_db": self.ebn0_db, "antennas": self.antennas}

    @property
    def offers(self) -> dict[str, dict[str, Any]]:
        """The options above, by role."""
        return {"source": self.source_options, "channel": self.channel_options}

    def overridden_by(self, settings: Mapping[str, Mapping[str, Any]]) -> Self:
        """This scenario as it will be run: a role's own `settings` win over what is offered."""
        changes = {
            name: value
            for role, offered in self.offers.items()
            for name, value in settings.get(role, {}).items()
            if name in offered
        }
        return replace(self, **changes)
