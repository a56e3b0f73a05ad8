"""What a run tells of itself."""

from dataclasses import dataclass
from typing import Self

_SHORTEST_SECONDS = 1e-6


@dataclass(frozen=True)
class Effort:
    """One replica's figures. The last three are zero unless it has a process of its own."""

    frames: int = 0
    cpu_seconds: float = 0.0
    busy_seconds: float = 0.0
    process_seconds: float = 0.0
    compiling_seconds: float = 0.0
    bytes_sent: int = 0


@dataclass(frozen=True)
class BlockStats:
    """One block's figures, over all its replicas."""

    name: str
    replicas: int
    frames: int  # inputs taken, so in a loop each pass counts; for a source, outputs
    cpu_seconds: float
    busy_share: float  # of the run's duration, for the mean replica
    queue_peak: int  # the most inputs that ever waited for it
    process_seconds: float = 0.0  # the CPU time of its own processes, if it has any

    @classmethod
    def of(cls, name: str, efforts: list[Effort], queue_peak: int, seconds: float) -> Self:
        return cls(
            name,
            len(efforts),
            sum(effort.frames for effort in efforts),
            sum(effort.cpu_seconds for effort in efforts),
            sum(effort.busy_seconds for effort in efforts) / (len(efforts) * seconds),
            queue_peak,
            sum(effort.process_seconds for effort in efforts),
        )


@dataclass(frozen=True)
class Report:
    """The outcome of `Flowgraph.run`."""

    interrupted: bool  # by Ctrl-C or SIGTERM, after which the frames under way were finished
    seconds: float
    cpu_seconds: float  # of all the processes that took part
    blocks: list[BlockStats]
    compiling_seconds: float = 0.0  # or loading kernels from the cache, or starting processes
    waiting_seconds: float = 0.0  # in which a source waited for data and no block had work
    bytes_sent: int = 0  # from block to block, under the processes runner

    @property
    def working_seconds(self) -> float:
        """The run's duration without compiling and waiting: what its speed should be judged by."""
        return max(self.seconds - self.compiling_seconds - self.waiting_seconds, _SHORTEST_SECONDS)

    @property
    def runtime_share(self) -> float:
        """The fraction of CPU time spent outside the blocks' own methods."""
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
