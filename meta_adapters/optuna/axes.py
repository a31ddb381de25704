"""Translates optuna's distributions into the core's variables."""

import math
import sys

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from meta_adapters.core.variables import Variable

EXACT_UP_TO = 2**52  # A float holds every integer up to here, and every difference of two.
NARROWEST_LOG = 1e-6  # Over a smaller share of its values, a logarithm is linear, only coarser.
PLENTY = 100  # A grid can spare a value if this many remain, or if its step is no larger.


class LargeInteger(Variable):
    """An integer that a float may not hold. Its values are exact Python integers.

    Optuna stores each parameter as a float. Wherever the grid allows, only values that survive
    this are proposed, so that a study records what its objective was given.
    """

    __slots__ = ()

    def nth(self, index: int) -> float:
        low, high, step = int(self.low), int(self.high), int(self.step or 1)
        value = max(low, min(low + index * step, high))
        if float(value) == value:
            return value
        spacing = int(math.ulp(value))
        shared, period = math.gcd(step, spacing), math.lcm(step, spacing)
        if low % shared or (step > PLENTY and high - low < PLENTY * period):
            return value
        # The grid meets the multiples of `spacing` once in each period.
        steps = -low // shared * pow(step // shared, -1, spacing // shared)
        below = value - (value - low - steps * step) % period
        held = [v for v in (below, below + period) if low <= v <= high and float(v) == v]
        return min(held, key=lambda v: abs(v - value), default=value)

    def nearest(self, value: float) -> float:
        offset, step = round(min(max(value, self.low), self.high)) - self.low, self.step or 1
        return self.nth(int((2 * offset + step) // (2 * step)))


def variable_of(distribution: BaseDistribution) -> Variable:
    """Its values are in optuna's internal representation."""
    if isinstance(distribution, CategoricalDistribution):
        return Variable(0, len(distribution.choices) - 1, categorical=True, step=1)
    if not isinstance(distribution, FloatDistribution | IntDistribution):
        raise TypeError(
            f"distribution={distribution!r} is not supported: use a float, int or "
            "categorical distribution."
        )
    low, high = distribution.low, distribution.high
    if not all(size <= sys.float_info.max for size in (high - low, high, -low)):
        raise ValueError(
            f"{distribution!r} is not a finite range: give bounds whose sizes and difference "
            "are below 1.79e308."
        )
    log = distribution.log and high - low > NARROWEST_LOG * low
    if isinstance(distribution, IntDistribution) and max(-low, high) > EXACT_UP_TO:
        return LargeInteger(*_storable_ends(distribution), step=distribution.step, log=log)
    return Variable(low, high, step=distribution.step, log=log)


class Share(FloatDistribution):
    """Stands for a range that depends on an earlier parameter: its ends are those asked for."""

    @staticmethod
    def like(typical: BaseDistribution) -> "Share":
        """A grid is counted from 1, so that Prism may take a long one as logarithmic."""
        axis = variable_of(typical)
        count = 0 if axis.log or axis.categorical else axis.n_values
        return Share(1, 1 + count) if count else Share(0, 1)

    def value_in(self, asked: BaseDistribution, share: float) -> float:
        return variable_of(asked).at_quantile((share - self.low) / (self.high - self.low))

    def share_in(self, asked: BaseDistribution, value: float) -> float:
        """On a grid, it is the middle of those that give the value."""
        axis = variable_of(asked)
        (lower, upper), cell = axis.sides(), bool(axis.step and not axis.log)
        place = axis.coordinate(axis.nearest(value)) - lower + cell / 2
        return self.low + (self.high - self.low) * place / (upper - lower + cell or math.inf)


def is_searchable(distribution: BaseDistribution) -> bool:
    """Whether it has several values that a study's record tells apart."""
    if isinstance(distribution, IntDistribution) and not distribution.single():
        low, high = _storable_ends(distribution)
        return float(low) < float(high) and _float_above(low) <= high
    return not distribution.single()


def recorded_range(distribution: BaseDistribution) -> tuple[float, float]:
    """The least and greatest that a value of the distribution can be stored as."""
    if isinstance(distribution, FloatDistribution | IntDistribution):
        return float(distribution.low), float(distribution.high)
    return 0, variable_of(distribution).high


def _storable_ends(distribution: IntDistribution) -> tuple[int, int]:
    """The grid's first and last values that are still within the bounds once stored."""
    low, high, step = distribution.low, distribution.high, distribution.step
    first, last = _float_above(low), -_float_above(-high)
    first, last = first + (low - first) % step, last - (last - low) % step
    can_spare = step <= PLENTY or high - low >= PLENTY * step
    return (first, last) if can_spare and first <= last else (low, high)


def _float_above(value: int) -> int:
    """The least integer from `value` up that a float holds."""
    held = float(value)
    return int(held if held >= value else math.nextafter(held, math.inf))
