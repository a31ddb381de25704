"""Gradient steps and learnt interactions, beyond the size of dense matrices."""

import numpy as np
import pytest
from prism_helpers import evaluated, generator, search_of, told_of

from meta_adapters import Prism, minimize
from meta_adapters.algorithms.prism.models import search_distribution
from meta_adapters.algorithms.prism.numerics.sweep import Sweep


def cigar(dim):
    """Flat along one oblique direction only."""
    rng = generator(dim)
    centre, axis = rng.uniform(-3, 3, dim), rng.choice([-1, 1], dim) / np.sqrt(dim)

    def f(x):
        along = (x - centre) @ axis
        return along**2 + 1e4 * (np.square(x - centre).sum(axis=-1) - along**2)

    return f


@pytest.mark.parametrize("dim", [100, 101, 300])
def test_the_least_variance_of_weights_that_sum_to_one(dim):
    variances = generator().uniform(1, 100, dim)
    result = minimize(
        lambda x: x**2 @ variances, [(0, 1)] * dim, budget=40 * dim, seed=1, vectorized=True,
        x0=np.full(dim, 1 / dim), eq=lambda x: x.sum(axis=1) - 1,
    )  # fmt: skip
    assert result.feasible
    assert result.fun == pytest.approx(1 / (1 / variances).sum(), rel=0.01)


@pytest.mark.parametrize("workers", [None, 16])
def test_an_oblique_valley_takes_a_few_gradients(workers):
    f, bounds = cigar(600), [(-5, 5)] * 600
    assert minimize(f, bounds, budget=15_000, seed=1, vectorized=True, workers=workers).fun < 1e-2


def test_no_round_grows_with_the_square_of_the_variables():
    optimizer, roles = Prism([(-5, 5)] * 3000, budget=10**6, seed=1), set()
    while optimizer.nfev < 3300:
        batch = optimizer.ask()
        assert len(batch) < 100
        roles.add(search_of(optimizer).stage.role)
        optimizer.tell(batch, np.square(batch.x[:, :50].sum(axis=1) - 9))
    assert {"axes", "polish"} <= roles


def test_a_sweep_returns_what_came_by_slot_whatever_the_rounds():
    base, targets = np.zeros(700), generator().random(1400)
    sweep, rounds = Sweep(base, targets, 1, more=np.ones((1, 700))), 0
    while not sweep.done:
        x, rounds = sweep.plan(), rounds + 1
        sweep.learn(told_of(evaluated(x, x.sum(axis=1))[1:], range(1, len(x))))
    results, slots = sweep.results()
    assert len(results) == 1401 - rounds < 1400
    assert results.f.tolist() == np.append(targets, 700)[slots].tolist()
    assert results.x[:-1, 0].tolist() == results.f[:-1].tolist()


def test_a_population_learns_a_direction_that_a_diagonal_cannot(monkeypatch):
    def reached():
        f, rng = cigar(110), generator(1)
        distribution = search_distribution.SearchDistribution(np.zeros(110), 0.1, 18)
        for _ in range(1800):
            x = distribution.sample(18, rng)
            distribution.update(x[f(10 * x).argsort()])
        return f(10 * distribution.mean)

    learnt = reached()
    monkeypatch.setattr(search_distribution, "RANK", 0)
    assert learnt < 1e-3 * reached()


@pytest.mark.parametrize(("ripples", "role"), [(0, "polish"), (10, "narrow")])
def test_ripples_go_to_a_population_when_there_is_room_for_only_one_search(ripples, role):
    turn = np.linalg.qr(generator().standard_normal((60, 60)))[0]
    optimizer = Prism([(-5, 5)] * 60, budget=6000, seed=1)
    while optimizer.nfev < 500:
        z = ((batch := optimizer.ask()).x - 1) @ turn
        optimizer.tell(batch, (z**2 * np.linspace(0.01, 1, 60) - ripples * np.cos(6 * z)).sum(1))
    assert search_of(optimizer).stage.role == role


def test_the_concave_flank_of_a_smooth_well_is_not_taken_for_ripples():
    turn = np.linalg.qr(generator().standard_normal((60, 60)))[0]

    def well(x):
        return -np.exp(-np.square((x - 1) @ turn) @ np.linspace(0.1, 1, 60) / 8)

    start = 1 + turn @ generator(1).choice([-1.2, 1.2], 60)
    result = minimize(well, [(-5, 5)] * 60, x0=start, budget=3500, seed=1, vectorized=True)
    assert result.fun < -1 + 1e-8


def test_a_variable_that_lies_near_zero_by_chance_does_not_cut_the_descent_short():
    f, start = cigar(160), generator(1).uniform(1, 3, 160)

    def deadline(first):
        optimizer = Prism([(-5, 5)] * 160, budget=16_000, seed=1)
        optimizer.tell(np.append(first, start[1:]), [-1.0])
        while search_of(optimizer).stage.role != "polish":
            batch = optimizer.ask()
            optimizer.tell(batch, f(batch.x))
        return search_of(optimizer).stage.deadline

    assert deadline(1e-3) == pytest.approx(deadline(1.0), rel=0.05)
