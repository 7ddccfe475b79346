"""The one error that bad input raises, and the checks that raise it."""

import difflib
import math
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A file, value or parameter cannot be used. The message names the cause and the remedy."""


def require(condition: object, message: str) -> None:
    """Raise ``InputError`` unless a condition holds.

    Args:
        condition: what must be true.
        message: the cause and the remedy, for the user.
    """
    if not condition:
        raise InputError(message)


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not one of the choices, and suggest the nearest."""
    options = list(choices)
    if value not in options:
        lowered = {option.lower(): option for option in options}
        near = difflib.get_close_matches(str(value).lower(), lowered, n=1)
        hint = f" Did you mean {lowered[near[0]]!r}?" if near else ""
        raise InputError(f"Unknown {name} {value!r}.{hint} The choices are: {', '.join(options) or 'none'}.")


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return the value as a finite float within the given bounds, or refuse it by name."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    require(math.isfinite(number) and not isinstance(value, bool), f"{name} must be a finite number, not {value!r}.")
    require(above is None or number > above, f"{name} must be above {above}, not {number:g}.")
    require(at_least is None or number >= at_least, f"{name} must be at least {at_least}, not {number:g}.")
    require(below is None or number < below, f"{name} must be below {below}, not {number:g}.")
    require(at_most is None or number <= at_most, f"{name} must be at most {at_most}, not {number:g}.")
    return number


def check_whole(name: str, value: Any, at_least: int = 1, at_most: int | None = None) -> int:
    number = check_number(name, value, at_least=at_least, at_most=at_most)
    require(number.is_integer() and not isinstance(value, str), f"{name} must be a whole number, not {value!r}.")
    return int(number)
