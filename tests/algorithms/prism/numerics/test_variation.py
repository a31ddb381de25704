import itertools

import numpy as np
import pytest

from meta_adapters.algorithms.prism.numerics import variation
from meta_adapters.core.variables import Variable, Variables, order_variables

BITS, COLOURS = [Variable(0, 1, integer=True)] * 12, [Variable(0, 4, categorical=True)] * 4
NUMBERS = [Variable(0, 1), Variable(0, 9, integer=True)]
MIXED = Variables([*BITS, *COLOURS, *NUMBERS, *order_variables(9)], centred=False).box


def rows(box, n, seed):
    return box.to_unit(box.repair(box.sample(n, np.random.default_rng(seed))))


def moved(order, start, end, target):
    rest = order[:start] + order[end:]
    return tuple(rest[:target] + order[start:end] + rest[target:])


@pytest.mark.parametrize("kind", variation.ORDER_MOVES)
def test_each_move_on_an_order_reaches_its_whole_neighbourhood_and_no_more(kind):
    n, order = 6, list(range(6))
    pairs = list(itertools.combinations(order, 2))
    expected = [
        {tuple(b if i == a else a if i == b else i for i in order) for a, b in pairs},
        {(*order[:a], *order[a : b + 1][::-1], *order[b + 1 :]) for a, b in pairs},
        {moved(order, a, a + 1, target) for a in order for target in order},
        {moved(order, a, b + 1, t) for a, b in pairs for t in order}
        | {moved(order, a, a + 1, a + 1) for a in order},
    ][kind] - {tuple(order)}
    kinds, rng = np.full(4000, kind), np.random.default_rng(0)
    positions = variation.reordering(n, kinds, np.zeros(4000, bool), rng)
    assert set(map(tuple, positions.argsort().tolist())) == expected


def test_a_step_changes_labels_or_an_order_and_gives_a_valid_point():
    parents = rows(MIXED, 500, 0)
    children = variation.stepped(parents, MIXED, np.random.default_rng(1))
    np.testing.assert_allclose(variation.snapped(children, MIXED), children)
    changed = ~np.isclose(children, parents)
    assert (changed[:, :16].any(axis=1) != changed[:, 18:].any(axis=1)).all()
    assert not changed[:, 16:18].any()
    assert set(changed[:, :16].sum(axis=1)) >= {0, 1, 2, 5}


def test_many_steps_on_bits_keep_their_count():
    box = Variables(BITS * 10, centred=False).box
    parents = box.to_unit(np.tile(np.arange(120) < 5, (300, 1)))
    children = variation.stepped(parents, box, np.random.default_rng(0))
    assert ((children > 0.5).sum(axis=1) == 5).mean() > 0.2


def test_a_child_has_each_value_from_a_parent_and_moved_items_in_the_mates_order():
    parents, mates = rows(MIXED, 200, 0), rows(MIXED, 200, 1)
    children = variation.mated(parents, mates, MIXED, np.random.default_rng(2))
    np.testing.assert_allclose(variation.snapped(children, MIXED), children)
    assert ((children == parents) | (children == mates))[:, :18].all()
    assert 0.2 < (children == mates)[:, 16].mean() < 0.6
    is_moved = (children != parents)[:, 18:]
    assert is_moved.any(axis=1).mean() > 0.3
    for child, mate, items in zip(children[:, 18:], mates[:, 18:], is_moved, strict=True):
        assert (child[items].argsort() == mate[items].argsort()).all()
