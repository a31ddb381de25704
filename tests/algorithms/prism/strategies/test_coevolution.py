"""Fronts that infill alone does not find."""

import pickle

import moocore
import numpy as np
import optuna
import pymoo.optimize
import pytest
from pymoo.problems import get_problem

import meta_adapters.pymoo
from meta_adapters import Binary, Choice, Permutation, Prism, Real, pareto
from meta_adapters.optuna import PrismSampler
from tests.prism_helpers import generator, search_of


def run(f, bounds, budget, g=None, repair=None, **options):
    """The optimizer, and the points that it proposed."""
    optimizer, asked = Prism(bounds, budget=budget, seed=1, **options), []
    while optimizer.remaining:
        batch = optimizer.ask()
        if repair:
            batch.x[:] = repair(batch.x)
        optimizer.tell(batch, f(batch.x), g and g(batch.x))
        asked.append(batch.x)
    return optimizer, np.vstack(asked)


def lacking(values, best):
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    ours, whole = (moocore.hypervolume((v - low) / span, ref=1.1) for v in (values, best))
    return 1 - ours / whole


def sums_of(choices):
    """The exact front of one row from each table, added up."""
    front = np.zeros((1, 2))
    for rows in choices:
        front = moocore.filter_dominated((front[:, None] + rows).reshape(-1, 2))
    return front


@pytest.mark.parametrize(("name", "volume"), [("mw1", 0.57), ("mw5", 0.33)])
def test_a_feasible_region_that_is_hard_to_reach(name, volume):
    """The whole fronts have volumes of 0.59 and 0.39."""
    algorithm = meta_adapters.pymoo.Prism()
    result = pymoo.optimize.minimize(get_problem(name), algorithm, ("n_evals", 12_000), seed=1)
    assert moocore.hypervolume(result.F, ref=1.1) > volume


def test_breeding_alone_crosses_a_wall_that_only_a_change_of_many_variables_passes():
    def distance(x):
        return np.linalg.norm(x[:, 1:] - 0.3, axis=1)

    def values(x):
        return np.column_stack([x[:, 0], 1 - x[:, 0]]) + distance(x)[:, None]

    def wall(x):
        return (distance(x) - 0.05) * (0.7 - distance(x))

    optimizer, _ = run(values, [(0, 1)] * 11, 4000, wall, without=("surrogate", "axes", "descent"))
    assert np.median(distance(optimizer.front.x)) < 0.05
    assert "infill" not in search_of(optimizer).course.spent


def test_a_front_of_bits_is_found_from_end_to_end_and_hardly_a_point_is_paid_for_twice():
    items = generator().random((80, 2)) * [-1, 1]
    optimizer, asked = run(lambda x: x @ items, {"bits": Binary(size=80)}, 2500)
    assert lacking(optimizer.front.fun, sums_of([[0, 0], item] for item in items)) < 0.015
    assert len(asked) - len(np.unique(asked, axis=0)) < 10


def test_bits_of_which_one_in_each_group_must_be_set():
    def violations(x):
        return np.square(x.reshape(len(x), 10, 4).sum(axis=2) - 1)

    costs = generator().random((40, 2))
    optimizer, _ = run(lambda x: x @ costs, {"bits": Binary(size=40)}, 4000, violations)
    assert lacking(optimizer.front.fun, sums_of(costs.reshape(10, 4, 2))) < 0.1


def test_an_order_beside_categories_and_a_real():
    rng = generator()
    costs, towns = rng.random((8, 5, 2)), np.exp(2j * np.pi * rng.permutation(12) / 12)

    def values(params):
        route = towns[params["route"]]
        detour = np.abs(route - np.roll(route, 1)).sum() - 24 * np.sin(np.pi / 12)
        chosen = costs[np.arange(8), params["kinds"].astype(int)].sum(axis=0)
        return chosen + detour + (params["size"] - 1) ** 2

    space = {"route": Permutation(12), "kinds": Choice(range(5), size=8), "size": Real(-2, 2)}
    assert lacking(pareto(values, space, budget=4000, seed=1).fun, sums_of(costs)) < 0.1


def test_a_repair_that_moves_every_variable():
    rng = generator()
    risks, returns = rng.uniform(0.1, 0.4, 30) ** 2, rng.random(30)

    def values(x):
        return np.column_stack([np.sqrt(x**2 @ risks), -x @ returns])

    def shares(x):
        x = np.where(x < 1e-3, 0, x) + 1e-99
        return x / x.sum(axis=1, keepdims=True)

    # The best weights rise in a line with the return, from a threshold.
    thresholds = returns.max() - np.logspace(-3, 2, 500)[:, None]
    best = values(shares(np.maximum(returns - thresholds, 0) / risks * 1e6))
    optimizer, _ = run(values, [(0, 1)] * 30, 5000, repair=shares)
    assert lacking(optimizer.front.fun, best) < 0.05


def test_fifteen_objectives():
    problem = get_problem("dtlz2", n_obj=15, n_var=22)
    optimizer, _ = run(problem.evaluate, [(0, 1)] * 22, 3000, without=("surrogate", "axes"))
    assert optimizer.front.fun.shape == (200, 15)
    # The front is at 1, and random points are at 1.67.
    assert np.median(np.linalg.norm(optimizer.front.fun, axis=1)) < 1.35


def test_nine_objectives_in_a_short_study():
    centres = generator().uniform(0.5, 2.5, (9, 4))

    def distances(trial):
        x = [trial.suggest_float(f"x{i}", -5, 5) for i in range(4)]
        return np.linalg.norm(x - centres, axis=1).tolist()

    study = optuna.create_study(directions=["minimize"] * 9, sampler=PrismSampler(seed=1))
    study.optimize(distances, 60)
    assert sum(np.mean(trial.values) < 2.5 for trial in study.best_trials) > 20


def test_what_is_stored_stops_growing():
    optimizer, sizes = Prism([(0, 1)] * 2, budget=10**6, seed=1, without="surrogate"), []
    for _ in range(60):
        batch = optimizer.ask(100)
        optimizer.tell(batch, np.abs(batch.x.round(1) - 0.3) @ [[1, -1], [1, 1]])
        sizes.append(len(pickle.dumps(optimizer)))
    assert max(sizes[40:]) < 1.1 * max(sizes[:20])
