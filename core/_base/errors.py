"""The error for bad input, and the check that most numeric options need."""

import math
from numbers import Real


class InputError(ValueError):
    """Input that cannot be used. The message names the file, row or value, and the remedy."""


def checked_number(
    name: str, value: object, *, low: float = -math.inf, high: float = math.inf, above: float = -math.inf
) -> float:
    """`value` as a finite float from `low` to `high` and strictly over `above`, or an InputError that names it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    if number <= above:
        raise InputError(f"{name} must be above {above:g}, not {number:g}.")
    if number < low:
        raise InputError(f"{name} must be at least {low:g}, not {number:g}.")
    if number > high:
        raise InputError(f"{name} must be at most {high:g}, not {number:g}.")
    return number
