import numpy as np
import pytest

from meta_adapters.algorithms.prism.numerics import breeding
from meta_adapters.core.box import Box
from tests.prism_helpers import generator

REALS, BITS = Box([(0, 1)] * 8), Box([(0, 1)] * 40, True)


def bred(move, box, x, first=0.0, second=0.0):
    x, *mates = (np.broadcast_to(each, (2000, box.dim)).copy() for each in (x, first, second))
    return move(x, np.array(mates), box, generator())


def test_crossover_leaves_each_variable_as_it_is_or_close_about_the_mates():
    children = bred(breeding.crossover, REALS, 0.2, 0.6)
    taken = children[children != 0.2]
    assert 0.25 < len(taken) / children.size < 0.6
    assert np.quantile(taken, [0.25, 0.5, 0.75]) == pytest.approx([0.593, 0.6, 0.607], abs=0.003)


def test_a_difference_moves_all_variables_by_one_share_of_it():
    steps = np.median(bred(breeding.difference, REALS, 0.2, 0.7, 0.5) - 0.2, axis=1)
    assert 0 < steps.min() < 0.1 < steps.max() <= 0.2


def test_a_mutation_changes_one_number_by_steps_of_many_sizes():
    steps = np.abs(bred(breeding.mutation, REALS, 0.5) - 0.5)
    assert (np.count_nonzero(steps, axis=1) == 1).all()
    small, large = np.quantile(steps.max(axis=1), [0.1, 0.9])
    assert large > 30 * small


def test_a_shift_keeps_the_count_and_stays_nearby():
    parent = np.resize([0.75, 0.25, 0.25, 0.25], 40)
    children = bred(breeding.shift, BITS, parent)
    assert (children.sum(axis=1) == parent.sum()).all()
    assert np.median(np.diff(np.nonzero(children != parent)[1].reshape(2000, 2))) < 5


def test_a_flood_reaches_any_count():
    counts = (bred(breeding.flood, BITS, 0.25) > 0.5).sum(axis=1)
    assert set(counts) == set(range(41))
