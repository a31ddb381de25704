"""The search along all axes at once."""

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
    printed,
    rastrigin,
    run,
)

from meta_adapters.algorithms.prism.strategies.coordinate_search import (
    CoordinateSearch,
    next_positions,
)


def searched(function, budget=1000, left=1000, start=START, seed=1, **known):
    axes = CoordinateSearch(evaluated(start, function), left, evidence_of(**known))
    return run(axes, budget, function, seed=seed), axes


def moves(t, v, n=1):
    t = np.array(t, float)[:, None]
    v = v(t) if callable(v) else np.array(v, float)[:, None]
    return next_positions(t, v, 1e-12, n, generator()).ravel()


@pytest.mark.parametrize("seed", range(3))
def test_it_solves_a_separable_multimodal_function(seed):
    assert searched(rastrigin, 400, seed=seed)[0].f < 1e-9


def test_a_quadratic_takes_four_moves_on_each_axis():
    outcome, axes = searched(bowl)
    assert outcome.cost(1e-20) <= 5 * (DIM + 1)
    assert axes.done
    assert axes.base == pytest.approx(OPTIMUM)
    assert axes.base_f == pytest.approx(0, abs=1e-15)


def test_a_slope_is_followed_to_its_bound_before_the_other_is_tried():
    outcome = searched(lambda x: x @ [1, -2, 3, -4, 5], start=np.array([0.2, 0.2, 0.8, 0.8, 0.4]))[
        0
    ]
    assert outcome.batches[1].x.diagonal().tolist() == [0, 1, 0, 1, 0]
    assert outcome.batches[2].x.diagonal().tolist() == [1, 0, 1, 0, 1]
    assert outcome.batches[2].f[-1] == -6


def test_the_first_moves_lead_inward_one_variable_at_a_time_and_then_together():
    start = np.array([0, 1, 0.1, 0.9, 0.3])
    steps = searched(bowl, 1, start=start)[0].batches[0].x - start
    assert np.array_equal(np.sign(steps[:DIM]), np.diag([1, -1, 1, -1, 1]))
    assert steps[DIM] == pytest.approx(steps[:DIM].sum(axis=0))


@pytest.mark.parametrize("function", [ellipsoid, lambda x: np.ones(len(x))])
def test_it_gives_up_after_one_round_on_interacting_variables_or_a_plateau(function):
    outcome, axes = searched(function)
    assert (outcome.spent, axes.separable) == (DIM + 1, False)


def test_it_gives_up_when_variables_interact_later():
    outcome, axes = searched(lambda x: (x[:, 0] > 0.5) * (x[:, 3] > 0.5) - x.sum(axis=1))
    assert outcome.spent == 3 * (DIM + 1)
    assert not axes.separable


def test_a_failure_ends_it():
    axes = CoordinateSearch(evaluated(START, bowl), 1000, evidence_of())
    assert run(axes, 100, failing(bowl, 0.5)).spent == DIM + 1


def test_more_budget_buys_more_fruitless_moves_on_each_axis():
    short, long = (searched(bowl, left=left)[0].spent for left in (60, 260))
    assert short + 5 * DIM < long < 1000


def test_rounding_is_not_taken_for_interaction():
    def function(x):
        return printed(1 + rastrigin(x))

    assert searched(function, noise=(1.5e-6, 0))[0].f < 1 + 1e-4


@pytest.mark.parametrize("workers", [16, 64])
def test_workers_widen_the_rounds_and_make_them_fewer(workers):
    serial, wide = searched(rastrigin)[0], searched(rastrigin, 3000, workers=workers)[0]
    assert wide.f < 1e-9
    assert wide.rounds(1e-8) < 0.6 * serial.rounds(1e-8)
    assert 0.7 * workers <= np.median([len(batch) for batch in wide.batches]) <= 2 * workers


def test_a_move_goes_to_the_vertex_of_a_parabola():
    assert moves([0, 1, 0.2, 0.6], lambda t: (t - 0.37) ** 2) == pytest.approx(0.37)


def test_of_two_dips_the_one_that_promises_more_is_chosen():
    def dips(t):
        return np.minimum(100 * (t - 0.22) ** 2 - 1, 100 * (t - 0.76) ** 2 - 1.2)

    assert moves([0.1, 0.2, 0.3, 0.6, 0.7, 0.9], dips) == pytest.approx(0.76)


def test_without_a_dip_the_interval_that_needs_least_curvature_is_split():
    assert 0.5 < moves([0, 0.1, 0.2, 1], [0, 0, 0, 0]).item() < 0.7
    assert 0.85 < moves([0, 0.25, 0.5, 0.75, 1], [4, 3, 2, 1, 0]).item() < 0.9


def test_a_far_neighbour_of_the_best_point_is_brought_in():
    (move,) = moves([0, 0.499, 0.5, 1], lambda t: (t - 0.5001) ** 2)
    assert 0.501 < move < 0.51


def test_a_wide_round_has_distinct_moves_at_the_vertex_near_it_and_elsewhere():
    chosen = moves(np.linspace(0, 1, 12), lambda t: (t - 0.38) ** 2, n=10)
    distances = np.sort(np.abs(chosen - 0.38))
    assert len(set(chosen)) == 10
    assert distances[0] == pytest.approx(0, abs=1e-12)
    assert distances[3] < 0.04 < 0.1 < distances[-1]


def test_spares_move_the_base_along_one_axis():
    spares = CoordinateSearch(evaluated(START, bowl), 9, evidence_of()).spare(100, generator())
    assert ((spares != START).sum(axis=1) == 1).all()
    assert (np.ptp(spares, axis=0) > 0.5).all()


def test_a_parabola_that_keeps_promising_does_not_stop_the_splitting():
    at_vertex = [
        moves(np.linspace(0, 1, n), lambda t: (t - 0.3141) ** 2) == pytest.approx(0.3141)
        for n in range(4, 36)
    ]
    assert 2 <= at_vertex.count(False) <= 8


def test_a_vertex_that_promises_no_more_than_the_best_point_is_passed_over():
    t = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 1]
    assert 0.7 <= moves(t, [4, 2, 3, 5, 5, 5, 0]).item() <= 0.8


def test_a_wide_first_round_has_the_step_both_bounds_and_points_across_each_axis():
    x = searched(bowl, 1, workers=100)[0].batches[0].x[:-1]
    for axis in range(DIM):
        column = x[axis::DIM, axis]
        assert column[1:3].tolist() == [1, 0]
        assert np.diff(np.sort(column)).max() < 0.2


def test_gains_within_the_noise_do_not_move_the_base():
    def faint(x):
        return 1 + 1e-7 * x[:, 0] + np.square(x[:, 1] - 0.6)

    axes = searched(faint, noise=(1e-6, 0))[1]
    assert axes.base[:2] == pytest.approx([0.15, 0.6], abs=1e-6)


def test_the_moves_near_a_vertex_stay_between_its_neighbours():
    t = np.linspace(0, 1, 21)
    for vertex in (0.48, 0.52):
        chosen = moves(t, lambda t, vertex=vertex: (t - vertex) ** 2, n=12)
        assert np.abs(chosen[-7:] - 0.5).max() < 0.05


@pytest.mark.parametrize(("workers", "width"), [(4, 1), (5, 2), (40, 10), (41, 11), (999, 30)])
def test_a_round_is_a_wave_and_a_half_within_limits(workers, width):
    x = CoordinateSearch(evaluated(START, bowl), 9, evidence_of(workers)).plan(generator())
    assert len(x) == width * DIM + 1
    assert x[0, 0] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("noise", "unexplained", "separable"),
    [(None, 0.0049, True), (None, 0.0051, False), ((0, 1), 60, True), ((0, 1), 61, False)],
)
def test_effects_add_up_to_a_thousandth_or_within_sixty_times_the_noise(
    noise, unexplained, separable
):
    def function(x):
        moved = (x != START).sum(axis=1)
        return moved + unexplained * (moved > 1)

    assert searched(function, 1, noise=noise)[1].separable == separable


@pytest.mark.parametrize(("known", "done"), [(399, False), (400, True)])
def test_it_ends_after_four_hundred_moves_along_each_axis(known, done):
    axes = CoordinateSearch(evaluated(OPTIMUM, bowl), 999, evidence_of())
    axes.positions = np.vstack([OPTIMUM, generator().random((known - 1, DIM))])
    axes.values = np.square(axes.positions - OPTIMUM)
    run(axes, 1, bowl)
    assert axes.done == done


@pytest.mark.parametrize("side", [-1, 1])
def test_a_wide_round_tries_multiples_of_the_step_up_to_nine_tenths_of_the_interval(side):
    chosen = moves(np.linspace(0, 1, 21), lambda t: (t - 0.5 - side * 0.02) ** 2, n=13)
    expected = [0.02, 0.04, 0.014, 0.024, 0.045, 0.006, -0.02, 0.018]
    assert side * (chosen[-8:] - 0.5) == pytest.approx(expected)


def test_every_eighth_move_is_a_split():
    splits = [
        n + 1
        for n in range(4, 25)
        if moves(np.linspace(0, 1, n), lambda t: (t - 0.3141) ** 2) != pytest.approx(0.3141)
    ]
    assert splits == [8, 16, 24]


@pytest.mark.parametrize(("far", "move"), [(0.0295, 0.5001), (0.0305, 0.502)])
def test_a_neighbour_is_far_at_thirty_times_the_others_distance(far, move):
    assert moves([0, 0.499, 0.5, 0.5 + far], lambda t: (t - 0.5001) ** 2) == pytest.approx(move)


def test_an_interval_is_split_within_its_middle_fifth():
    t = np.tile([[0], [0.01], [0.02], [1.02]], 500)
    splits = next_positions(t, np.zeros_like(t), 1e-12, 1, generator()) - 0.02
    assert (splits.min(), splits.max()) == pytest.approx((0.4, 0.6), abs=0.005)


@pytest.mark.parametrize(("unexplained", "separable"), [(2.9e-13, True), (3.2e-13, False)])
def test_exact_effects_add_up_within_three_hundred_round_offs(unexplained, separable):
    def function(x):
        moved = (x != START).sum(axis=1)
        return 1 + 2.0**-50 * moved + unexplained * (moved > 1)

    assert searched(function, 1)[1].separable == separable
