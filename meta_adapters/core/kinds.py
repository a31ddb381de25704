"""The kinds of named variable. They are checked within a space, which knows their names."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Mapping, Set
from dataclasses import KW_ONLY, dataclass, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import LARGEST_WHOLE
from meta_adapters.core.checks import MAX_DIM, as_floats, check_flag, check_int, check_real
from meta_adapters.core.variables import Variable, order_variables


class Kind:
    """Its values are held as numbers: a choice as its index, and a bool as 0 or 1."""

    size: int | None

    def checked(self) -> Self:
        """This, in its normal form. A ValueError gives the fix."""
        if self.size is not None:
            check_int("size", self.size, 1, MAX_DIM)
        return self

    def variables(self) -> list[Variable]:
        raise NotImplementedError

    def array(self, held: Floats) -> NDArray[Any]:
        """A new array of the values that these numbers stand for."""
        return held.astype(np.int64)

    def each(self, held: Floats) -> list[Any]:
        """The value of each row."""
        values = self.array(held)
        return list(values) if self.size else values.tolist()

    def numbers(self, name: str, value: Any) -> Floats:
        return as_floats(name, value)


@dataclass(frozen=True)
class _Range(Kind):
    low: Any
    high: Any
    _: KW_ONLY
    log: bool = False
    step: Any = None
    size: int | None = None

    def checked(self) -> Self:
        low, high = _bound(self.low, -math.inf), _bound(self.high, math.inf)
        check_flag("log", self.log)
        if low > high:
            raise ValueError("its bounds are reversed: put the lower bound first.")
        if low == math.inf or high == -math.inf:
            raise ValueError("it holds no finite number: give None for no bound.")
        is_open = math.isinf(low) or math.isinf(high)
        if math.isinf(high - low) and (self.log or self.step is not None or not is_open):
            raise ValueError("its range is not finite, as log= and step= need: narrow it.")
        if self.log and low <= 0:
            raise ValueError("log=True needs values above 0: raise the lower bound.")
        if (step := self.step) is not None:
            check_real("step", step, 0, above=True)
            if 0 < high - low < step * (1 - 1e-9) or (high - low) / step > LARGEST_WHOLE:
                raise ValueError(f"step={step!r} does not suit the range: give another.")
            step = float(step)
            last = low + step * math.floor((high - low) / step + 1e-9)
            high = min(high, round(last, decimals(low, step)))
        return replace(super().checked(), low=low, high=high, step=step)


class Real(_Range):
    """A float from `low` to `high`, both included. For Prism, None leaves a side open.

    Args:
        log: Search the logarithm, so that each decade gets the same attention. Needs `low` > 0.
        step: Take only the values low, low + step, and so on.
        size: Give an array of so many.
    """

    def variables(self) -> list[Variable]:
        log = self.log and self.low < self.high
        return [Variable(self.low, self.high, step=self.step, log=log)] * (self.size or 1)

    def array(self, held: Floats) -> NDArray[Any]:
        return held.copy()


class Integer(_Range):
    """An int from `low` to `high`, both included. `log`, `step` and `size` are as for `Real`."""

    def checked(self) -> Self:
        normal = super().checked()
        for value in (self.low, self.high, self.step):
            is_finite = value is not None and math.isfinite(value)
            if is_finite and (value % 1 or abs(value) > LARGEST_WHOLE):
                raise ValueError(f"{value!r} is not a whole number within ±2**53: use Real.")
        return normal

    def variables(self) -> list[Variable]:
        if self.low < self.high and (self.log or (self.step or 1) > 1):
            one = Variable(self.low, self.high, step=self.step or 1.0, log=self.log)
        else:
            one = Variable(self.low, self.high, integer=True)
        return [one] * (self.size or 1)


@dataclass(frozen=True)
class Choice(Kind):
    """One of `options`, which may be any objects and have no order. `size` gives an array."""

    options: Any
    _: KW_ONLY
    size: int | None = None

    def checked(self) -> Self:
        is_list = not isinstance(self.options, str | bytes | Set | Mapping)
        if not (is_list and isinstance(self.options, Iterable) and (options := (*self.options,))):
            raise ValueError('its options are not a list: give at least one, as in ["oak", "ash"].')
        seen = set()
        for option in options:
            is_plain = isinstance(option, str | numbers.Real)
            if (key := (is_bool(option), is_plain, option if is_plain else id(option))) in seen:
                raise ValueError(f"it has {option!r} twice: give each option once.")
            seen.add(key)
        return replace(super().checked(), options=options)

    def variables(self) -> list[Variable]:
        return [Variable(0, len(self.options) - 1, categorical=True)] * (self.size or 1)

    def array(self, held: Floats) -> NDArray[Any]:
        """Options that are all numbers, or all bools, give an array that numpy can work with."""
        options, kinds = self.options, (is_bool, is_number)
        is_numeric = any(all(map(is_kind, options)) for is_kind in kinds)
        table = np.array(options) if is_numeric else np.fromiter(options, object)
        return table[held.astype(np.intp)]

    def each(self, held: Floats) -> list[Any]:
        return super().each(held) if self.size else [self.options[int(i)] for i in held.tolist()]

    def numbers(self, name: str, value: Any) -> Floats:
        if self.size and np.iterable(value) and not isinstance(value, str):
            return np.array([self._index(name, each) for each in value], float)
        return np.array(self._index(name, value), float)

    def _index(self, name: str, value: Any) -> int:
        fits = [
            (option is not value, is_bool(option) != is_bool(value), index)
            for index, option in enumerate(self.options)
            if option is value or _is_equal(option, value)
        ]
        if not fits:
            options = reprlib.repr([*self.options])
            raise ValueError(f"{name}={value!r} is not an option: give one of {options}.")
        return min(fits)[-1]


@dataclass(frozen=True)
class Binary(Kind):
    """A bool, or with `size` an array of them."""

    size: int | None = None

    def variables(self) -> list[Variable]:
        return [Variable(0, 1, categorical=True)] * (self.size or 1)

    def array(self, held: Floats) -> NDArray[Any]:
        return held.astype(bool)


@dataclass(frozen=True)
class Permutation(Kind):
    """An order: an array that holds each of 0 to `size` − 1 once."""

    size: int

    def checked(self) -> Self:
        check_int("size", self.size, 1, MAX_DIM)
        return self

    def variables(self) -> list[Variable]:
        return order_variables(self.size)


def is_bool(value: object) -> bool:
    return isinstance(value, bool | np.bool_)


def is_number(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not is_bool(value)


def decimals(*values: float) -> int:
    """The places that these are written with. Three steps of 0.1 are to be 0.3."""
    return max(0, *(-int(Decimal(repr(value)).as_tuple().exponent) for value in values))


def _bound(given: Any, no_bound: float) -> float:
    if given is not None and not (is_number(given) and given == given):
        raise ValueError(
            f"the bound {given!r} is not a number: give one, or None for no bound, or use Choice."
        )
    return no_bound if given is None else float(given)


def _is_equal(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return is_bool(equal := first == second) and bool(equal)
