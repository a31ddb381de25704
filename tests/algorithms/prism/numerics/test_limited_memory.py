"""Limited-memory BFGS, against the dense formulas and the dense solver."""

import numpy as np
import pytest
from prism_helpers import generator

from meta_adapters.algorithms.prism.numerics.curvature import damped_bfgs
from meta_adapters.algorithms.prism.numerics.differences import Slopes
from meta_adapters.algorithms.prism.numerics.limited_memory import LimitedCurvature
from meta_adapters.algorithms.prism.numerics.qp import step_in_cube

N = 12


def learnt(rng, constrained=False, steps=5):
    root, gradient = rng.standard_normal((N, N)), rng.standard_normal(N)
    hessian = np.eye(N) + root @ root.T / N
    slopes = Slopes(gradient[None], 1e-4 * hessian.diagonal(), np.full(N, 1e-4))
    curvature = LimitedCurvature(slopes, 1e-15, constrained)
    curvature.prepare(None, slopes, 0, False)
    for step in rng.standard_normal((steps, N)):
        curvature.update(step, hessian @ step)
        curvature.prepare(None, slopes, 0, False)
    return curvature, gradient, np.array([curvature.times(row) for row in np.eye(N)])


def test_it_is_the_bfgs_update_of_its_scaled_diagonal():
    curvature, _, matrix = learnt(generator())
    step, change = curvature.pairs[-1]
    dense = np.eye(N) * (change @ change) / (step @ change)
    for pair in curvature.pairs:
        dense = damped_bfgs(dense, *pair)
    assert matrix == pytest.approx(dense)
    assert curvature.diagonal == pytest.approx(dense.diagonal())


def test_negative_curvature_is_damped_and_the_memory_is_bounded():
    curvature, gradient, _ = learnt(generator(), steps=80)
    curvature.update(gradient, -gradient)
    assert len(curvature.pairs) < 80
    assert curvature.pairs[-1][1] @ gradient == pytest.approx(
        0.2 * gradient @ curvature.times(gradient)
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("n_rows", [0, 4])
def test_its_step_and_multipliers_are_those_of_the_dense_programme(n_rows, seed):
    rng = generator(seed)
    curvature, gradient, matrix = learnt(rng, bool(n_rows))
    here, rows = rng.random(N).round(seed), 10.0**seed * rng.standard_normal((n_rows, N))
    room = rows @ (rng.random(N) - here)
    root = np.linalg.cholesky(np.linalg.inv(matrix))
    step, multipliers = step_in_cube(here, gradient, root, rows, room)
    found = curvature.direction(here, gradient, rows, room)
    assert found[0] == pytest.approx(step, abs=1e-7)
    assert found[1] == pytest.approx(multipliers, rel=1e-5, abs=1e-9)


def test_constraints_that_contradict_give_a_step_between_them():
    curvature, gradient, _ = learnt(generator(), True)
    rows = np.array([np.eye(N)[0], -np.eye(N)[0]])
    step, _ = curvature.direction(np.full(N, 0.5), gradient, rows, np.array([0.1, -0.2]))
    assert 0.05 < step[0] < 0.25
