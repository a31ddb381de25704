"""The plans of nevergrad's own benchmark (Rapin and Teytaud), on its functions."""

import importlib
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.bench.seeding import global_seed
from meta_adapters.problems.problem import Array, Problem, Values

FUNCTIONS = (
    *("hm", "rastrigin", "griewank", "rosenbrock", "ackley", "lunacek", "bucherastrigin"),
    *("multipeak", "sphere", "doublelinearslope", "stepdoublelinearslope", "cigar", "altcigar"),
    *("ellipsoid", "altellipsoid", "stepellipsoid", "discus", "bentcigar", "deceptiveillcond"),
    *("deceptivemultimodal", "deceptivepath"),
)
# A class in `nevergrad.functions`, and its arguments.
REAL_WORLD = {
    "bragg": ("photonics.Photonics", "bragg", 16),
    "bragg-wide": ("photonics.Photonics", "bragg", 60),
    "chirped": ("photonics.Photonics", "chirped", 30),
    "coating": ("arcoating.ARCoating", 10, 400),
    "coating-fine": ("arcoating.ARCoating", 35, 700),
    "salesman": ("stsp.STSP", 10, 100),
    "salesman-long": ("stsp.STSP", 100, 100),
    "topology": ("topology_optimization.TO", 10),
}
_NO_BOUND = 1e300


class Plan(NamedTuple):
    """A setting has one of `dims`, and the race's `budget` over one of `divisors`."""

    description: str
    budget: int
    divisors: tuple[int, ...]
    peer: str
    dims: tuple[int, ...] = (2, 10, 50)
    workers: int = 1
    noise: float = 0.0


PLANS = {
    "yabbob": Plan("21 functions in 2 to 50 variables", 1_600, (32, 8, 2, 1), "NgIohTuned"),
    "yasmallbbob": Plan("yabbob on 10 to 40 evaluations", 40, (4, 2, 1), "NgIohTuned"),
    "yaparabbob": Plan("yabbob in waves of 100", 1_600, (2, 1), "TwoPointsDE", workers=100),
    "yanoisybbob": Plan(
        "yabbob under heavy noise", 3_200, (1,), "TBPSA", (2, 5, 10, 20), noise=100
    ),
    "yahdbbob": Plan("yabbob in many variables", 1_600, (32, 8, 2, 1), "OnePlusOne", (100, 1_000)),
    "real-world": Plan("8 designs and tours", 1_000, (10, 1), "TwoPointsDE", dims=()),
}


class Setting(Problem):
    """A function of nevergrad's, whose own `parametrization` stands in for the bounds."""

    def __init__(self, plan: Plan, name: str, instance: int) -> None:
        rng = np.random.default_rng([instance, zlib.crc32(name.encode())])
        path, *arguments = REAL_WORLD.get(name, ("functionlib.ArtificialFunction", name))
        options = {}
        if plan.dims:
            options = {
                "block_dimension": int(rng.choice(plan.dims)),
                "rotation": rng.random() < 0.5,
            }
        module, kind = str(path).split(".")
        build = getattr(importlib.import_module(f"nevergrad.functions.{module}"), kind)
        with global_seed(int(rng.integers(2**31))):
            self._function = build(*arguments, **options)
            self.parametrization, self._level = self._function.parametrization, plan.noise
            self._function(self.parametrization.value)  # The first call draws the optimum.
        bounds = [(-_NO_BOUND, _NO_BOUND)] * self.parametrization.value.size
        # `evaluate` adds the noise, since it depends on the point.
        noise = (lambda f, _: f) if plan.noise else None
        super().__init__(name, self._exact, bounds, noise=noise)

    def evaluate(self, x: ArrayLike) -> Values:
        """nevergrad's noise: a multiple of the change over one random step of unit size."""
        f, g, h = super().evaluate(x)
        if self.noisy:
            beside = self._exact(np.add(x, self._rng.normal(size=np.shape(x))))
            f = f + self._level * self._rng.normal(size=len(f)) * (beside - f)
        return f, g, h

    def _exact(self, x: Array) -> Array:
        shape = self.parametrization.value.shape
        return np.array([self._function(row.reshape(shape).copy()) for row in x], float)
