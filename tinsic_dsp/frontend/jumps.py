"""What every search for the frame start knows of a recording's cuts, and says of its jumps."""

import logging

SLACK = 2  # symbols by which timing recovery may fall short of a recording's ends
LONGEST_SLIP = 64  # symbols

_MOST_WARNINGS = 10


def near_cut(position: int) -> range:
    """The frame starts that a cut at `position` hints at: recordings are often cut at one."""
    return range(position - SLACK, position + SLACK + 1)


class FrameWarnings:
    """Logs the first few warnings of a stream, which may be endless."""

    def __init__(self) -> None:
        self._count = 0

    def warn(self, text: str) -> None:
        self._count += 1
        if self._count <= _MOST_WARNINGS:
            end = " (no more such warnings follow)" if self._count == _MOST_WARNINGS else ""
            logging.getLogger(__name__).warning("%s%s", text, end)

    def jump(self, frame: int, early: float, cause: str | None = None) -> None:
        """The frame came `early` by so many symbols. With no other `cause`, samples were lost."""
        how = f"{abs(early):,.0f} symbols {'early' if early > 0 else 'late'}"
        why = f"; {cause}" if cause else "; samples were lost" if early > 0 else ""
        self.warn(f"found the frame again in frame {frame}, {how}{why}")
