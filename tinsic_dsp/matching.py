"""Which burst each report stands for, when there are no slots and a payload may be sent twice."""

from collections.abc import Hashable, Sequence

Timed = Sequence[tuple[Hashable, float]]  # each message's payload, and its start in symbols


def match_by_time(sent: Timed, heard: Timed, tolerance: float) -> list[int | None]:
    """For each of `heard`, the nearest of `sent` with its payload that no other has taken, or None.

    >>> match_by_time([("a", 0), ("a", 900), ("b", 5)], [("a", 901), ("b", 99), ("a", 900)], 10)
    [1, None, None]
    """
    waiting: dict[Hashable, list[int]] = {}
    for index, (payload, _) in enumerate(sent):
        waiting.setdefault(payload, []).append(index)
    matches: list[int | None] = []
    for payload, time in heard:
        same = waiting.get(payload, [])
        distance, index = min(((abs(sent[x][1] - time), x) for x in same), default=(tolerance, 0))
        matches.append(index if distance < tolerance else None)
        if distance < tolerance:
            same.remove(index)
    return matches
