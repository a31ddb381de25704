"""Inputs at the edge of Prism's rules: one failure, a tie, an offset, a chance small value."""

import numpy as np
import pytest
from prism_helpers import (
    DIM,
    START,
    World,
    bowl,
    evaluated,
    evidence_of,
    generator,
    situation_of,
    told_of,
)

from meta_adapters import Prism, minimize
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.views import logarithmic
from meta_adapters.algorithms.prism.strategies.coordinate_search import (
    CoordinateSearch,
    next_positions,
)
from meta_adapters.core.box import Box

SLACK = [[-1.0]]


def evidence_at(point, bounds, g=None):
    """Of a long run whose best value, 1, is at this point."""
    evidence = Evidence(World(Box(bounds), 10_000, 100), None)
    evidence.record(told_of(evaluated(point, [1.0], g)))
    return evidence


def next_move(values):
    positions = np.linspace(0, 1, len(values))[:, None]
    return next_positions(positions, np.array(values, float)[:, None], 1e-12, 1, generator()).item()


@pytest.mark.parametrize("row", [0, DIM])
def test_a_single_failure_ends_the_axis_search_and_leaves_its_base(row):
    axes = CoordinateSearch(evaluated(START, bowl), 40, evidence_of())
    x = axes.plan(generator())
    f = np.where(np.arange(len(x)) == row, np.nan, bowl(x))
    axes.learn(told_of(evaluated(x, f)), generator())
    assert axes.done
    assert axes.base.tolist() == START.tolist()


@pytest.mark.parametrize("offset", [-1000, 1000])
def test_the_interval_that_is_split_does_not_depend_on_an_offset(offset):
    positions, values = np.array([[0], [0.3], [0.5], [1]]), np.array([[0], [3], [4], [5.0]])
    split = next_positions(positions, values + offset, 1e-12, 1, generator()).item()
    assert 0 < split < 0.3


def test_two_equal_lowest_values_put_the_vertex_between_them():
    assert next_move([9, 1, 1, 9]) == pytest.approx(0.5)


def test_a_starting_point_is_evaluated_once():
    optimizer, repeats = Prism([(0, 1)] * DIM, budget=1000, x0=START, seed=1), 0
    for _ in range(6):
        batch = optimizer.ask()
        repeats += np.count_nonzero((batch.x == START).all(axis=1))
        optimizer.tell(batch, bowl(batch.x))
    assert repeats == 1


def test_a_zero_is_not_bent_beside_a_value_that_fills_its_range():
    box = Box([(-1e6, 1e6), (-1, 1), (-1e6, 1e6)])
    assert logarithmic(box, np.array([2, 0.5, 0])).bent.tolist() == [0]


@pytest.mark.parametrize(("g", "bent"), [(None, [0]), (SLACK, [])])
def test_a_bound_of_zero_bends_a_variable_only_without_constraints(g, bent):
    assert situation_of(evidence_at([0.5, 0.5], [(0, 1), (-1, 1)], g)).bent.bent.tolist() == bent


@pytest.mark.parametrize("off", [-np.inf, -1e300])
@pytest.mark.parametrize("where", ["everywhere", "far inside"])
def test_a_limit_that_is_switched_off_changes_nothing(off, where):
    def limits(x):
        return [x.sum() - 3, off if where == "everywhere" or x[0] < 4 else x[0] - 5]

    result = minimize(
        lambda x: np.sum((x - 1) ** 2), [(-5, 5)] * 6, budget=600, seed=1, ineq=limits
    )
    assert result.fun == pytest.approx(1.5, abs=1e-8)
