"""Prism as a whole, on problems that each need a different course."""

import pickle

import numpy as np
import pytest
from helpers import BOX, drive, random_search, sphere

from meta_adapters import Prism, minimize, problems


def solves(problem, budget, tolerance):
    optimizer = Prism(problem.bounds, budget=budget, seed=1, integrality=problem.integrality)
    while len(batch := optimizer.ask()):
        optimizer.tell(batch, *problem.evaluate(batch.x))
        if optimizer.best.feasible and optimizer.best.fun - problem.best_known < tolerance:
            return True
    return False


def test_it_is_the_default():
    assert minimize(sphere, BOX, budget=50, seed=1).fun == minimize(sphere, BOX, Prism, 50, 1).fun


@pytest.mark.parametrize(("number", "budget"), [(3, 2000), (8, 2000), (10, 2000), (7, 5000)])
def test_bbob(number, budget):
    assert solves(problems.suite("bbob", 5, [1])[number - 1], budget, 1e-8)


@pytest.mark.parametrize("design", ["welded-beam", "spring", "speed-reducer", "pressure-vessel"])
def test_designs(design):
    problem = problems.get(design)
    assert solves(problem, 2500, 1e-8 * problem.best_known)


@pytest.mark.parametrize("number", [5, 10, 13, 23])
def test_cec2006(number):
    assert solves(problems.suite("cec2006")[number - 1], 5000, 1e-4)


def test_noise_does_not_stop_it():
    rng = np.random.default_rng(0)
    result = minimize(lambda x: sphere(x) * rng.uniform(1, 1.5), BOX, budget=2000, seed=1)
    assert sphere(result.x) < 1e-6


def test_a_thousand_dimensions_without_a_matrix():
    def coupled(x):
        return sphere(x) + sphere(x) ** 2 / 1000

    optimizer = Prism([(-5, 5)] * 1000, budget=8000, seed=1)
    drive(optimizer, coupled)
    assert sphere(optimizer.best.x) < random_search(100, dim=1000) / 4
    assert len(pickle.dumps(optimizer)) < 8 * 1000 * 1000


def test_the_centre_is_not_tried():
    points = drive(Prism(BOX, budget=400, seed=1))
    assert np.abs(points).max(axis=1).min() > 0.05


def test_a_descent_that_crawls_along_kinks_is_finished_by_a_population():
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((20, 20)))[0]

    def sector(x):
        z = (x - np.linspace(-3, 3, 20)) @ turn
        return np.square(np.where(z > 0, 100 * z, z) * np.linspace(1, 3, 20)).sum(axis=1) ** 0.9

    assert minimize(sector, [(-5, 5)] * 20, budget=10_000, seed=1, vectorized=True).fun < 1e-7


@pytest.mark.parametrize("budget", range(70, 130, 12))
def test_a_budget_that_ends_before_the_descent_does_still_gives_a_feasible_point(budget):
    weights = np.linspace(1, 30, 6)
    result = minimize(
        lambda x: np.square(x - 0.3) @ weights, [(-2, 3)] * 6, budget=budget, seed=1,
        eq=lambda x: x @ x - 4, eq_tol=1e-7,
    )  # fmt: skip
    assert result.feasible


def test_a_population_that_has_no_time_to_converge_is_followed_by_a_descent():
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((40, 40)))[0]

    def heights(x):
        return 1 - np.cos(30 * (x - 1) @ turn)

    def rippled(x):
        return (0.1 * np.square(x - 1) + heights(x)).sum(axis=1)

    result = minimize(rippled, [(-5, 5)] * 40, budget=4000, seed=1, vectorized=True)
    assert heights(result.x).mean() < 0.05
