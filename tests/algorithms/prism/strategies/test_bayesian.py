"""The Gaussian process on ranks."""

import numpy as np
import pytest
from prism_helpers import bowl, evaluated, evidence_of, generator, run, told_of
from scipy.stats import norm, rankdata

from meta_adapters import minimize
from meta_adapters.algorithms.prism.strategies.bayesian import BayesianOptimization, lower_bound
from meta_adapters.core.box import Box

SQUARE = Box([(0, 1)] * 2)


def snapped(box, x):
    return box.to_unit(box.repair(box.from_unit(x)))


def surrogate(known, box, workers=None):
    return BayesianOptimization(known, box, evidence_of(workers))


def fitted(function, n=20, box=SQUARE):
    return surrogate(evaluated(snapped(box, generator().random((n, box.dim))), function), box)


def test_it_fits_the_normal_scores_of_the_ranks_with_ties_averaged():
    values = [5, 1e9, 1, 5, np.nan, 2]
    ranks = np.sort(rankdata(np.nan_to_num(values, nan=np.inf)))
    assert fitted(values, 6).scores == pytest.approx(norm.ppf((ranks - 0.5) / 6))


def test_only_the_order_of_the_values_matters():
    plain, warped = fitted(bowl), fitted(lambda x: np.exp(40 * bowl(x)))
    assert np.array_equal(plain.plan(generator()), warped.plan(generator()))


def test_it_finds_the_label_and_ignores_idle_variables():
    box = Box([(0, 5), *[(0, 1)] * 4], categorical=[True, *[False] * 4])

    def objective(x):
        return (np.floor(6 * x[:, 0]) != 4) * 0.2 + np.hypot(x[:, 1] - 0.3, x[:, 2] - 0.8)

    strategy = fitted(objective, 10, box)
    assert run(strategy, 60, objective).f < 0.01
    assert strategy.process.settings[1:3].min() > strategy.process.settings[3:5].max()


def test_a_small_grid_is_searched_without_repeats():
    box = Box([(0, 4)] * 2, integrality=True)
    outcome = run(fitted(bowl, 1, box), 20, bowl)
    x = np.vstack([batch.x for batch in outcome.batches])
    assert len(np.unique(x, axis=0)) == 20
    assert x == pytest.approx(snapped(box, x))


def test_it_explores_where_it_knows_nothing():
    x = generator().uniform(0, 0.2, (15, 2))
    assert surrogate(evaluated(x, np.ones(15)), SQUARE).plan(generator()).max() > 0.7


def test_candidates_sit_on_the_levels_of_a_rounded_variable():
    box = Box([(0, 1)] * 2)
    box.levels = {0: np.array([0.35, 0.4, 0.5])}
    column = np.append(
        unchosen(box, [[0.5, 0.5]])[:, 0], fitted(bowl, box=box).spare(50, generator())[:, 0]
    )
    assert set(column[column < 0.6]) == {0.35, 0.4, 0.5}
    assert len(set(column[(column > 0.6) & (column < 0.7)])) > 5


def test_it_keeps_the_best_points_and_the_latest_however_bad():
    strategy, rng = fitted(np.arange(200.0), 200), generator(1)
    for first in (1000, 1030):
        strategy.learn(told_of(evaluated(rng.random((30, 2)), first + np.arange(30.0))), rng)
    expected = [*range(80), *range(1020, 1060)]
    assert strategy.known.f.tolist() == expected


def test_the_estimate_is_not_fooled_by_one_lucky_value():
    x = np.vstack([generator().random((60, 2)), [[0.1, 0.9]] * 4])
    f = bowl(x)
    f[-1] = -1
    assert bowl(surrogate(evaluated(x, f), SQUARE).estimate().point.x) < 0.03


def test_the_estimate_is_feasible_if_any_point_is():
    x = generator().random((30, 2))
    g = np.where(np.arange(30) == bowl(x).argmax(), 0, bowl(x))
    assert surrogate(evaluated(x, bowl, g), SQUARE).estimate().point.cv == 0


def test_spares_differ_and_are_better_than_chance():
    spares = fitted(bowl, 40).spare(40, generator())
    assert len(np.unique(spares, axis=0)) == 40
    assert np.median(bowl(spares)) < 0.03


def unchosen(box, x, n=4000):
    strategy = surrogate(evaluated(x, np.arange(float(len(x)))), box)
    return strategy._candidates(strategy.known.x, n, generator())


def test_candidates_change_few_or_many_variables_by_steps_of_every_size():
    steps = np.abs(unchosen(Box([(0, 1)] * 6), [[0.5] * 6]) - 0.5)
    counts = np.bincount((steps > 0).sum(axis=1), minlength=7) / len(steps)
    assert counts == pytest.approx(np.array([0, 2, 1, 1, 1, 1, 1]) / 7, abs=0.03)
    shares = np.histogram(steps[steps > 0], [0, 0.02, 0.06, 0.2, 0.5])[0] / (steps > 0).sum()
    assert shares.min() > 0.15


def test_candidates_come_mostly_from_the_best_points():
    x = generator().random((20, 8))
    inherited = (unchosen(Box([(0, 1)] * 8), x)[:, None] == x).any(axis=2).sum(axis=0)
    assert inherited[0] > 0.4 * inherited.sum()
    assert inherited.min() > 0


def test_a_changed_integer_moves_by_whole_steps_and_a_label_anywhere():
    box = Box([(0, 2), (0, 40)], [True, True], [False, True])
    values = box.from_unit(unchosen(box, [[0.5, 0.5]])).round()
    assert (values[:, 0] != 1).mean() > 0.37
    assert np.median(np.abs(values[values[:, 1] != 20, 1] - 20)) == pytest.approx(10, abs=1)


def test_an_integer_with_many_values_gets_short_moves_too():
    box = Box([(0, 200)], integrality=True)
    assert (np.abs(box.from_unit(unchosen(box, [[0.5]])) - 100) < 10).mean() > 0.25


def test_a_changed_integer_moves_by_about_one_step_at_least():
    box = Box([(0, 1)], integrality=True)
    # Three tenths are drawn anew, and of the rest 31% step half a deviation up.
    assert (unchosen(box, [[0.25]], 20_000) > 0.5).mean() == pytest.approx(0.366, abs=0.01)


def test_a_variable_that_is_switched_on_is_drawn_anew_or_takes_its_best_value():
    box = Box([(0, 1), (0, 1)], categorical=[True, False])
    box.switches = {1: (0, (0,))}
    assert np.median(unchosen(box, [[0.25, 0.9]])[:, 1]) == pytest.approx(0.5, abs=0.05)
    values = unchosen(box, [[0.25, 0.9]] * 500 + [[0.75, 0.2], [0.75, 0.7]])[:, 1]
    assert (values == 0.2).mean() == pytest.approx(0.6, abs=0.05)


def test_a_point_is_chosen_by_the_lowest_confidence_bound():
    x = np.append(np.linspace(0, 0.3, 20), np.linspace(0.5, 1, 30))[:, None]
    strategy = surrogate(evaluated(x, lambda x: np.abs(x[:, 0] - 0.36)), Box([(0, 1)]))
    grid = np.linspace(0, 1, 2001)[:, None]
    expected = grid[lower_bound(strategy.process, grid, 3.3).argmin()]
    assert strategy.plan(generator())[0] == pytest.approx(expected, abs=0.005)


def test_an_optimum_in_a_corner_is_hit_exactly_within_twenty_points():
    def tilt(x):
        return x @ [1, -2, 1, 3, -1, 2]

    ends = [run(fitted(tilt, 3, Box([(0, 1)] * 6)), 17, tilt, seed=seed).f for seed in range(5)]
    assert np.median(ends) == -3


@pytest.mark.parametrize(("workers", "answered", "n_pending"), [(3, 0, 2), (1, 0, 0), (3, 3, 0)])
def test_plans_count_as_in_flight_while_results_answer_plans(workers, answered, n_pending):
    strategy, rng = (
        surrogate(evaluated(generator().random((9, 2)), bowl), SQUARE, workers),
        generator(),
    )
    x = np.vstack([*(strategy.plan(rng) for _ in range(3)), [[0.123, 0.456]]])
    assert np.linalg.norm(x[0] - x[1:3], axis=1).min() > 0.05
    strategy.learn(told_of(evaluated(x[answered], bowl)), rng)
    assert strategy.pending.tolist() == x[[2, 1]][:n_pending].tolist()


@pytest.mark.parametrize(("count", "is_toured"), [(20, True), (21, False)])
def test_each_value_of_a_parent_is_tried_once_unless_there_are_many(count, is_toured):
    box = Box([(1, count), (0, 1)], integrality=[True, False])
    box.switches = {1: (0, (0,))}
    strategy = fitted(bowl, 1, box)
    run(strategy, count - 1, bowl)
    assert strategy.bandit.pulls.all() == is_toured


@pytest.mark.parametrize("seed", [1, 2])
def test_a_short_mixed_run_ends_on_the_constraints_edge(seed):
    result = minimize(
        lambda x: x[0] + x[1] + (x[2] - 3) ** 2,
        [(0.1, 10), (0.1, 10), (0, 6)],
        ineq=lambda x: 4 - x[0] * x[1],
        integrality=[False, False, True],
        budget=150,
        seed=seed,
    )
    assert result.feasible
    assert result.fun == pytest.approx(4, abs=1e-4)
