"""Prism as a whole, on problems that each need a different course."""

import itertools
import pickle

import numpy as np
import pytest
from helpers import BOX, drive, random_search, sphere

from meta_adapters import Prism, minimize, problems
from meta_adapters.algorithms.prism.scheduler import STRATEGIES


def error(problem, budget, seed=1, **options):
    optimizer = Prism(
        problem.bounds, budget=budget, seed=seed, integrality=problem.integrality, **options
    )
    while len(batch := optimizer.ask()):
        optimizer.tell(batch, *problem.evaluate(batch.x))
    assert optimizer.best.feasible
    return optimizer.best.fun - problem.best_known


def test_it_is_the_default():
    assert minimize(sphere, BOX, budget=50, seed=1).fun == minimize(sphere, BOX, Prism, 50, 1).fun


@pytest.mark.parametrize(("number", "budget"), [(3, 2000), (8, 2000), (10, 2000), (7, 5000)])
def test_bbob(number, budget):
    assert error(problems.suite("bbob", 5, [1])[number - 1], budget) < 1e-8


@pytest.mark.parametrize("design", ["welded-beam", "spring", "speed-reducer", "pressure-vessel"])
def test_designs(design):
    problem = problems.get(design)
    assert error(problem, 2500) < 1e-8 * problem.best_known


@pytest.mark.parametrize("number", [5, 10, 13, 23])
def test_cec2006(number):
    assert error(problems.suite("cec2006")[number - 1], 5000) < 1e-4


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
    assert len(pickle.dumps(optimizer)) < 8 * 1000 * 1000 / 2


def test_the_centre_is_not_tried():
    points = drive(Prism(BOX, budget=300, seed=1))
    assert np.abs(points).max(axis=1).min() > 0.05


@pytest.mark.parametrize("without", [*STRATEGIES, STRATEGIES])
def test_any_strategy_can_be_left_out(without):
    for integrality, budget in itertools.product((None, [1, 0, 0, 0]), (40, 400)):
        optimizer = Prism(BOX, budget=budget, seed=1, without=without, integrality=integrality)
        used = set()
        while len(drive(optimizer, steps=1)):
            used.add(type(optimizer._driver.search.scheduler.run.strategy).__name__.lower())
        assert optimizer.nfev == budget
        assert used.isdisjoint([without] if isinstance(without, str) else without)
