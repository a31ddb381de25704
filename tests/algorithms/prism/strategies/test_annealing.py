"""Budgets are far below what random search, or a local search that learns nothing, would need."""

import collections

import numpy as np
import pytest

from meta_adapters import Binary, Choice, Permutation, Prism, Real, minimize
from meta_adapters.algorithms.prism.strategies.annealing import suits_annealing
from meta_adapters.core.box import Box
from meta_adapters.core.optimizer import driver_of

RNG = np.random.default_rng(0)
TARGET, COSTS, WEIGHTS = RNG.integers(2, size=200), *RNG.integers(1, 100, (2, 60))
TABLE = RNG.random((30, 30))


def solve(variable, function, budget, seed=1, **options):
    """The result, and the points evaluated."""
    seen = []

    def f(p):
        seen.extend(map(tuple, p["x"].tolist()))
        return function(p["x"].astype(int))

    result = minimize(f, {"x": variable}, budget=budget, seed=seed, vectorized=True, **options)
    return result, seen


def wrong_bits(x):
    return (x != TARGET[: x.shape[1]]).sum(axis=1)


def test_a_sum_over_bits_takes_a_few_evaluations_a_bit():
    assert solve(Binary(size=200), wrong_bits, 700)[0].fun == 0


def test_a_few_evaluations_set_more_bits_right_than_single_changes_could():
    assert solve(Binary(size=200), wrong_bits, 30)[0].fun < 80


def test_variables_that_do_not_matter_yet_are_changed_together():
    def leading(x):
        return -(x == np.arange(60) % 4).cumprod(axis=1).sum(axis=1)

    assert solve(Choice(range(4), size=60), leading, 2500)[0].fun == -60


def test_a_trend_is_followed_through_slopes_that_mislead():
    def rugged(x):
        wrong = wrong_bits(x)
        return wrong // 5 * 5 + 4 - wrong % 5

    assert solve(Binary(size=80), rugged, 4000)[0].fun <= 5


def test_heat_leads_out_of_local_optima():
    """Costs of pairs along a hidden path. Without heat, runs end about 12% above the least."""
    rng = np.random.default_rng(1)
    tables, path, least = rng.random((39, 4, 4)), rng.permutation(40), np.zeros(4)
    for table in tables:
        least = (least[:, None] + table).min(axis=0)

    def cost(x):
        return tables[np.arange(39), x[:, path[:-1]], x[:, path[1:]]].sum(axis=1)

    ends = [solve(Choice(range(4), size=40), cost, 6000, seed)[0].fun for seed in range(3)]
    assert np.mean(ends) < 1.08 * least.min()


def test_an_exact_count_is_met_at_the_least_cost_with_hardly_a_repeat():
    count = {"eq": lambda p: p["x"].sum(axis=1) - 10}
    result, seen = solve(Binary(size=60), lambda x: x @ COSTS, 1000, **count)
    assert (result.feasible, result.fun) == (True, np.sort(COSTS)[:10].sum())
    assert len(set(seen)) >= 1000 - 3


def test_a_knapsack_is_filled_as_dynamic_programming_fills_it():
    best = np.zeros(601)
    for weight, value in zip(WEIGHTS, COSTS, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)
    limit = {"ineq": lambda p: p["x"] @ WEIGHTS - 600}
    assert solve(Binary(size=60), lambda x: -x @ COSTS, 2000, **limit)[0].fun == -best[-1]


def test_a_small_space_is_covered_before_its_points_are_repeated():
    values = RNG.random(256)
    options = {"without": "surrogate"}
    _, seen = solve(Binary(size=8), lambda x: values[x @ 2 ** np.arange(8)], 300, **options)
    assert len(set(seen[:265])) == 256


@pytest.mark.parametrize(
    ("model", "function"),
    [
        ("neighbours", lambda x: (TABLE + TABLE.T)[x, np.roll(x, 1, axis=1)].sum(axis=1)),
        ("successors", lambda x: TABLE[x, np.roll(x, 1, axis=1)].sum(axis=1)),
        ("positions", lambda x: TABLE[x, np.arange(14)].sum(axis=1)),
        ("pairs", lambda x: np.triu(TABLE[x[:, :, None], x[:, None]], 1).sum(axis=(1, 2))),
    ],
)
def test_the_model_of_an_order_that_fits_is_kept_and_predicts(model, function):
    prism = Prism({"x": Permutation(14)}, budget=1000, seed=1)
    while prism.nfev < 600:
        batch = prism.ask()
        prism.tell(batch, function(batch.x.astype(int)))
    [moves] = driver_of(prism).search.stage.strategy.neighbourhood.parts
    assert list(moves.models) == [model]
    assert moves.models[model].error < 0.3


@pytest.mark.parametrize("in_flight", [1, 32])
def test_a_tour_of_a_circle_is_found_also_with_late_results(in_flight):
    towns = np.exp(2j * np.pi * RNG.permutation(30) / 30)
    prism, waiting = Prism({"x": Permutation(30)}, budget=2400, seed=1), collections.deque()
    while prism.nfev < 2400:
        waiting.append(prism.ask(4 if in_flight > 1 else None))
        if 4 * len(waiting) >= in_flight:
            tour = towns[(batch := waiting.popleft()).x.astype(int)]
            prism.tell(batch, np.abs(tour - np.roll(tour, 1, axis=1)).sum(axis=1))
    assert prism.best.fun == pytest.approx(60 * np.sin(np.pi / 30))


def test_under_noise_the_recommendation_and_its_value_are_averaged():
    noise = np.random.default_rng(1)
    result, _ = solve(Binary(size=60), lambda x: wrong_bits(x) + noise.normal(0, 3, len(x)), 3000)
    true = wrong_bits(result.recommended.x[None])[0]
    assert true <= 1
    assert abs(result.recommended.fun - true) < 1 < true - result.fun


def test_a_huge_penalty_does_not_hide_noise():
    noise = np.random.default_rng(1)

    def penalised(x):
        return wrong_bits(x) + 1e9 * x[:, 0] + noise.normal(size=len(x))

    result, _ = solve(Binary(size=60), penalised, 1500)
    assert result.recommended.fun > result.fun


def test_round_off_is_not_taken_for_noise():
    noise = np.random.default_rng(1)
    _, seen = solve(Binary(size=60), lambda x: wrong_bits(x) + 1e-12 * noise.random(len(x)), 400)
    assert len(set(seen)) >= 400 - 3


def test_failures_are_avoided():
    def fragile(x):
        return np.where((x[:, :3] != TARGET[:3]).any(axis=1), np.nan, wrong_bits(x))

    assert solve(Binary(size=60), fragile, 800)[0].fun == 0


def test_bits_an_order_and_reals_are_solved_together():
    def f(p):
        disorder = np.abs(p["route"] - np.arange(10)).sum(axis=1)
        return wrong_bits(p["mask"]) + disorder + np.square(p["rate"] - 0.3).sum(axis=1)

    space = {"mask": Binary(size=40), "route": Permutation(10), "rate": Real(-2, 5, size=4)}
    assert minimize(f, space, budget=1500, seed=1, vectorized=True).fun < 1e-10


def test_spaces_that_are_mostly_numbers_are_left_to_other_strategies():
    def box(bits, integers, reals):
        bounds = [(0, 1)] * bits + [(0, 99)] * integers + [(0, 1)] * reals
        return Box(bounds, np.arange(len(bounds)) < bits + integers)

    assert suits_annealing(box(3, 0, 0))
    assert suits_annealing(box(10, 5, 5))
    assert not suits_annealing(box(2, 0, 2))
    assert not suits_annealing(box(6, 30, 10))
