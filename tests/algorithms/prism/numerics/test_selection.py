import numpy as np
import pytest

from meta_adapters.algorithms.prism.numerics.selection import leads, survivors
from tests.prism_helpers import generator


def test_a_lead_counts_only_the_objectives_in_which_a_point_is_better():
    values = np.array([[0.0, 1, 5], [3, 5, 0], [4, 5, 5]])
    assert leads(values, values).tolist() == [[0, 25, 32], [25, 0, 26], [0, 0, 0]]


def test_survivors_are_ranked_by_violation_and_then_by_how_many_dominate_them():
    values = np.array([[0.0, 0], [3, 3], [1, 1], [-1, -1], [2, 2]])
    violations = np.array([2.0, 0, 0, 1, 0])
    assert survivors(values, violations, 4, generator()).tolist() == [2, 4, 1, 3]


@pytest.mark.parametrize("units", [[1, 1], [1e-6, 1e6]])
def test_a_crowded_front_is_thinned_evenly_and_keeps_its_ends(units):
    shares = np.append(np.linspace(0, 1, 6), np.linspace(0.401, 0.41, 30))
    values = np.column_stack([shares, 1 - shares]) * units
    kept = shares[survivors(values, np.zeros(36), 6, generator())]
    assert sorted(kept[:2]) == [0, 1]
    assert np.sort(kept) == pytest.approx(np.linspace(0, 1, 6), abs=0.011)


def test_among_many_objectives_the_better_of_undominated_points_survive():
    directions = np.abs(generator().standard_normal((200, 10)))
    radii = np.resize([1, 1.4], (200, 1))
    values = radii * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    assert (radii[survivors(values, np.zeros(200), 80, generator())] == 1).mean() > 0.8
