"""Prism starts where the user does, with the user's sigma."""

import nevergrad as ng
import numpy as np
import pytest

from meta_adapters.nevergrad import Prism


@pytest.mark.parametrize(("dim", "budget", "share"), [(4, 30, 1e-2), (60, 40, 0.8)])
@pytest.mark.parametrize("bounds", [None, (100, 900), (400, 600)])
def test_a_short_run_works_at_the_scale_of_sigma(bounds, dim, budget, share):
    sigma = np.resize([0.01, 2.0], dim)
    optimum = 500 + sigma * np.random.default_rng(1).standard_normal(dim)
    space = ng.p.Array(init=np.full(dim, 500.0)).set_mutation(sigma=sigma)
    space = space.set_bounds(*bounds) if bounds else space
    space.random_state.seed(1)

    def f(x):
        return float(np.square((x - optimum) / sigma).sum())

    assert f(Prism(space, budget).minimize(f).value) < share * f(500)
