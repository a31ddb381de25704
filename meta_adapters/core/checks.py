"""Argument checks. Every message names the argument, the value and the fix."""

import difflib
import math
import reprlib
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np

from meta_adapters.core.arrays import Floats

MAX_DIM = 10_000
MAX_POP_SIZE = 5_000
MAX_BATCH_VALUES = 50_000_000


def suggestion(name: str, known: Iterable[str]) -> str:
    """The part of an error message that offers the nearest known name and lists them all."""
    by_lower = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1)
    hint = f"Did you mean {by_lower[close[0]]!r}? " if close else ""
    return f"{hint}Choose from: {', '.join(by_lower.values())}."


def resolve(kind: str, typed: str, known: Iterable[str]) -> str:
    """The known name that equals `typed` in any letter case."""
    by_folded = {name.casefold(): name for name in known}
    if typed.casefold() in by_folded:
        return by_folded[typed.casefold()]
    raise ValueError(f"unknown {kind} {typed!r}. {suggestion(typed, by_folded.values())}")


def check_int(name: str, value: object, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == math.inf else f"from {low} to {high:,}"
        raise ValueError(f"{name}={value!r} is not allowed: give an integer {span}.")
    return int(value)


def check_ints(name: str, values: object, low: int) -> list[int]:
    """Returns them without repeats."""
    if not isinstance(values, Iterable) or not (listed := list(values)):
        raise ValueError(f"{name}={values!r} must list at least one number, such as [1, 2, 3]")
    return list(dict.fromkeys(check_int(name, value, low) for value in listed))


def check_optional_int(name: str, value: object, low: int, high: float = math.inf) -> None:
    if value is not None:
        check_int(name, value, low, high)


def check_real(
    name: str, value: object, low: float, high: float = math.inf, *, above: bool = False
) -> None:
    """Require a finite number in [low, high], or in (low, high] with `above`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and low <= number <= high) or (above and number == low):
        span = f"above {low}" if above else f"of at least {low}"
        span += f" and at most {high}" if high < math.inf else ""
        raise ValueError(f"{name}={value!r} is not allowed: give a finite number {span}.")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name}={value!r} is not allowed: give True or False.")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name}={value!r} is not allowed. {suggestion(str(value), choices)}")


def check_batch_size(cause: str, points: int, dim: int) -> None:
    if points * dim > MAX_BATCH_VALUES:
        raise ValueError(
            f"{cause} needs {points:,} points of {dim:,} variables at once, above the limit of "
            f"{MAX_BATCH_VALUES:,} values: choose a smaller number."
        )


def as_floats(name: str, value: object) -> Floats:
    """Convert to a float array, refusing text and complex numbers. None becomes NaN."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "USc":
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"{name}={reprlib.repr(value)} is not an array of real numbers: "
        "give numbers, in rows of equal length."
    )
