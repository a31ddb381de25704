"""Each kind of variable, with no framework."""

import math
from collections import Counter

import numpy as np
import pytest

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.core.variables import Variable, Variables, order_variables, variables_from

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


@pytest.mark.parametrize(("centred", "window"), [(True, [-5, 5]), (False, [0, 10])])
def test_an_open_side_begins_four_scales_from_the_start(centred, window):
    variables = Variables([Variable(0, math.inf, start=2, scale=2)], centred=centred)
    assert variables.box.window.tolist() == [window]
    assert variables.from_box(variables.box.window.T).tolist() == [[0], [10]]
    assert sides(variables).tolist() == [[0, math.inf]]
    assert variables.from_box(variables.to_box([[1e6]])) == 1e6


def test_without_a_start_the_window_is_left_to_the_driver():
    assert Variables([Variable(0, math.inf)], centred=False).box.window is None


def test_too_many_variables_are_refused_before_they_are_made():
    with pytest.raises(ValueError, match="dimension limit"):
        variables_from(low=np.broadcast_to(0.0, 10**9), high=1.0)


def test_a_log_integer_lists_its_first_thousand_steps():
    (levels,) = Variables([Variable(1, 10**6, step=1, log=True)], centred=False).box.levels.values()
    assert len(levels) == 1001


def test_each_step_has_an_equal_share_of_the_quantiles():
    variable = Variable(1, 2, step=0.5)
    assert list(map(variable.at_quantile, [0, 0.33, 0.34, 0.66, 0.67, 1])) == [1, 1, 1.5, 1.5, 2, 2]


@pytest.mark.parametrize("centred", [True, False])
def test_an_order_is_searched_by_its_items_positions(centred):
    variables = Variables([Variable(7, 7), *order_variables(4)], centred=centred)
    x = variables.to_box([[7, 2, 0, 3, 1]])
    assert (x - variables.box.lower).tolist() == [[0, 1, 3, 0, 2]]
    assert variables.from_box(x).tolist() == [[7, 2, 0, 3, 1]]
    keys = np.array([[7, 0.2, 99, -50, 0.3]])
    assert variables.box.repair(keys)[:, 1:].tolist() == x[:, 1:].tolist()


def test_every_algorithm_proposes_only_orders(name):
    parts = [Variable(7, 7), *order_variables(6), Variable(0, 1), *order_variables(3)]
    box = Variables(parts, centred=False).box
    optimizer = ALGORITHMS[name](box, budget=3100, seed=1)
    while optimizer.nfev < 300:
        batch = optimizer.ask()
        assert (np.sort(batch.x[:, 1:7]) == np.arange(6)).all()
        assert (np.sort(batch.x[:, 8:]) == np.arange(3)).all()
        optimizer.tell(batch, batch.x @ np.arange(11))
