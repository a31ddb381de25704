"""Scoring results, and ranking and holding them."""

import pickle

import numpy as np
import pytest

from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.ledger import Ledger, read_constraints, read_objective
from meta_adapters.core.points import Points, best_per_group, place_in_group
from meta_adapters.core.progress import Progress
from meta_adapters.core.ranking import FAILED, Rank, gaps

NAN, INF = np.nan, np.inf


def ranked(*ranks):
    """Points of these (violation, value), each at its row number."""
    return Points(np.column_stack([np.array(ranks, float), np.arange(len(ranks))]), 1)


def test_the_violation_sums_what_exceeds_the_tolerances():
    g, h = (
        np.array([[3, -9, 1.5], [1, 0, 0], [NAN, 0, 0]]),
        np.array([[-2, 0.75], [0.5, 0], [0, 0]]),
    )
    assert Feasibility(eq_tol=0.5, ineq_tol=1).violation(g, h).tolist() == [4.25, 0, INF]
    assert Feasibility().violation(np.array([[1e-9]]), np.array([[1e-4]])) == 1e-9
    assert Feasibility().violation(np.empty((1, 0)), np.array([[3e-4]])) == pytest.approx(2e-4)
    own = Feasibility(measure=lambda g, h: g.max(axis=1))
    assert own.violation(g, h).tolist() == [3, 1, INF]


def test_slack_forgives_small_violations_and_never_a_failure():
    violations = np.array([1e-9, 1, 2, INF])
    assert Feasibility().relaxed(violations).tolist() == [1e-9, 1, 2, INF]
    assert Feasibility(slack=1).relaxed(violations).tolist() == [0, 0, 2, INF]
    assert Feasibility(slack=INF).relaxed(violations).tolist() == [0, 0, 0, INF]


def test_the_ledger_lays_results_out_and_marks_failures():
    x = np.arange(6.0).reshape(3, 2)
    points = Ledger(Feasibility(0)).read(x, [7, NAN, 9], [1, 2, 3], [[-4, 0], [0, 0], [0, NAN]])
    assert (points.cv.tolist(), points.f.tolist()) == ([5, INF, INF], [7, INF, INF])
    assert (points.x.tolist(), points.g.tolist()) == (x.tolist(), [[1], [2], [3]])
    assert points.h[0].tolist() == [-4, 0]
    plain = Ledger(Feasibility(), (0, 0)).read(x, [INF, NAN, 1], None, None)
    assert plain.table[:, :2].tolist() == [[0, INF], [INF, INF], [0, 1]]


@pytest.mark.parametrize(("g", "h"), [(None, None), ([[1, 2]], None), ([1], [1])])
def test_a_settled_ledger_refuses_other_constraints_unless_all_failed(g, h):
    ledger = Ledger(Feasibility(), (1, 0), ranked((0, 1)))
    with pytest.raises(ValueError, match="same constraints every time"):
        ledger.read(np.zeros((1, 1)), [1], g, h)
    np.testing.assert_equal(ledger.read(np.zeros((1, 1)), [NAN], g, h).constraints, [[NAN]])
    assert ledger.read(np.zeros((1, 1)), [NAN], [4], None).g == 4
    assert not Ledger(Feasibility(), (1, 0), ranked(FAILED)).is_settled


@pytest.mark.parametrize(("g", "h"), [([1], None), (None, [1])])
def test_constraints_cannot_begin_after_results_without(g, h):
    with pytest.raises(ValueError, match="earlier results had 0"):
        Ledger(Feasibility(), (0, 0), ranked((0, 1))).read(np.zeros((1, 1)), [1], g, h)


def test_the_ledger_keeps_a_copy_of_the_first_best_point():
    ledger, points = Ledger(Feasibility()), ranked((1, 0), (0, 5), (0, 5))
    ledger.offer(points)
    points.x[:] = 9
    ledger.offer(points)
    assert ledger.best.table.tolist() == [[0, 5, 1]]


@pytest.mark.parametrize(("f", "n"), [(3, 1), ([[[3]]], 1), ([[3], [3]], 2), (np.full(2, 3), 2)])
def test_objective_values_come_in_several_shapes(f, n):
    values = read_objective("f", f, n)
    assert (values.tolist(), values.dtype) == ([3] * n, float)


@pytest.mark.parametrize(("f", "n"), [(3, 2), ([1, 2], 1), ([[1, 2]], 2), ([[1, 2], [3, 4]], 2)])
def test_other_shapes_of_objective_values_are_refused(f, n):
    with pytest.raises(ValueError, match="one number per point"):
        read_objective("f", f, n)


@pytest.mark.parametrize(
    ("g", "n", "shape"),
    [
        (None, 2, (2, 0)),
        ([], 2, (2, 0)),
        (5, 1, (1, 1)),
        ([1, 2, 3], 1, (1, 3)),
        ([1, 2], 2, (2, 1)),
    ],
)
def test_constraint_values_come_in_several_shapes(g, n, shape):
    assert read_constraints("g", g, n).shape == shape


@pytest.mark.parametrize(("g", "n"), [(5, 2), ([1, 2, 3, 4], 2), ([[1, 2]], 2), ([[[1]]], 1)])
def test_other_shapes_of_constraint_values_are_refused(g, n):
    with pytest.raises(ValueError, match="one row of constraint values"):
        read_constraints("g", g, n)


def test_points_are_ordered_by_violation_then_value_then_row():
    points = ranked(FAILED, (2, -9), (0, INF), (0, 3), (1, 8), (0, 3), (0, -INF), (1, 7))
    assert points.order().tolist() == [6, 3, 5, 2, 7, 4, 1, 0]
    assert (points.top().x.tolist(), points.top(2).x.tolist()) == ([[6]], [[6], [3]])
    assert sorted(map(points.rank, range(8))) == list(map(points.rank, points.order()))
    assert Rank.extremes(points.key) == ((0, -INF), FAILED)
    assert [points.rank(row).failed for row in range(3)] == [True, False, False]
    assert [points.rank(row).feasible for row in range(3)] == [False, False, True]


def test_gaps_between_ranks():
    assert Rank(1, 5).gap(Rank(4, 1)) == Rank(4, 1).gap(Rank(1, 5)) == 7
    assert (FAILED.gap(FAILED), FAILED.gap(Rank(0, 0))) == (0, INF)
    assert gaps(ranked((0, 5), (3, 1)).key, ranked((0, 7), (1, 1)).key).tolist() == [2, 2]


def test_ranks_are_level_relative_to_their_size():
    assert Rank(30, -70).is_level_with(Rank(30, -70.9), 0.01)
    assert not Rank(30, -70).is_level_with(Rank(30, -71), 0.01)
    assert Rank(0, 0).is_level_with(Rank(0, 0), 0)
    assert not FAILED.is_level_with(Rank(0, 0), 0.5)


def test_merit_puts_the_infeasible_after_the_worst_feasible_and_is_finite():
    assert ranked((0, 3), (0, -1), (2, -50)).merit().tolist() == [3, -1, 5]
    assert ranked((2, 9), (1, 8)).merit().tolist() == [2, 1]
    merit = ranked((0, -INF), (0, 1), (0, INF), FAILED, (1, 0)).merit()
    assert np.isfinite(np.square(merit[:, None] - merit)).all()
    assert merit[0] < -1e100 < merit[4] == 2 < 1e100 < merit[2]


def test_keys_follow_changes_to_the_table_even_after_pickling():
    points = ranked((0, 1), (0, 2))
    assert points.rank() == (0, 1)
    points = pickle.loads(pickle.dumps(points))
    points[[0]] = ranked((3, 4))
    assert points.rank() == (3, 4)
    points.widen(1, 2)
    points.cv[:] = 7
    assert (points.rank(), points.g.shape, points.h.shape) == ((7, 4), (2, 1), (2, 2))


def test_other_coordinates_keep_the_results_and_repeats_keep_their_first_row():
    points = Points(np.arange(15.0).reshape(3, 5), 1, 1).at(np.array([[9, 9], [1, 1], [9, 9.0]]))
    assert points.distinct().table.tolist() == [[0, 1, 9, 9, 3, 4], [5, 6, 1, 1, 8, 9]]
    assert Points.join([points, points]).take(np.array([4])).h.tolist() == [[9]]


def test_groups():
    assert place_in_group(np.array([2, 2, 2, 5, 7, 7])).tolist() == [0, 1, 2, 0, 0, 1]
    points = ranked((1, 0), (0, 9), (0, 4), (0, 3), (0, 5))
    assert best_per_group(points, np.array([7, 7, 2, 2, 2])).tolist() == [3, 1]


def test_progress_survives_plain_data():
    good = Points(np.arange(14.0).reshape(2, 7), 2, 1)
    rule = Feasibility(0.1, 0.2, 0.3)
    progress = Progress(np.random.default_rng(0), rule, 5, 6, 7, 8, (1, 2), good[:1], good)
    again = Progress.from_plain(progress.to_plain(), 2)
    assert again[:7] == progress[:7]
    assert (again.best.g.tolist(), again.good.h.tolist()) == ([[4]], [[5, 6], [12, 13]])


def test_a_run_starts_from_nothing_and_its_counts_cannot_be_negative():
    plain = Progress(np.random.default_rng(0)).to_plain()
    assert Progress.from_plain(plain, 2)[2:] == (0, 0, 0, 0, None, None, None, None)
    with pytest.raises(ValueError, match="nfev=-1"):
        Progress.from_plain(plain | {"nfev": -1}, 2)
