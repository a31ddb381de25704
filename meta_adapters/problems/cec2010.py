"""The CEC 2010 constrained suite (Mallipeddi and Suganthan). Its data come from the user."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from meta_adapters.problems.cec2010_data import DataPath, load
from meta_adapters.problems.problem import Array, Problem, Values
from meta_adapters.problems.scalable import (
    griewank,
    product,
    rastrigin,
    rosenbrock,
    sphere,
    sum_squares,
    total,
)

_C06_PIVOT = 483.6106156535

Term = Callable[[Array], Array]


def _per_variable(term: Term) -> Term:
    return lambda z: term(z) / z.shape[1]


def _negated(term: Term) -> Term:
    return lambda z: -term(z)


def _largest(z: Array) -> Array:
    return np.asarray(z.max(axis=1))


def _sines(z: Array, frequency: float = 1.0) -> Array:
    return total(z * np.sin(frequency * np.sqrt(np.abs(z))))


def _cosines(z: Array, frequency: float = 1.0) -> Array:
    return total(z * np.cos(frequency * np.sqrt(np.abs(z))))


def _steps(z: Array) -> Array:
    return sphere(np.diff(z, axis=1))


def _bends(z: Array) -> Array:
    return sphere(z[:, :-1] ** 2 - z[:, 1:])


def _valley(z: Array) -> Array:
    return rosenbrock(z + 1)


def _bump(z: Array) -> Array:
    squared = np.cos(z) ** 2
    return -np.abs(sphere(squared) - 2 * product(squared)) / np.sqrt(sum_squares(z))


def _ripples(z: Array) -> Array:
    funnel = np.exp(-0.1 * np.sqrt(sphere(z) / z.shape[1]))
    return np.asarray(0.5 + np.e - funnel - 3 * np.exp(total(np.cos(0.1 * z)) / z.shape[1]))


_mean_rastrigin = _per_variable(rastrigin)
_mean_sines = _per_variable(_sines)
_SCHWEFEL_PAIR = (_negated(_mean_sines), _per_variable(lambda z: -_cosines(z, 0.5)))
_SCHWEFEL_BANDS: tuple[Term, ...] = (
    lambda z: -_cosines(z) - z.shape[1],
    lambda z: _cosines(z) - z.shape[1],
    lambda z: _sines(z) - 10 * z.shape[1],
)


@dataclass(frozen=True)
class _Definition:
    """Terms of z = x - shift. `zero_at` is the z with f = 0, where that is the known optimum."""

    box: tuple[float, float]
    objective: Term
    ineq: Sequence[Term] = ()
    eq: Sequence[Term] = ()
    rotated: tuple[str, ...] = ()
    zero_at: float | None = None


_DEFINITIONS = {
    1: _Definition(
        (0, 10), _bump, ineq=(lambda z: 0.75 - product(z), lambda z: total(z) - 7.5 * z.shape[1])
    ),
    2: _Definition(
        (-5.12, 5.12),
        _largest,
        ineq=(lambda z: 10 - _mean_rastrigin(z), lambda z: _mean_rastrigin(z) - 15),
        eq=(lambda z: _mean_rastrigin(z - 0.5) - 20,),
    ),
    3: _Definition((-1000, 1000), rosenbrock, eq=(_steps,), zero_at=1),
    4: _Definition(
        (-50, 50),
        _largest,
        eq=(
            _per_variable(_cosines),
            lambda z: _steps(z[:, : z.shape[1] // 2]),
            lambda z: _bends(z[:, z.shape[1] // 2 :]),
            total,
        ),
    ),
    5: _Definition((-600, 600), _largest, eq=_SCHWEFEL_PAIR),
    6: _Definition((-600, 600), _largest, eq=_SCHWEFEL_PAIR, rotated=("eq",)),
    7: _Definition((-140, 140), _valley, ineq=(_ripples,), zero_at=0),
    8: _Definition((-140, 140), _valley, ineq=(_ripples,), rotated=("ineq",), zero_at=0),
    9: _Definition((-500, 500), _valley, eq=(_sines,), zero_at=0),
    10: _Definition((-500, 500), _valley, eq=(_sines,), rotated=("eq",), zero_at=0),
    11: _Definition(
        (-100, 100), _per_variable(lambda z: -_cosines(z, 2)), eq=(_valley,), rotated=("objective",)
    ),
    12: _Definition(
        (-1000, 1000), _sines, ineq=(lambda z: total(z - 100 * np.cos(0.1 * z) + 10),), eq=(_bends,)
    ),
    13: _Definition(
        (-500, 500),
        _negated(_mean_sines),
        ineq=(
            lambda z: sphere(z) / (100 * z.shape[1]) - 50,
            _per_variable(lambda z: 50 * total(np.sin(np.pi * z / 50))),
            lambda z: 75 - 50 * griewank(z),
        ),
    ),
    14: _Definition((-1000, 1000), _valley, ineq=_SCHWEFEL_BANDS, zero_at=0),
    15: _Definition((-1000, 1000), _valley, ineq=_SCHWEFEL_BANDS, rotated=("ineq",), zero_at=0),
    16: _Definition(
        (-10, 10),
        griewank,
        ineq=(lambda z: total(z**2 - 100 * np.cos(np.pi * z) + 10), product),
        eq=(_sines, _negated(_sines)),
        zero_at=0,
    ),
    17: _Definition(
        (-10, 10), _steps, ineq=(product, total), eq=(partial(_sines, frequency=4),), zero_at=0
    ),
    18: _Definition((-50, 50), _steps, ineq=(_negated(_mean_sines),), eq=(_mean_sines,), zero_at=0),
}


def cec2010(number: int, dim: int, data: DataPath | None) -> Problem:
    """Problem C01 to C18, with the shifts and rotations found at `data`."""
    definition = _DEFINITIONS[number]
    shift, matrix = load(data, number, dim, rotated=bool(definition.rotated))
    return Problem(
        f"cec2010-c{number:02d}",
        partial(_values, number, shift, matrix),
        [definition.box] * dim,
        joint=True,
        best_known=None if definition.zero_at is None else 0.0,
        x_best=None if definition.zero_at is None else shift + definition.zero_at,
    )


def _values(number: int, shift: Array, matrix: Array | None, x: Array) -> Values:
    definition, pivot = _DEFINITIONS[number], _C06_PIVOT if number == 6 else 0.0

    def columns(part: str, terms: Sequence[Term]) -> Array:
        z = x - shift
        if matrix is not None and part in definition.rotated:
            z = (z + pivot) @ matrix - pivot
        return np.reshape([term(z) for term in terms], (len(terms), len(x))).T

    f = columns("objective", [definition.objective])
    return f, columns("ineq", definition.ineq), columns("eq", definition.eq)
