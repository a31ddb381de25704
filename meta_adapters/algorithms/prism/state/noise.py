"""How exact the objective and each constraint are."""

import copy

import numpy as np

from meta_adapters.algorithms.prism.numerics.arithmetic import NUDGE
from meta_adapters.algorithms.prism.numerics.differences import CLEAR
from meta_adapters.core.arrays import Floats
from meta_adapters.core.points import Points

ROUND_OFF = 1e-15
ROUGH = 1e-12  # Relative noise above this is more than round-off that has piled up.
FEWEST_DIGITS = 3  # Shorter values are counts or levels, and not rounded ones.
MOST_DIGITS = 13
FEWEST_VALUES = 3
FLOAT32_NOISE = 3e-8
HEAVY = 2e-4  # Of the values' spread.
SURPRISE = 6.0  # A few points measure noise to a factor of about 3.


class NoiseModel:
    """The noise of a value v is `relative`·|v| + `absolute`, for each of `measured_values`."""

    is_heavy = False  # Whether populations beat finite differences.

    def __init__(self, nudge: float = NUDGE) -> None:
        self.nudge = nudge  # How far from a point its repeat is.
        self.relative, self.absolute = np.full(1, ROUND_OFF), np.zeros(1)
        self.random = False  # Whether the same point gives different values.
        self.round_off = np.zeros(1)  # What cancellation may leave of values of the first size.
        self.is_read = False
        self.measured = False  # Or past the time for a first measurement, far from any optimum.

    @property
    def is_rough(self) -> bool:
        has_floor = (self.absolute > self.round_off).any()
        return bool(self.random or self.relative.max() > ROUGH or has_floor)

    def of(self, values: Floats) -> Floats:
        noise: Floats = self.relative * np.abs(values) + self.absolute
        return noise

    def of_objective(self, f: float) -> float:
        return float(self.relative[0] * abs(f) + self.absolute[0])

    def of_sum(self, weights: Floats, origin: Floats | float) -> "NoiseModel":
        """For a weighted sum of the objectives' rises above `origin`, and the constraints."""
        summed, n = copy.copy(self), 1 + len(self.relative) - len(weights)
        if n < 1:  # Nothing has been read yet.
            return summed
        own = [0, *range(n, len(self.relative))]
        relative, floor = self.relative[own], self.relative[own] * np.abs(origin)
        round_off = self.round_off[own] + ROUND_OFF * np.abs(origin)
        summed.relative = np.append(relative.max(), self.relative[1:n])
        summed.absolute = np.append(weights @ (self.absolute[own] + floor), self.absolute[1:n])
        summed.round_off = np.append(weights @ round_off, self.round_off[1:n])
        return summed

    def weigh(self, known: Points, best: Points) -> None:
        """Find out whether the noise is heavy, in any objective."""
        columns = objective_columns(best)
        noises = self.of(measured_values(best)[0])[columns]
        self.is_heavy = False
        for f, value, noise in zip(known.objectives.T, best.objectives[0], noises, strict=True):
            rises = f - f.min()
            rises = rises[rises > CLEAR * noise]  # Leaves out the probe's own points.
            spread = float(np.median(rises)) if len(rises) else 0.0
            # Without constraints the best is the lowest, and its size shows a relative noise.
            scale = spread if known.constraints.size else min(spread, abs(value))
            self.is_heavy |= bool(self.random and noise > max(HEAVY * scale, ROUGH * abs(value)))

    def read_digits(self, points: Points, are_real: bool) -> None:
        """Rounding shows in the values themselves, at no cost, unless integers made them."""
        columns = measured_values(points).T
        self.relative = np.array(
            [rounding_of(np.unique(c)) if are_real else ROUND_OFF for c in columns]
        )
        self.absolute = np.zeros(len(columns))
        self.round_off = 10 * ROUND_OFF * np.median(np.abs(columns), axis=1)
        self.is_read = len(points) >= FEWEST_VALUES

    def revise(self, values: Floats, noise: Floats) -> bool:
        """Take in the noise measured at these values. Returns whether it was more than thought.

        Noise is first taken to shrink with the value. What is more than that later is absolute.
        """
        expected = self.of(values)
        relative = np.maximum(noise / (np.abs(values) + noise + 1e-300), ROUND_OFF)
        higher, lower = noise > SURPRISE * expected, noise < expected / SURPRISE
        lower &= (relative < self.relative) | (self.absolute > 0)
        if self.measured:
            self.absolute = np.where(higher, noise, np.where(lower, 0.0, self.absolute))
            self.relative = np.where(lower, np.minimum(relative, self.relative), self.relative)
        else:
            scales = (noise > self.round_off) & (noise < np.abs(values))
            self.relative = np.where(higher & scales, relative, self.relative)
            self.absolute = np.where(higher & ~scales, noise, 0.0)
        self.measured = True
        return bool(higher.any())


def measured_values(points: Points) -> Floats:
    """The first objective, the constraints, and any further objectives."""
    return np.column_stack([points.f, points.constraints, points.objectives[:, 1:]])


def objective_columns(points: Points) -> list[int]:
    """Among the `measured_values`."""
    return [0, *range(1 - points.n_objectives, 0)]


def rounding_of(values: Floats) -> float:
    """The relative noise of distinct values that were printed, or held as float32."""
    if len(values) < FEWEST_VALUES:
        return ROUND_OFF
    mantissas = (np.format_float_scientific(abs(value)).partition("e")[0] for value in values)
    digits = max(map(len, mantissas)) - 1
    if FEWEST_DIGITS <= digits <= MOST_DIGITS:
        return 1.5 * 10.0**-digits  # Half of the worst case, a first digit of 1.
    is_single = digits > MOST_DIGITS and np.array_equal(values, values.astype(np.float32))
    return FLOAT32_NOISE if is_single else ROUND_OFF
