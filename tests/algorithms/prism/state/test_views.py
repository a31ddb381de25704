"""Frames: which variables are searched on a logarithmic scale."""

import numpy as np
import pytest
from prism_helpers import evaluated

from meta_adapters.algorithms.prism.state.views import Scalarised, Transform, logarithmic
from meta_adapters.core.box import Box


def frame_of(bounds, point=None, exploring=False, integrality=None):
    point = None if point is None else np.array(point, float)
    return logarithmic(Box(bounds, integrality), point, exploring)


def test_a_frame_maps_the_cube_onto_the_box_and_back():
    bounds = [(1e-9, 1), (-3, 4), (-1e6, -2), (-1e8, 1e8)]
    frame = frame_of(bounds, [0.5, 2, -9, 3])
    unit = np.linspace(0, 1, 11)[:, None].repeat(4, axis=1)
    x = frame.to_space(unit)
    assert pytest.approx(np.array(bounds), rel=1e-12, abs=0) == x[[0, -1]].T
    assert (np.diff(x, axis=0) > 0).all()
    assert frame.from_space(x) == pytest.approx(unit)
    assert frame.bent.tolist() == [0, 2, 3]
    assert frame.from_space(np.array([[2.0, 0, -1e7, 0]]))[0, [0, 2]].tolist() == [1, 0]


def test_decades_get_equal_shares():
    unit = frame_of([(1e-12, 1)]).from_space(10.0 ** np.arange(-10, 1)[:, None])
    assert np.diff(unit.ravel()) == pytest.approx(1 / 12, rel=0.02)


def test_a_frame_without_knees_is_the_box():
    frame = Transform(Box([(2, 4)]))
    assert (frame.is_linear, frame.is_steep) == (True, False)
    assert frame.to_space(np.array([[0.25]])) == 2.5


@pytest.mark.parametrize(
    ("bounds", "point", "knees"),
    [
        ([(1, 20)], None, []),
        ([(2, 2000)], None, [2]),
        ([(-2000, -2)], None, [2]),
        ([(0, 1e6)], None, []),
        ([(0, 1e9)], None, [1]),
        ([(-1e9, 1e9)] * 2, [300, 0.01], [1, 0.01]),
        ([(-1e6, 1e6)], [-3], [3]),
        ([(-10, 10)], [3], []),
        ([(-1e6, 1e6), (-5, 5)], [0, 0], [1]),
        ([(-1, 1)] * 2, [1e-40, 0.5], []),
        ([(2, 2000)], [5], [2]),
        ([(-1e6, 1e6)] * 3, [2, 0, -5], [2, 5, 5]),
        ([(-1e6, 1e6)] * 3, [2, 0, 5e5], [2]),
    ],
)
def test_the_knee_comes_from_the_nearer_bound_or_a_small_value(bounds, point, knees):
    assert frame_of(bounds, point).knees.tolist() == knees


def test_an_exploration_also_bends_ranges_that_end_at_zero():
    frame = frame_of([(0, 10), (-1000, 0), (-1, 1), (0, 10)], [5, -500, 0.5, 1e-6], exploring=True)
    assert frame.bent.tolist() == [0, 1, 3]
    assert 1e-3 < frame.knees[0] < 1
    assert frame.knees[1:] == pytest.approx([100 * frame.knees[0], 1e-6])


def test_integers_are_never_bent():
    assert frame_of([(1, 1e6)] * 2, integrality=[True, False]).bent.tolist() == [1]


def test_a_frame_is_steep_when_a_knee_is_far_below_the_range():
    assert frame_of([(1, 1e6)]).is_steep
    assert not frame_of([(1, 200)]).is_steep


def test_the_widest_ratio_of_floats_does_not_overflow():
    assert np.isfinite(frame_of([(1e-300, 1e300)]).to_space(np.array([[0], [0.5], [1.0]]))).all()


def test_a_variable_that_an_adapter_made_logarithmic_is_not_bent_again():
    box = Box([(1, 1e6)] * 2)
    box.levels = {1: np.array([0.1, 0.2])}
    assert logarithmic(box, None).bent.tolist() == [0]


@pytest.mark.parametrize(
    ("bounds", "point", "knees"),
    [
        ([(1, 100)], None, []),
        ([(1, 101)], None, [1]),
        ([(-50, 50)], [1], []),
        ([(-50, 50)], [0.99], [0.99]),
        ([(0, 1e8)], None, []),
        ([(0, 1.1e8)], None, [1]),
        ([(0, 1)] * 2, [1e-30, 0.5], []),
        ([(0, 1)] * 2, [1.1e-30, 0.5], [1.1e-30]),
    ],
)
def test_both_sides_of_each_limit_for_a_knee(bounds, point, knees):
    assert frame_of(bounds, point).knees.tolist() == knees


def test_a_knee_is_steep_below_a_thousandth_of_the_range():
    assert [frame_of([(1, upper)]).is_steep for upper in (1001, 1002)] == [False, True]


def test_an_exploration_looks_down_to_three_thousandths_of_a_range_from_zero():
    assert frame_of([(0, 1000)], exploring=True).knees == pytest.approx([3])


def test_views_compose_into_a_weighted_sum_on_some_variables():
    box, held = Box([(1, 1e4), (0, 8), (0, 2)]), np.array([10.0, 2.0, 1.0])
    inner = logarithmic(box, None).subset(np.array([True, False, True]), held)
    view = Scalarised(inner, np.array([1.0, 0.5]), origin=np.array([1.0, 2.0]))
    x = view.to_space(np.array([[0.0, 0.25], [1.0, 1.0]]))
    assert x == pytest.approx(np.array([[1, 2, 0.5], [1e4, 2, 2]]))
    seen = view.project(evaluated(x, [[3, 6], [np.nan, 0]], [[-1], [1]]))
    assert seen.x == pytest.approx(np.array([[0, 0.25], [1, 1]]))
    assert (seen.f.tolist(), seen.g[0].tolist(), seen.n_objectives) == ([4, np.inf], [-1], 1)
    assert view.contains(np.array([x[0], [1, 3, 1]])).tolist() == [True, False]
