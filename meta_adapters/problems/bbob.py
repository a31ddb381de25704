"""BBOB and its noisy companion (Hansen, Finck, Ros and Auger, 2009), from COCO and ioh."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from meta_adapters._extras import require
from meta_adapters.problems.problem import Array, Noise, Problem

# The noisy functions come in threes (Gaussian, uniform, Cauchy). Each three shares its optimum
# with one noiseless function; the first two have moderate noise and the others severe.
_NOISELESS_TWIN = (1, 8, 1, 8, 7, 10, 14, 17, 19, 21)
_FINAL_TARGET = 1e-8
_NOISE_OFFSET = 1.01e-8
_LARGEST_IN_COCO = 54  # Variables. Beyond them its rotation code aborts the process.


def bbob(function: int, dim: int, instance: int) -> Problem:
    """One noiseless function, by COCO's function and instance numbers."""
    bare = _bare(function, dim, instance)
    in_coco = dim <= _LARGEST_IN_COCO
    return Problem(
        f"bbob-f{function:02d}-i{instance}",
        partial(_noiseless, function, instance),
        [(-5, 5)] * dim,
        best_known=bare.best_value() if in_coco else bare.optimum.y,
        x_best=bare.best_parameter() if in_coco else bare.optimum.x,
    )


def bbob_noisy(function: int, dim: int, instance: int) -> Problem:
    """One noisy function. The noise is drawn here, because COCO's cannot be seeded."""
    if instance > 15:
        raise ValueError(f"instance {instance} is not available for bbob-noisy; use 1 to 15")
    group, model = divmod(function - 101, 3)
    twin = _bare(_NOISELESS_TWIN[group], dim, instance)
    f_opt, severe = twin.best_value(), group >= 2
    models: tuple[Noise, ...] = (
        partial(_gaussian, 1.0 if severe else 0.01),
        partial(_uniform, (0.49 + 1 / dim) * (1 if severe else 0.01), 1.0 if severe else 0.01),
        partial(_cauchy, 1.0 if severe else 0.01, 0.2 if severe else 0.05),
    )
    return Problem(
        f"bbob-noisy-f{function}-i{instance}",
        partial(_without_noise, 103 + 3 * group, instance, f_opt, 1000.0 if severe else 10.0),
        [(-5, 5)] * dim,
        best_known=f_opt,
        x_best=twin.best_parameter(),
        noise=partial(_disturb, models[model], f_opt),
    )


# COCO's objects do not pickle, so problems hold only numbers and each process builds its own.
@lru_cache(maxsize=256)
def _bare(function: int, dim: int, instance: int) -> Any:
    if dim > _LARGEST_IN_COCO:
        return require("ioh", "ioh", "BBOB in many variables").get_problem(function, instance, dim)
    return require("cocoex", "coco-experiment", "BBOB").BareProblem("bbob", function, dim, instance)


@lru_cache(maxsize=64)
def _coco_noisy(function: int, dim: int, instance: int) -> tuple[Any, Any]:
    cocoex = require("cocoex", "coco-experiment", "BBOB")
    suite = cocoex.Suite("bbob-noisy", f"instances:{instance}", f"dimensions:{dim}")
    return suite[function - 101], suite  # the suite owns the problem's memory


def _noiseless(function: int, instance: int, x: Array) -> Array:
    return np.atleast_1d(_bare(function, x.shape[1], instance)(np.ascontiguousarray(x)))


def _without_noise(function: int, instance: int, f_opt: float, lift: float, x: Array) -> Array:
    """COCO hides the exact value, but its Cauchy model mostly returns it plus a constant `lift`.

    Outliers are continuous, so the first value seen twice is that one.
    """
    cauchy_variant, _ = _coco_noisy(function, x.shape[1], instance)
    values = np.full(len(x), np.nan)
    for row in np.flatnonzero(np.isfinite(x).all(axis=1)):
        point, seen = np.ascontiguousarray(x[row]), []
        while (value := cauchy_variant(point)) not in seen and np.isfinite(value):
            seen.append(value)
        values[row] = value
    return np.where(values - f_opt < lift / 2, values, values - lift - _NOISE_OFFSET)


def _disturb(model: Noise, f_opt: float, f: Array, rng: np.random.Generator) -> Array:
    error = f - f_opt
    return np.where(error < _FINAL_TARGET, f, f_opt + model(error, rng) + _NOISE_OFFSET)


def _gaussian(beta: float, error: Array, rng: np.random.Generator) -> Array:
    return error * np.exp(beta * rng.standard_normal(len(error)))


def _uniform(alpha: float, beta: float, error: Array, rng: np.random.Generator) -> Array:
    shrink, grow = rng.random((2, len(error)))
    noisy: Array = error * shrink**beta * np.maximum(1, (1e9 / (error + 1e-99)) ** (alpha * grow))
    return noisy


def _cauchy(alpha: float, rate: float, error: Array, rng: np.random.Generator) -> Array:
    outliers = (rng.random(len(error)) < rate) * rng.standard_cauchy(len(error))
    return error + alpha * np.maximum(0, 1000 + outliers)
