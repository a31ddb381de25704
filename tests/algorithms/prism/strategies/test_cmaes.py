"""A run of CMA-ES, and the quadratic regression that guides it."""

import numpy as np
import pytest
from prism_helpers import (
    DIM,
    OPTIMUM,
    START,
    bowl,
    ellipsoid,
    evaluated,
    evidence_of,
    failing,
    generator,
    jittered,
    run,
    told_of,
)

from meta_adapters.algorithms.prism.models.regression import QuadraticRegression, n_coefficients
from meta_adapters.algorithms.prism.models.search_distribution import SearchDistribution
from meta_adapters.algorithms.prism.strategies.cmaes import (
    CMAES,
)
from meta_adapters.core.ranking import Rank

WHITENING = generator(1).normal(size=(DIM, DIM)) + 3 * np.eye(DIM)


def mild(x):
    return ellipsoid(x, 1)


def taught(function, *sizes):
    guide, rng = QuadraticRegression(DIM), generator()
    for size in sizes:
        guide.learn(evaluated(rng.random((size, DIM)), function), START, WHITENING)
    return guide


def misfit(guide, function):
    x = generator(9).random((50, DIM))
    return np.std(guide.predict(x) - function(x)) / np.std(function(x))


def test_the_number_of_a_quadratics_coefficients():
    assert [n_coefficients(dim) for dim in (1, 2, 10)] == [3, 6, 66]


def test_the_guide_recovers_a_quadratic_and_its_optimum():
    guide = taught(lambda x: 1e3 + mild(x), 30)
    assert misfit(guide, mild) < 1e-6
    assert guide.optimum(np.full(DIM, 0.5), WHITENING) == pytest.approx(OPTIMUM, abs=1e-6)


def test_the_guides_optimum_stays_within_reach():
    move = taught(bowl, 30).optimum(START, 0.1 * np.eye(DIM)) - START
    assert move == pytest.approx(0.1 * (OPTIMUM - START) / np.sqrt(bowl(START)), abs=1e-4)


def test_with_few_points_the_guide_has_no_cross_terms_and_with_fewer_no_model():
    def aligned(x):
        return np.square((x - OPTIMUM) @ WHITENING) @ np.arange(1, 6)

    assert misfit(taught(aligned, 16), aligned) < 1e-6
    assert not len(taught(aligned, 10).hessian)


def test_the_guide_forgets_old_points():
    guide = taught(bowl, 30)
    for seed in range(5):
        guide.learn(evaluated(generator(seed).random((10, DIM)), mild), START, WHITENING)
    assert misfit(guide, mild) < 1e-6


def test_far_worse_values_hardly_bend_the_guide():
    assert misfit(taught(lambda x: mild(x) + 1e5 * (x[:, 0] < 0.1), 42), mild) < 0.01


@pytest.mark.parametrize(
    ("order", "tau"), [([0, 1, 2, 3], 1), ([3, 2, 1, 0], -1), ([1, 0, 2, 3], 2 / 3)]
)
def test_trust_moves_toward_kendalls_tau(order, tau):
    guide = taught(bowl, 30)
    assert guide.trust == 0
    guide.trust = 0.5
    x = OPTIMUM - 0.05 * np.arange(4)[:, None]
    guide.learn(evaluated(x, np.array(order, float)), START, WHITENING)
    assert guide.trust == pytest.approx(0.6 * 0.5 + 0.4 * tau)


def covariance(guided=False, rival=None, size=8, start=START, **known):
    return CMAES(SearchDistribution(start, 0.2, size), evidence_of(**known), guided, rival)


def test_it_learns_the_ellipsoids_shape():
    strategy = covariance()
    assert run(strategy, 1700, ellipsoid).f < 1e-9
    scales = strategy.gaussian.scales
    assert scales.max() / scales.min() == pytest.approx(1000, rel=0.7)


def test_it_converges_with_a_diagonal_covariance():
    strategy = covariance(size=19, start=np.full(150, 0.15))
    assert run(strategy, 12_000, lambda x: ((x - 0.6) ** 2).sum(axis=1)).f < 1e-5


@pytest.mark.parametrize("workers", [1, 8])
def test_the_guide_saves_most_evaluations_on_a_smooth_function(workers):
    def smooth(x):
        return ellipsoid(x, 4) ** 0.8

    guided = run(covariance(True, workers=workers), 600, smooth).cost(1e-7)
    assert guided < run(covariance(), 1500, smooth).cost(1e-7) / 2


def test_a_trusted_guides_optimum_is_proposed_once():
    strategy = covariance(True)
    assert run(strategy, 80, mild).f < 1e-12
    first, second = (strategy.plan(generator()) for _ in range(2))
    assert (first != second).any(axis=1).tolist() == [True] + [False] * 7


def test_a_guide_that_ranks_at_random_is_not_followed():
    plain, guided = covariance(size=30), covariance(True, size=30)
    for strategy in (plain, guided):
        run(strategy, 300, jittered(lambda x: np.ones(len(x)), 1))
    assert np.array_equal(plain.gaussian.mean, guided.gaussian.mean)


def test_a_generation_waits_for_all_its_results():
    strategy, whole, rng = covariance(), covariance(), generator()
    points = evaluated(strategy.plan(rng), bowl)
    strategy.learn(told_of(points[:5]), rng)
    assert (len(strategy.plan(rng)), strategy.gaussian.generation) == (3, 0)
    assert sum(map(len, strategy.held())) == 5
    strategy.learn(told_of(points[5:]), rng)
    whole.learn(told_of(points), rng)
    assert np.array_equal(strategy.gaussian.cov, whole.gaussian.cov)
    assert len(strategy.plan(rng)) == 8


def test_of_too_many_results_the_best_and_the_worst_count():
    strategy, expected, rng = covariance(), SearchDistribution(START, 0.2, 8), generator()
    points = evaluated(strategy.spare(20, rng), bowl)
    expected.update(points.top(20).x[[0, 1, 2, 3, 16, 17, 18, 19]])
    strategy.learn(told_of(points), rng)
    assert np.array_equal(strategy.gaussian.cov, expected.cov)


@pytest.mark.parametrize(
    ("are_random", "n_failed", "replaced"), [(True, 3, True), (False, 3, False), (True, 6, False)]
)
def test_a_few_random_failures_are_replaced_and_others_rank_last(are_random, n_failed, replaced):
    strategy, rng = covariance(), generator()
    strategy.evidence.failures.retried, strategy.evidence.failures.recovered = 9, 9 * are_random
    x = strategy.plan(rng)
    strategy.learn(told_of(evaluated(x, np.where(np.arange(8) < n_failed, np.nan, bowl(x)))), rng)
    assert len(strategy.plan(rng)) == (n_failed if replaced else 8)


def test_it_ends_on_a_plateau_and_at_the_last_digit():
    assert 5 * 8 <= run(covariance(), 1000, lambda x: np.ones(len(x))).spent <= 20 * 8
    outcome = run(covariance(), 3000, lambda x: 1 + bowl(x))
    assert outcome.spent < outcome.cost(1 + 1e-13) + 400 < np.inf


def test_it_ends_when_values_wander_without_gain():
    outcome = run(covariance(size=30), 30 * 400, jittered(lambda x: np.ones(len(x)), 0.1))
    assert 50 < len(outcome.batches) < 200


def test_it_ends_early_only_behind_a_rival():
    alone, behind, ahead = (
        run(covariance(rival=rival), 3000, lambda x: 1 + bowl(x))
        for rival in (None, Rank(0, 0.9), Rank(0, 1.1))
    )
    assert behind.spent < alone.spent / 2
    assert behind.f < 1.003
    assert ahead.spent == alone.spent


def test_without_noise_there_is_no_estimate():
    strategy = covariance()
    run(strategy, 100, bowl)
    assert (strategy.estimate(), strategy.gaussian.size) == (None, 8)


def test_under_noise_the_population_grows_and_the_estimate_beats_the_luckiest_point():
    errors = []
    for seed in range(3):
        strategy = covariance(noise=(0, 0.02), random=True)
        outcome = run(strategy, 3000, jittered(bowl, absolute=0.02, seed=seed), seed=seed)
        estimate = strategy.estimate().point
        errors.append([bowl(estimate.x[0]), bowl(outcome.best.x[0])])
        assert 30 < strategy.gaussian.size <= 200
        assert outcome.f < 0 < estimate.f[0] < 0.06
        assert strategy.held()[-1] is estimate
    averaged, luckiest = np.median(errors, axis=0)
    assert averaged < min(1.5e-3, luckiest / 4)


def test_the_population_does_not_grow_while_the_signal_is_clear():
    strategy = covariance(noise=(0, 1e-9), random=True)
    run(strategy, 200, jittered(bowl, absolute=1e-9))
    assert strategy.gaussian.size == 8
    assert strategy.estimate().point.x[0] == pytest.approx(strategy.gaussian.mean, abs=0.02)


def test_under_constraints_the_estimate_is_a_feasible_point_that_was_evaluated():
    strategy = covariance(noise=(0, 0.01), random=True, constraints=1)
    outcome = run(strategy, 500, jittered(bowl, absolute=0.01), lambda x: x[:, 0] - 0.4)
    (x,) = strategy.estimate().point.x
    assert x[0] <= 0.4
    assert bowl(x) < 0.1
    assert any((batch.x == x).all(axis=1).any() for batch in outcome.batches)


@pytest.mark.parametrize("workers", [1, 8])
def test_generations_on_the_model_grow_with_the_trust(workers):
    def generations(trust):
        strategy, rng = covariance(True, size=30, workers=workers), generator()
        strategy.guide.trust = trust  # A first generation has no predictions to change it by.
        strategy.learn(told_of(evaluated(strategy.plan(rng), mild)), rng)
        return strategy.gaussian.generation

    counts = [generations(trust) for trust in (-1, 0.3, 0.7, 1)]
    assert counts[:2] == [1, 1]
    # With workers, results from before the model's moves make no generation of their own.
    assert 1 < counts[2] < counts[3] == 6 + (workers == 1)


def test_the_estimate_averages_the_means_while_the_values_are_level_and_no_longer():
    strategy, rng, means = covariance(noise=(0, 1e-3), random=True, start=OPTIMUM), generator(), []
    strategy.gaussian.sigma = 0.01

    def generation(level):
        strategy.learn(told_of(evaluated(strategy.plan(rng), level + np.arange(-3.5, 4))), rng)
        means.append(strategy.gaussian.mean)
        return strategy.estimate().point

    assert generation(5).x[0] == pytest.approx(means[0])
    weights = [0.9, 1]
    estimate = generation(6)
    assert estimate.x[0] == pytest.approx(np.average(means, axis=0, weights=weights))
    assert estimate.f[0] == pytest.approx(np.average([5, 6], weights=weights))
    estimate = generation(2)
    assert (estimate.x[0], estimate.f[0]) == (pytest.approx(means[2]), pytest.approx(2))


def test_when_the_signal_fades_the_population_and_the_step_grow_together():
    def generation(noise, fall=0.0):
        strategy, rng = covariance(noise=(0, noise), random=True, size=20), generator()
        for count in range(6):
            x = strategy.spare(20, rng)
            strategy.learn(told_of(evaluated(x, np.linspace(-1.7, 1.7, 20) - fall * count)), rng)
        return np.array([strategy.gaussian.size, strategy.gaussian.sigma])

    assert generation(1) / generation(0.3) == pytest.approx(1.1, abs=0.051)
    assert generation(1)[1] > generation(0.3)[1]
    assert generation(1, fall=0.1)[0] == 20 < generation(1, fall=0.03)[0]


def test_slow_but_steady_gains_do_not_end_it():
    strategy, rng = covariance(size=30), generator()
    for generation in range(150):
        f = rng.random(30) - 0.01 * generation
        strategy.learn(told_of(evaluated(strategy.plan(rng), f)), rng)
        assert not strategy.done


@pytest.mark.parametrize("believed", [1e-3, 10])
def test_one_repeat_in_each_generation_keeps_track_of_the_noise(believed):
    strategy, rng, levels = covariance(noise=(0, believed), random=True, size=200), generator(), []
    function = jittered(bowl, absolute=0.1)
    for _ in range(120):
        x = strategy.plan(rng)
        assert (np.abs(np.diff(x, axis=0)).max(axis=1) < 1e-13).sum() == 1
        strategy.gaussian.sigma = 0.1
        strategy.learn(told_of(evaluated(x, function)), rng)
        levels.append(strategy.estimate().noise)
    assert np.exp(np.log(levels[20:]).mean()) == pytest.approx(0.1, rel=0.25)
    assert np.log(levels[20:]).std() < 0.6


def test_a_generation_with_a_failure_does_not_use_the_model():
    strategy, rng = covariance(True, size=30), generator()
    strategy.guide.trust = 1
    strategy.learn(told_of(evaluated(strategy.plan(rng), failing(mild, 0.2))), rng)
    assert strategy.gaussian.generation == 1


@pytest.mark.parametrize(("size", "generations"), [(5, 15), (10, 10), (60, 5)])
def test_a_plateau_ends_it_sooner_the_larger_the_population(size, generations):
    assert len(run(covariance(size=size), 1000, lambda x: np.ones(len(x))).batches) == generations


def generations_with(values, rival=None):
    """The length of a run in which every generation of fifty has these values."""
    strategy, rng = covariance(rival=rival, size=50, start=OPTIMUM), generator()
    strategy.gaussian.sigma, count = 0.01, 0
    while not strategy.done:
        strategy.learn(told_of(evaluated(strategy.plan(rng), np.repeat(values, [1, 49]))), rng)
        count += 1
    return count


@pytest.mark.parametrize(
    ("spread", "rival", "generations"),
    [(0.8e-14, None, 6), (1.3e-14, None, 87), (0.029, Rank(0, 0), 6), (0.031, Rank(0, 0), 87)],
)
def test_a_spread_of_round_off_or_small_beside_a_rivals_lead_ends_it_early(
    spread, rival, generations
):
    assert generations_with([1, 1 + spread], rival) == generations


@pytest.mark.parametrize(("trust", "proposes"), [(0.3, False), (0.31, True)])
def test_the_guides_optimum_is_proposed_above_a_trust_of_three_tenths(trust, proposes):
    strategy, rng = covariance(True, size=30), generator()
    strategy.guide.trust = trust
    strategy.learn(told_of(evaluated(strategy.plan(rng), bowl)), rng)
    assert (bowl(strategy.plan(rng)[0]) < 1e-8) == proposes


@pytest.mark.parametrize(("size", "grown"), [(8, 9), (190, 200), (250, 250)])
def test_a_population_under_noise_grows_to_two_hundred(size, grown):
    strategy, rng = covariance(noise=(0, 1), random=True, size=size), generator()
    for _ in range(6):
        assert strategy.gaussian.size == size
        strategy.learn(told_of(evaluated(strategy.spare(size, rng), np.ones(size))), rng)
    assert strategy.gaussian.size == grown


@pytest.mark.parametrize(("n_good", "has_estimate"), [(2, False), (3, True)])
def test_an_estimate_needs_three_good_points(n_good, has_estimate):
    strategy, rng = covariance(noise=(0, 1), random=True), generator()
    f = np.where(np.arange(8) < n_good, 1.0, np.nan)
    strategy.learn(told_of(evaluated(strategy.plan(rng), f)), rng)
    assert (strategy.estimate() is not None) == has_estimate


@pytest.mark.parametrize(
    ("spread", "fall", "size"), [(1.49, 0.059, 9), (1.51, 0, 8), (1.49, 0.061, 8)]
)
def test_the_signal_has_faded_when_spread_and_trend_are_small_beside_the_noise(spread, fall, size):
    strategy, rng = covariance(noise=(0, 1), random=True), generator()
    for count in range(6):
        f = np.resize([2**0.5, 0, 0, -(2**0.5)], 8) * spread - fall * count
        strategy.learn(told_of(evaluated(strategy.spare(8, rng), f)), rng)
    assert strategy.gaussian.size == size


def test_a_repeat_moves_the_noise_a_quarter_of_the_way_on_a_logarithmic_scale():
    strategy, rng = covariance(noise=(0, 1), random=True), generator()
    strategy.learn(told_of(evaluated(strategy.plan(rng), [0] * 7 + [16 / 1.33])), rng)
    assert strategy.estimate().noise == pytest.approx(2)


@pytest.mark.parametrize(("n", "has_model"), [(13, False), (14, True)])
def test_the_guide_needs_a_fifth_more_points_than_coefficients(n, has_model):
    assert bool(len(taught(mild, n).hessian)) == has_model
    assert (misfit(taught(mild, n + 12), mild) < 1e-5) == has_model


def test_the_guide_remembers_two_points_a_coefficient():
    assert len(taught(mild, *[10] * 7).f) == 42


def test_the_guides_optimum_is_proposed_within_twice_the_typical_step():
    strategy, rng = covariance(True, size=30), generator()
    gaussian = strategy.gaussian
    strategy.guide.trust, gaussian.sigma = 0.35, 1e-3
    strategy.learn(told_of(evaluated(strategy.plan(rng), bowl)), rng)
    step = (strategy.plan(rng)[0] - gaussian.mean) @ gaussian.axes / gaussian.scales
    assert np.linalg.norm(step) / gaussian.sigma == pytest.approx(2 * np.sqrt(5), rel=0.02)
