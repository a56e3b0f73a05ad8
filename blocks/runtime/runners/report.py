"""What a run tells of itself."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BlockStats:
    """One block's figures, over all its replicas."""

    name: str
    replicas: int
    frames: int  # inputs taken, so in a loop each pass counts; for a source, outputs
    cpu_seconds: float
    busy_share: float  # of the run's duration, for the mean replica
    queue_peak: int  # the most inputs that ever waited for it


@dataclass(frozen=True)
class Report:
    """The outcome of `Flowgraph.run`."""

    interrupted: bool  # by Ctrl-C, after which the frames under way were finished
    seconds: float
    cpu_seconds: float  # of all the processes that took part
    blocks: list[BlockStats]

    @property
    def runtime_share(self) -> float:
        """The share of CPU time spent outside the blocks' own methods."""
        inside = sum(block.cpu_seconds for block in self.blocks)
        return max(0.0, 1 - inside / self.cpu_seconds) if self.cpu_seconds else 0.0

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Headers and rows, for printing."""
        rows = [
            [
                block.name,
                str(block.replicas),
                str(block.frames),
                f"{block.busy_share:.0%}",
                str(block.queue_peak),
                f"{block.cpu_seconds / (self.cpu_seconds or 1):.1%}",
            ]
            for block in self.blocks
        ]
        rows.append(["runtime", "", "", "", "", f"{self.runtime_share:.1%}"])
        return ["block", "replicas", "frames", "busy", "queue peak", "CPU share"], rows
