"""Checks of the arguments that choose problems and races."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any


def whole(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        kind = "a positive integer" if least else "an integer from 0 up"
        raise ValueError(f"{name}={value!r} is not {kind}; give a whole number, such as 3")
    return int(value)


def wholes(name: str, values: Any, least: int = 1) -> list[int]:
    if not isinstance(values, Iterable) or not (listed := list(values)):
        raise ValueError(f"{name}={values!r} must list at least one number, such as [1, 2, 3]")
    return list(dict.fromkeys(whole(name, value, least) for value in listed))


def refuse_unused(suite: str, used: Iterable[str], **given: object) -> None:
    for name, value in given.items():
        if value is not None and name not in used:
            raise ValueError(f"{name}={value!r} does not apply to suite {suite!r}; leave it out")
