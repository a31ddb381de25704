"""The search space."""

import numpy as np
import pytest
from scipy.optimize import Bounds

from meta_adapters.core.box import Box

MIXED = Box([(-1, 3), (0.5, 4.5), (0, 2), (7, 7)], [0, 1, 0, 0], [0, 0, 1, 0])


def test_integer_bounds_are_rounded_inward_and_labels_are_integers():
    assert (MIXED.lower.tolist(), MIXED.upper.tolist()) == ([-1, 1, 0, 7], [3, 4, 2, 7])
    assert (MIXED.integer.tolist(), MIXED.has_integers) == ([False, True, True, False], True)
    assert Box(Bounds([0, 1], 5)).width.tolist() == [5, 4]


@pytest.mark.parametrize(
    ("bounds", "settings", "message"),
    [
        ([(0, 1), (2, 1)], {}, r"bounds\[1\]=\(2.0, 1.0\) is reversed"),
        ([(0, 1), (0, np.nan)], {}, r"bounds\[1\].* holds NaN"),
        ([(np.inf, None)], {}, "holds no finite number"),
        ([(-1e308, 1e308)], {}, "too wide"),
        ([(0.2, 0.8)], {"integrality": True}, "holds no integer"),
        ((0, 1), {}, "not a list of pairs"),
        (np.array(3), {}, "not a list of pairs"),
        ([(0, 1, 2)], {}, "not a list of pairs"),
        (np.empty((0, 2)), {}, "not a list of pairs"),
        ([(0, 1)] * 10_001, {}, "dimension limit"),
        ([(0, 1)] * 2, {"integrality": [True]}, "each of the 2 variables"),
        ([(0, 1)] * 2, {"categorical": [0, 2]}, "categorical="),
    ],
)
def test_bad_bounds_and_masks_are_named(bounds, settings, message):
    with pytest.raises(ValueError, match=message):
        Box(bounds, **settings)


def test_the_dimension_limit_itself_is_allowed():
    assert Box(np.tile([0, 1], (10_000, 1))).dim == 10_000


def test_the_unit_cube_gives_each_integer_an_equal_share():
    unit = np.arange(0.5, 120)[:, None].repeat(4, axis=1) / 120
    x = MIXED.from_unit(unit)
    assert x[:, 0] == pytest.approx(4 * unit[:, 0] - 1)
    assert np.bincount(MIXED.repair(x)[:, 1].astype(int)).tolist() == [0, 30, 30, 30, 30]
    assert MIXED.to_unit(x) == pytest.approx(unit * [1, 1, 1, 0])
    assert Box([(0.25, 0.75)]).to_unit(np.array([0.5])) == 0.5


def test_samples_are_uniform():
    x = Box([(2, 6), (-1, 0)]).sample(2000, np.random.default_rng(0))
    expected = np.array([[2, -1], [4, -0.5], [6, 0]])
    assert np.quantile(x, [0, 0.5, 1], axis=0) == pytest.approx(expected, abs=0.1)


def test_repair_gives_the_nearest_point():
    x = np.array([[9, 2.6, -5, 0], [0.3, np.inf, np.nan, 9]])
    assert MIXED.repair(x).tolist() == [[3, 3, 0, 7], [0.3, 4, 0, 7]]
    assert not np.signbit(Box([(-1, 1)], True).repair(np.array([-0.2])))


def test_only_coordinates_outside_are_drawn_anew():
    rng, inside = np.random.default_rng(0), np.array([[-1, 4.4, -0.4, 7], [3, 1, 2, 7]])
    assert MIXED.redraw_outside(inside, rng) is inside
    x = MIXED.redraw_outside(np.tile([3.1, 4.4, np.nan, 7], (200, 1)), rng)
    assert (x[:, 1] == 4.4).all()
    assert np.ptp(x[:, [0, 2]], axis=0) == pytest.approx([4, 3], abs=0.2)


def test_a_subset_and_its_way_back():
    free = MIXED.subset(MIXED.width > 0)
    assert (free.upper.tolist(), free.categorical.tolist()) == ([3, 4, 2], [False, False, True])
    assert Box([(0, 0.5), (7, 7)]).filled(np.array([[0.25]])).tolist() == [[0.25, 7]]


def test_plain_data_keeps_the_kinds_and_the_hints():
    box = Box([(0, 2), (0, 3), (0, 1)], [0, 1, 0], [1, 0, 0])
    box.switches, box.levels = {1: (0, (2,))}, {2: np.array([0.1, 0.5])}
    np.testing.assert_equal(vars(Box.from_plain(box.to_plain())), vars(box))


def test_points_are_read_as_rows():
    assert Box([(0, 1)]).read_points("x", 0.5).tolist() == [[0.5]]
    corners = [MIXED.lower.tolist(), MIXED.upper.tolist()]
    assert MIXED.read_inside("x", corners).tolist() == corners
    assert MIXED.read_inside("x", corners[0]).tolist() == corners[:1]


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (1, r"x0 has shape \(\)"),
        ([[1, 2]], r"x0 has shape \(1, 2\)"),
        (np.zeros((1, 4, 4)), "x0 has shape"),
        ([0, np.inf, 0, 7], "x0 holds inf"),
        ([[0, 1, 0, 7], [0, 5, 0, 7]], r"x0 has 5.0 for variable 1: .*\[1.0, 4.0\]"),
        ([-2, 1, 0, 7], "x0 has -2.0 for variable 0"),
    ],
)
def test_bad_points_are_named(x, message):
    with pytest.raises(ValueError, match=message):
        MIXED.read_inside("x0", x)


def test_a_subset_keeps_the_hints_of_its_variables():
    box = Box([(0, 0), (0, 2), (0, 1), (0, 1), (1, 9)], [1, 1, 0, 0, 0])
    box.switches, box.levels = {2: (1, (0,)), 3: (0, (1,))}, {4: np.array([0.5])}
    subset = box.subset(box.width > 0)
    assert (subset.switches, list(subset.levels)) == ({1: (0, (0,))}, [3])
