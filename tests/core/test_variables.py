"""Each kind of variable, with no framework."""

import math
from collections import Counter

import numpy as np
import pytest

from meta_adapters.core.variables import Variable, Variables, variables_from

KINDS = [
    Variable(2, 12),
    Variable(1e-4, 1, log=True),
    Variable(0.5, 2, step=0.25),
    Variable(1, 64, step=1, log=True),
    Variable(10, 15, integer=True),
    Variable(0, 2, categorical=True),
    Variable(7, 7),
]
VALUES = [4.5, 1e-3, 1.25, 8, 14, 2, 7]


def sides(variables):
    return variables.from_box(np.array([variables.box.lower, variables.box.upper])).T


@pytest.mark.parametrize("centred", [True, False])
def test_values_survive_the_box_and_its_corners_are_the_bounds(centred):
    variables = Variables(KINDS, centred=centred)
    assert variables.from_box(variables.to_box([VALUES]))[0] == pytest.approx(VALUES)
    assert sides(variables) == pytest.approx(np.array([kind[:2] for kind in KINDS]))
    assert np.flatnonzero(variables.box.integer).tolist() == [2, 4, 5]
    assert np.flatnonzero(variables.box.categorical).tolist() == [5]


def test_a_centred_box_scales_reals_and_shifts_whole_coordinates():
    variables = Variables(KINDS, centred=True)
    assert variables.box.lower.tolist() == [-5, -5, -3, -5, -2, -1, 0]
    assert variables.box.upper.tolist() == [5, 5, 3, 5, 3, 1, 0]
    assert variables.to_box([VALUES])[0, :3] == pytest.approx([-2.5, -2.5, 0])


def test_a_log_integer_gives_its_end_values_a_whole_share():
    variable = Variable(1, 4, step=1, log=True)
    counts = Counter(map(variable.at_quantile, np.arange(0.0005, 1, 0.001)))
    shares = np.diff(np.log([1, 3, 5, 7, 9])) / np.log(9)
    assert [counts[value] for value in (1, 2, 3, 4)] == pytest.approx(1000 * shares, abs=1)
    levels = Variables([variable], centred=True).box.levels
    assert levels[0] == pytest.approx(np.log([2, 4, 6, 8]) / np.log(9))


@pytest.mark.parametrize("centred", [True, False])
def test_an_open_side_moves_when_pressed_twice_running(centred):
    variables = Variables([Variable(0, math.inf, start=2, scale=2)], centred=centred)
    assert sides(variables).tolist() == [[0, 10]]
    assert not any(variables.widen([best]) for best in (0, 0, 10, 9, 10))
    assert variables.widen([10])
    assert sides(variables).tolist() == [[0, 90]]


def test_an_open_side_moves_at_once_past_a_point_beyond_it():
    whole = Variable(-math.inf, math.inf, integer=True, start=0, scale=0.1)
    variables = Variables([whole], centred=True)
    assert sides(variables).tolist() == [[-1, 1]]
    assert variables.widen([-100])
    assert sides(variables).tolist() == [[-116, 1]]


def test_an_infinite_bound_needs_a_start():
    with pytest.raises(ValueError, match=r"\(0.0, inf\) is not finite"):
        Variables([Variable(0, math.inf)], centred=False)


def test_too_many_variables_are_refused_before_they_are_made():
    with pytest.raises(ValueError, match="dimension limit"):
        variables_from(low=np.broadcast_to(0.0, 10**9), high=1.0)


@pytest.mark.parametrize(
    ("best", "moves"), [(9.49, [0, 0]), (9.51, [0, 1]), (10.49, [0, 1]), (10.51, [1, 0])]
)
def test_a_side_is_pressed_or_passed_within_a_twentieth_of_the_width(best, moves):
    variables = Variables([Variable(0, math.inf, start=2, scale=2)], centred=False)
    assert [variables.widen([best]) for _ in range(2)] == moves


@pytest.mark.parametrize(("width", "moves"), [(0.9e100, True), (1.1e100, False)])
def test_a_side_stops_moving_long_before_squares_overflow(width, moves):
    variables = Variables([Variable(0, math.inf, start=width)], centred=False)
    assert variables.widen([2 * width]) == moves


def test_by_default_an_open_side_begins_four_from_the_start():
    assert sides(Variables([Variable(0, math.inf, start=2)], centred=False)).tolist() == [[0, 6]]


def test_a_log_integer_lists_its_first_thousand_steps():
    (levels,) = Variables([Variable(1, 10**6, step=1, log=True)], centred=False).box.levels.values()
    assert len(levels) == 1001


def test_each_step_has_an_equal_share_of_the_quantiles():
    variable = Variable(1, 2, step=0.5)
    assert list(map(variable.at_quantile, [0, 0.33, 0.34, 0.66, 0.67, 1])) == [1, 1, 1.5, 1.5, 2, 2]
