"""Noise that grows with the distance must not lead a search with open sides away."""

import nevergrad as ng
import numpy as np
import pytest
import scipy.optimize

import meta_adapters
import meta_adapters.nevergrad
import meta_adapters.scipy


class Bowl:
    def __init__(self, seed, level=200, centre=1):
        self.rng, self.level, self.centre = np.random.default_rng(seed), level, centre
        self.farthest = 0

    def true_value(self, x):
        return np.square(x - self.centre).sum()

    def __call__(self, x):
        self.farthest, square = max(self.farthest, *np.abs(x)), self.true_value(x)
        return square + self.level * (1 + square**0.5) * self.rng.normal()


def through_nevergrad(bowl, budget, seed, name="Prism", workers=1):
    space = ng.p.Array(shape=(2,))
    space.random_state.seed(seed)
    optimizer = getattr(meta_adapters.nevergrad, name)(space, budget, workers)
    for _ in range(budget // workers):
        for candidate in [optimizer.ask() for _ in range(workers)]:
            optimizer.tell(candidate, bowl(candidate.value))
    return optimizer.recommend().value


def through_minimize(bowl, budget, seed):
    bounds = [(None, None), (-1, None)]
    return meta_adapters.minimize(bowl, bounds, budget=budget, seed=seed, x0=[0, 0]).recommended.x


def through_scipy(bowl, budget, seed):
    method, options = meta_adapters.scipy.Prism, {"maxfev": budget, "seed": seed}
    return scipy.optimize.minimize(bowl, [0, 0], method=method, options=options).recommended


@pytest.mark.parametrize(
    ("entry", "budget", "settings"),
    [
        (through_nevergrad, 3000, {}),
        (through_nevergrad, 600, {"workers": 50}),
        (through_nevergrad, 400, {"name": "OOBO"}),
        (through_nevergrad, 400, {"name": "SOA1D"}),
        (through_minimize, 800, {}),
        (through_scipy, 100, {}),
    ],
)
def test_heavy_noise_moves_neither_the_window_nor_the_recommendation(entry, budget, settings):
    bowls = list(map(Bowl, range(3)))
    values = [b.true_value(entry(b, budget, seed, **settings)) for seed, b in enumerate(bowls)]
    assert np.median(values) <= 3 * bowls[0].true_value(np.zeros(2))
    assert np.median([bowl.farthest for bowl in bowls]) <= 4


def test_heavy_noise_does_not_move_the_window_of_a_front():
    first, second = Bowl(1), Bowl(2, centre=-1)
    meta_adapters.pareto(lambda x: [first(x), second(x)], [(None, None)] * 2, budget=120, seed=1)
    assert first.farthest <= 2


@pytest.mark.parametrize("name", ["Prism", "OOBO"])
def test_a_significant_slope_still_leads_to_a_far_optimum(name):
    bowl = Bowl(1, level=1, centre=300)
    assert through_nevergrad(bowl, 1000, 1, name) == pytest.approx([300, 300], abs=30)


def test_slight_noise_lets_a_short_run_leave_the_start():
    assert through_nevergrad(Bowl(1, level=1e-4), 25, 1) == pytest.approx([1, 1], abs=0.3)
