"""Descent within a few random directions at a time."""

import numpy as np
import pytest
from prism_helpers import evaluated, failing, generator, run, told_of

from meta_adapters import Prism, minimize
from meta_adapters.algorithms.prism.strategies.subspace_descent import SubspaceDescent

N = 64
HERE, OPTIMUM = np.full(N, 0.45), 0.45 + 0.1 * generator(5).standard_normal(N)


def sphere(x):
    return np.square(x - OPTIMUM).sum(axis=-1)


def descent(function=sphere, size=8, workers=1, scales=0.1):
    return SubspaceDescent(evaluated(HERE, function), np.resize(scales, N), size, workers)


def test_directions_stay_orthogonal_until_all_are_used_and_follow_the_scales():
    search, rng, scales = descent(scales=[0.1, 1e-3]), generator(), np.resize([0.1, 1e-3], N)
    moves = np.vstack([search.plan(rng) - HERE for _ in range(N // 8)]) / scales
    assert moves @ moves.T == pytest.approx(moves[0] @ moves[0] * np.eye(N), abs=1e-9)


def test_the_step_is_the_steepest_within_the_directions():
    slope = generator(1).standard_normal(N)
    search, rng = descent(lambda x: x @ slope, size=4), generator()
    x = search.plan(rng)
    search.learn(told_of(evaluated(x, x @ slope)), rng)
    step, within = search.plan(rng)[0] - HERE, -((x - HERE) @ slope) @ (x - HERE)
    assert step / np.linalg.norm(step) == pytest.approx(within / np.linalg.norm(within))


@pytest.mark.parametrize("workers", [1, 8])
def test_it_gains_before_a_whole_gradient_could_be_had(workers):
    assert run(descent(workers=workers), N - 8, sphere).f < 0.75 * sphere(HERE)


def test_it_widens_its_differences_on_a_plateau_and_ends_if_that_is_all_there_is():
    def terraces(x):
        return np.floor(200 * sphere(x))

    assert run(descent(terraces, scales=1e-3), 600, terraces).f < terraces(HERE) / 2
    flat = descent(lambda x: np.ones(len(x)))
    assert run(flat, 999, lambda x: np.ones(len(x))).spent < 100


def test_failures_slow_it_and_do_not_stop_it():
    outcome = run(descent(), 4 * N, failing(sphere, 0.2))
    assert outcome.f < 0.3 * sphere(HERE)


@pytest.mark.parametrize("budget", [50, None])
def test_prism_gains_from_the_start_in_many_variables_with_or_without_a_budget(budget):
    centre = generator().standard_normal(200) + 3
    optimizer = Prism([(-1, 7)] * 200, x0=np.full(200, 3.0), budget=budget, seed=1)
    while optimizer.nfev < 50:
        batch = optimizer.ask()
        optimizer.tell(batch, np.square(batch.x - centre).sum(axis=1))
    assert optimizer.best.fun < 0.92 * np.square(3 - centre).sum()


def test_a_start_is_used_wherever_in_the_box_it_is():
    def gain(x0):
        result = minimize(lambda x: sphere(x - x0 + 0.45), [(-2, 3)] * N, budget=N, x0=x0, seed=1)
        return result.fun / sphere(HERE)

    assert gain(np.full(N, 0.5)) == pytest.approx(gain(np.full(N, 2.0)), abs=0.1)
    assert gain(np.full(N, 2.0)) < 0.9
