"""Branches, and the bandit that chooses among them."""

import numpy as np
import pytest
from prism_helpers import evaluated

from meta_adapters.algorithms.prism.models.bandit import Bandit
from meta_adapters.algorithms.prism.models.branches import Branches
from meta_adapters.core.box import Box

# Three branches of variable 0, with one, four and no variables of their own.
BOX = Box([(1, 3), *[(0, 1)] * 5], [True, *[False] * 5])
BOX.switches = {1: (0, (1, 2))} | dict.fromkeys(range(2, 6), (0, (0, 2)))


def at(labels):
    return np.outer((np.array(labels) + 0.5) / 3, np.ones(6))


def test_nested_variables_are_used_only_if_all_their_ancestors_agree():
    box = Box([(0, 1)] * 4, categorical=[False, True, True, True])
    box.switches = {0: (1, (0,)), 1: (2, (0,)), 2: (3, (0,))}
    x, branches = np.array([[1, 1, 1, 1], [1, 1, 1, 0], [1, 1, 0, 1]]), Branches(box)
    assert branches.used(x).tolist() == [[1, 1, 1, 1], [0, 0, 0, 1], [0, 0, 1, 1]]
    assert branches.taken(x)[1].tolist() == [0, 0, 0, 0, 1, 0]
    assert branches.n_used == pytest.approx(1 + 1 / 2 + 1 / 4 + 1 / 8, abs=0.25)


def test_each_branchs_points_share_one_weight():
    assert Branches(BOX).weights(at([0, 1, 0, 0, 2])) == pytest.approx([1 / 3, 1, 1 / 3, 1 / 3, 1])
    assert Branches(BOX).sizes.tolist() == [1, 4, 0]


@pytest.mark.parametrize(
    ("second", "n_pending", "expected"),
    [
        ([1.4], 0, 1),
        ([1.4], 1, 0),
        ([1.4, 1.4], 0, 0),
        ([0.8, 1.0], 0, 1),
        ([1.6], 0, 0),
        ([], 0, 0),
    ],
)
def test_a_branch_is_chosen_by_its_gap_less_its_promise(second, n_pending, expected):
    """The typical gap is 1, so the leader's hope is −1/2, and the second's its gap − 2/√pulls."""
    known = evaluated(at([0] * 4 + [2] + [1] * len(second)), [0, 1, 1, 1, 1, *second])
    assert Bandit(Branches(BOX), known).choose(known, at([1] * n_pending)) == expected


def test_a_branch_whose_first_try_failed_gets_another():
    box = Box([(1, 3), *[(0, 1)] * 5], [True, *[False] * 5])
    box.switches = dict.fromkeys(range(1, 6), (0, (0, 2)))
    known = evaluated(at([0, 0, 1, 2]), [0, 1, np.nan, 1])
    bandit = Bandit(Branches(box), known[:2])
    bandit.learn(known[2:])
    assert (bandit.leaders.f.tolist(), bandit.pulls.tolist()) == ([0, 1, np.inf], [2, 1, 1])
    assert bandit.choose(known, at([])) == 1
