"""Options that hold several numbers: 100,300 or 9:12:0.5 or both."""

from decimal import Decimal

from tinsic_dsp.errors import InputError

_MOST_VALUES = 10_000
_LARGEST = Decimal(10**9)


def parse_numbers(text: str, flag: str) -> list[float]:
    """Numbers and FIRST:LAST:STEP ranges between commas, in the order given and each once.

    >>> parse_numbers("8, 9:9.3:0.1", "--ebn0")
    [8.0, 9.0, 9.1, 9.2, 9.3]
    """
    values: dict[float, None] = {}
    try:
        for item in text.split(","):
            _refuse_matlab_order(item, flag)
            # In decimal, a range gives the very floats that typing its values would.
            values |= dict.fromkeys(float(value) + 0.0 for value in _expand(item))
            if len(values) > _MOST_VALUES:
                raise InputError(f"{flag} takes at most {_MOST_VALUES:,} values")
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        raise InputError(
            f"{flag} takes numbers between commas, such as 1,100,300, or rising ranges "
            f"FIRST:LAST:STEP of at most {_MOST_VALUES:,} values; got {text!r}"
        ) from None
    return list(values)


def parse_counts(text: str, flag: str) -> list[int]:
    """Like `parse_numbers`, for whole numbers from 1 up."""
    values = parse_numbers(text, flag)
    if wrong := [value for value in values if value < 1 or not value.is_integer()]:
        raise InputError(f"{flag} takes whole numbers of at least 1, not {wrong[0]:g}")
    return list(map(int, values))


def _refuse_matlab_order(item: str, flag: str) -> None:
    """MATLAB writes FIRST:STEP:LAST. A range that makes more sense that way is not guessed at."""
    if item.count(":") != 2:
        return
    first, middle, final = map(Decimal, item.split(":"))
    if 0 < middle < final and first + middle <= final:
        raise InputError(
            f"{flag} takes ranges as FIRST:LAST:STEP, and {item.strip()} looks like MATLAB's "
            f"FIRST:STEP:LAST; write {first}:{final}:{middle}, or list the values between commas"
        )


def _expand(item: str) -> list[Decimal]:
    parts = list(map(Decimal, item.split(":")))
    if len(parts) > 3 or not all(abs(part) <= _LARGEST for part in parts):
        raise ValueError(item)
    if len(parts) == 1:
        return parts
    first, last, step = (*parts, Decimal(1))[:3]
    if step <= 0 or not 0 <= (last - first) / step < _MOST_VALUES:
        raise ValueError(item)
    return [first + index * step for index in range(int((last - first) / step) + 1)]
