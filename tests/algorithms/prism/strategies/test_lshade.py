"""Differential evolution: L-SHADE's trials, selection and adaptation, and the ε tolerance."""

import itertools

import numpy as np
import pytest
from prism_helpers import ALL_FREE, bowl, evaluated, generator, rastrigin, run, told_of
from scipy.stats import cauchy, kstest

from meta_adapters.algorithms.prism.strategies.lshade import LSHADE


def started(x, f, g=None, allowance=10**6, categorical=False):
    x = np.array(x, float)
    strategy = LSHADE(len(x), allowance, np.full(x.shape[1], categorical))
    strategy.learn(told_of(evaluated(x, f, g)), generator())
    return strategy


def staged(size=6, dim=3, g=None, **settings):
    """Members near the centre, valued 10, 11, ..."""
    return started(
        generator().uniform(0.4, 0.6, (size, dim)), 10.0 + np.arange(size), g, **settings
    )


def answered(strategy, f, g=None, slots=None, seed=0):
    rng = generator(seed)
    x = strategy.plan(rng)
    x = x if slots is None else x[slots]
    strategy.learn(told_of(evaluated(x, np.array(f, float), g), slots), rng)
    return x


def test_it_solves_rastrigin_under_a_constraint():
    outcome = run(LSHADE(40, 10_000, ~ALL_FREE), 10_000, rastrigin, lambda x: 0.6 - x[:, 0])
    assert (outcome.best.cv, outcome.f) == (0, pytest.approx(0, abs=1e-8))


def test_the_first_points_fill_the_cube():
    strategy = LSHADE(10, 100, ~ALL_FREE)
    assert (range(10) == np.sort((10 * strategy.plan(generator())).astype(int), axis=0).T).all()
    assert (np.ptp(strategy.spare(100, generator()), axis=0) > 0.9).all()
    assert strategy.held() == []


def test_a_trial_is_current_to_pbest_with_the_archive():
    strategy, rng, elites, subtracted = staged(size=10), generator(), set(), set()
    strategy.archive = generator(5).uniform(0.4, 0.6, (2, 3))
    x = strategy.members.x
    pool = np.vstack([x, strategy.archive])
    choices = np.array(list(itertools.product(range(3), range(10), range(12))))
    pulls = x[choices[:, 0]] + x[choices[:, 1]] - pool[choices[:, 2]]
    for _ in range(20):
        for member, trial in enumerate(strategy.plan(rng)):
            crossed = trial != x[member]
            mutants = x[member] + strategy.settings[member, 0] * (pulls - x[member])
            fits = np.abs(mutants - trial)[:, crossed].max(axis=1, initial=0) < 1e-12
            fits &= choices[:, 1] != member
            assert fits.any()
            if len(set(choices[fits, 0])) == 1:
                elites.add(choices[fits, 0][0])
            if len(set(choices[fits, 2])) == 1:
                subtracted.add(choices[fits, 2][0])
    assert elites == {0, 1, 2}
    assert subtracted == set(range(12))


def test_scales_are_cauchy_and_rates_normal_around_the_memory():
    strategy = staged(size=3000, dim=20)
    strategy.memory[:] = 0.3, 0.7
    crossed = strategy.plan(generator()) != strategy.members.x
    scale, rate = strategy.settings.T
    law = cauchy(0.3, 0.1)
    assert (scale.min() > 0, scale.max()) == (True, 1)
    assert (scale == 1).mean() == pytest.approx(law.sf(1) / law.sf(0), abs=0.015)
    shares = (law.cdf(scale[scale < 1]) - law.cdf(0)) / (law.cdf(1) - law.cdf(0))
    assert kstest(shares, "uniform").pvalue > 0.001
    assert (rate.mean(), rate.std(), rate.max()) == pytest.approx((0.7, 0.1, 1), abs=0.006)
    assert crossed.mean() == pytest.approx(0.7, abs=0.01)
    assert np.corrcoef(rate, crossed.mean(axis=1))[0, 1] > 0.5


def test_every_cell_of_the_memory_is_drawn_from():
    strategy = staged(size=600)
    for cell in range(6):
        strategy.memory[:, 1] = np.arange(6) == cell
        strategy.plan(generator(cell))
        assert (strategy.settings[:, 1] > 0.5).mean() == pytest.approx(1 / 6, abs=0.05)


def test_one_variable_is_always_crossed():
    strategy = staged(size=200)
    strategy.memory[:, 1] = -1
    crossed = strategy.plan(generator()) != strategy.members.x
    assert (crossed.sum(axis=1).max(), crossed.sum() > 195) == (1, True)
    assert crossed.sum(axis=0).min() > 40


def test_a_coordinate_that_leaves_the_cube_goes_halfway_to_the_side():
    strategy = started(generator().choice([0.02, 0.96], (200, 4)), np.arange(200.0))
    x, own = strategy.plan(generator()), strategy.members.x
    assert ((x >= 0) & (x <= 1)).all()
    assert min((x[own == 0.02] == 0.01).sum(), (x[own == 0.96] == 0.98).sum()) > 5


def test_labels_are_inherited_or_now_and_then_drawn_anew():
    x = np.repeat([[0.1] * 3, [0.9] * 3], [300, 700], axis=0)
    strategy = started(x, np.arange(1000.0), categorical=True)
    strategy.memory[:, 1] = 2
    trials = strategy.plan(generator())
    assert 0.03 < (~np.isin(trials, [0.1, 0.9])).mean() < 0.2
    assert 0.5 < (trials == 0.1).mean() < 0.7


def test_a_trial_replaces_its_member_unless_worse_and_the_beaten_are_archived():
    strategy = staged()
    before = strategy.members.x.copy()
    x = answered(strategy, [9, 11, 13, np.nan, 1, 99])
    assert strategy.members.f.tolist() == [9, 11, 12, 13, 1, 15]
    assert np.array_equal(strategy.members.x[[0, 1, 4]], x[[0, 1, 4]])
    assert np.array_equal(strategy.archive, before[[0, 4]])
    assert strategy.held() == [strategy.members]


def test_the_memory_takes_the_lehmer_means_weighted_by_gain():
    strategy, rng = staged(), generator()
    x = strategy.plan(rng)
    strategy.settings[[1, 4]] = [0.2, 0.9], [0.8, 0.3]
    strategy.learn(told_of(evaluated(x[[1, 2, 4]], [10.0, 12, 11]), [1, 2, 4]), rng)
    # Gains 1 and 3: F = (0.04 + 3·0.64)/(0.2 + 3·0.8) and CR = (0.81 + 3·0.09)/(0.9 + 3·0.3).
    assert strategy.memory[0] == pytest.approx([1.96 / 2.6, 0.6])
    assert (strategy.memory[1:] == 0.5).all()


def test_cells_are_overwritten_in_turn_and_only_after_a_success():
    strategy = staged()
    for turn in range(8):
        before = strategy.memory.copy()
        answered(strategy, [99] * 6)
        answered(strategy, [-turn, 99, 99, 99, 99, 99], seed=turn)
        assert np.flatnonzero((strategy.memory != before).any(axis=1)).tolist() == [turn % 6]
        assert strategy.memory[turn % 6] == pytest.approx(strategy.settings[0])


def test_beating_a_failed_member_gives_equal_weights():
    strategy = started(generator().random((6, 3)), [1, 2, 3, 4, 5, np.nan])
    answered(strategy, [0, 9, 9, 9, 9, 9])
    won = strategy.settings[[0, 5]]
    assert strategy.memory[0] == pytest.approx((won**2).sum(axis=0) / won.sum(axis=0))


def test_the_population_shrinks_linearly_to_its_best_and_ends_with_its_allowance():
    strategy, spent = staged(size=46, allowance=800), 46
    while not strategy.done:
        f = strategy.members.f - 1
        spent += len(answered(strategy, f))
        size = len(strategy.members)
        assert size == pytest.approx(46 - 40 * min(1, spent / 800), abs=0.51)
        assert strategy.members.f.tolist() == f[:size].tolist()
        assert size <= len(strategy.archive) <= 3 * size
    assert 800 <= spent < 810


def test_a_level_population_ends_the_run():
    for spread, done in [(1e-15, True), (1e-10, False)]:
        strategy = staged()
        answered(strategy, 1 + spread * np.arange(6))
        assert strategy.done == done


@pytest.mark.parametrize(
    ("spent", "violation", "wins"), [(0, 1.5, True), (0, 2.5, False), (200, 1.5, False),
                                     (200, 0.01, True), (600, 1e-9, False)],
)  # fmt: skip
def test_a_violation_is_tolerated_less_and_less(spent, violation, wins):
    strategy = staged(size=10, g=np.arange(10.0)[:, None], allowance=1000)
    strategy.spent += spent
    answered(strategy, [0], [[violation]], slots=[0])
    assert (strategy.members.f[0] == 0) == wins
    assert strategy.members.cv[0] == wins * violation


def test_other_points_replace_the_nearest_member_that_they_beat():
    strategy = started(np.linspace(0, 1, 6)[:, None], np.arange(1.0, 7))
    extras = evaluated([[0.41], [0.38], [0.05], [0.95]], [2.5, 2.2, 1.5, 0])
    strategy.learn(told_of(extras, []), generator())
    assert strategy.members.f.tolist() == [1, 2, 2.2, 4, 5, 0]


def test_spares_are_trials_and_change_nothing():
    strategy = LSHADE(20, 10_000, ~ALL_FREE)
    run(strategy, 600, bowl)
    settings = strategy.settings.copy()
    assert np.median(bowl(strategy.spare(50, generator()))) < 0.01
    assert np.array_equal(strategy.settings, settings)


def test_the_archive_holds_two_points_a_member():
    strategy, sizes = staged(), []
    for _ in range(4):
        answered(strategy, strategy.members.f - 1)
        sizes.append(len(strategy.archive))
    assert sizes == [6, 12, 12, 12]


@pytest.mark.parametrize(("violation", "wins"), [(0.0624, True), (0.0626, False)])
def test_halfway_to_its_end_the_tolerance_is_a_thirty_second_of_the_first(violation, wins):
    strategy = staged(size=10, g=np.arange(10.0)[:, None], allowance=1000)
    strategy.spent = 199
    answered(strategy, [0], [[violation]], slots=[0])
    assert (strategy.members.f[0] == 0) == wins


@pytest.mark.parametrize(("spread", "done"), [(0.9e-13, True), (1.1e-13, False)])
def test_a_population_is_level_within_thirteen_digits(spread, done):
    strategy = staged()
    answered(strategy, 1 + np.linspace(0, spread, 6))
    assert strategy.done == done


def test_a_small_population_still_has_two_elites():
    strategy = started([[0.1], [0.3], [0.5], [0.7], [0.9]], np.arange(5.0), categorical=True)
    labels = strategy.spare(5000, generator())
    # Of seven tenths inherited, half come from an elite and half from any other member.
    shares = (labels == [0.1, 0.3, 0.5, 0.7, 0.9]).mean(axis=0)
    assert shares == pytest.approx([0.245, 0.245, 0.07, 0.07, 0.07], abs=0.02)
