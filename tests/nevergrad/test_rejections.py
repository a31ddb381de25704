"""Cheap constraints that allow a small part of an unbounded space."""

import nevergrad as ng
import numpy as np
import pytest

import meta_adapters.nevergrad

pytestmark = pytest.mark.filterwarnings("error", "ignore:Lambda")


def evaluated(name, dim, low, high, budget):
    space, points = ng.p.Array(shape=(dim,)), []
    space.random_state.seed(1)
    space.register_cheap_constraint(lambda x: bool(((low < x) & (x <= high)).all()))
    optimizer = getattr(meta_adapters.nevergrad, name)(space, budget)
    for _ in range(budget):
        candidate = optimizer.ask()
        optimizer.tell(candidate, np.square(candidate.value - 0.4).sum())
        points.append(candidate.value)
    return np.array([*points, optimizer.recommend().value])


@pytest.mark.parametrize("name", ["Prism", "OIO", "SOA1D"])
def test_a_small_region_beside_the_start_is_searched(name):
    points = evaluated(name, 4, 0, 1, 30)
    assert (points > 0).all() and (points <= 1).all()
    assert len(np.unique(points, axis=0)) > 20
    assert np.square(points[-1] - 0.4).sum() < (1e-3 if name == "Prism" else 0.2)


@pytest.mark.parametrize(("low", "high"), [(0, 0.01), (100, np.inf)])
def test_a_region_of_another_scale_is_found(low, high):
    points = evaluated("Prism", 3, low, high, 8)
    assert (points > low).all() and (points <= high).all()
