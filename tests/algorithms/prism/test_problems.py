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
