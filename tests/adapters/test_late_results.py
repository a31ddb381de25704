"""Late results of one strategy end the first round of the next, whose population is not whole."""

from collections import deque

import nevergrad as ng
import numpy as np

import meta_adapters.nevergrad
from meta_adapters import Prism

IN_FLIGHT = 16
CENTRE = np.array([13, 71, 42, 88, 27])


def rippled(x):
    return np.square(x - CENTRE).sum() + 300 * np.sin(x[0] * x[1]) ** 2


def overlap(ask, tell, budget, rng=None):
    """The oldest result comes first, or with `rng` one of the four oldest."""
    pending = deque(ask() for _ in range(IN_FLIGHT))
    for n_asked in range(IN_FLIGHT, budget + IN_FLIGHT):
        row = rng.integers(min(4, len(pending))) if rng else 0
        tell(pending[row])
        del pending[row]
        if n_asked < budget:
            pending.append(ask())


def test_integers():
    prism = Prism([(0, 99)] * 5, budget=3000, seed=1, integrality=True, workers=IN_FLIGHT)
    rng = np.random.default_rng(1)
    overlap(lambda: prism.ask(1), lambda task: prism.tell(task, rippled(task.x[0])), 3000, rng)
    assert prism.nfev == 3000 and prism.best.fun < 30


def test_integers_through_nevergrad():
    space = ng.p.Array(shape=(5,), lower=0, upper=99).set_integer_casting()
    space.random_state.seed(1)
    prism = meta_adapters.nevergrad.Prism(space, 3000, IN_FLIGHT)
    overlap(prism.ask, lambda candidate: prism.tell(candidate, rippled(candidate.value)), 600)
    assert rippled(prism.recommend().value) < 300


def test_many_reals_with_a_constraint():
    def tell(task):
        prism.tell(task, np.square(task.x - 1).sum(), task.x.sum() - 60)

    prism = Prism([(-5, 5)] * 120, budget=3000, seed=1, workers=IN_FLIGHT)
    overlap(lambda: prism.ask(1), tell, 600)
    assert prism.nfev == 600 and prism.best.feasible
