"""Problems on the unit cube, and a way to run one of Prism's strategies alone on them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.state.situation import Course, Situation
from meta_adapters.core.box import Box
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.ledger import Ledger
from meta_adapters.core.optimizer import driver_of
from meta_adapters.core.points import Points
from meta_adapters.core.search import Told

DIM = 5
OPTIMUM = np.array([0.63, 0.29, 0.57, 0.82, 0.41])
ROTATION = np.linalg.qr(np.random.default_rng(0).standard_normal((DIM, DIM)))[0]
START = np.full(DIM, 0.15)
ALL_FREE = np.ones(DIM, bool)


def generator(seed=0):
    return np.random.default_rng(seed)


def bowl(x):
    return np.square(x - OPTIMUM[: x.shape[-1]]).sum(axis=-1)


def ellipsoid(x, decades=6):
    return ((x - OPTIMUM) @ ROTATION) ** 2 @ np.logspace(0, decades, DIM)


def rastrigin(x):
    z = 10 * (x - OPTIMUM[: x.shape[-1]])
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=-1)


def rosenbrock(x):
    return (100 * (x[..., 1:] - x[..., :-1] ** 2) ** 2 + (1 - x[..., :-1]) ** 2).sum(axis=-1)


def valley(x):
    """Rosenbrock's function on ±2."""
    return rosenbrock(4 * x - 2)


def printed(values, digits=6):
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)


def jittered(function, relative=0.0, absolute=0.0, seed=0):
    rng = generator(seed)

    def noisy(x):
        values = function(x)
        return values + (relative * values + absolute) * rng.standard_normal(np.shape(values))

    return noisy


def failing(function, share, seed=0):
    rng = generator(seed)

    def unreliable(x):
        values = function(x)
        return np.where(rng.random(np.shape(values)) < share, np.nan, values)

    return unreliable


def evaluated(x, f, g=None, h=None):
    """Points with these values, or with the values of these functions."""
    x = np.atleast_2d(np.array(x, float))
    return Ledger(Feasibility()).read(x, *(v(x) if callable(v) else v for v in (f, g, h)))


def valued(f, g=None):
    """Points on a line, each at its row number."""
    return evaluated(np.arange(len(f))[:, None], f, g)


def told_of(points, slots=None, age=None):
    """The results of a round, all planned unless `slots` says which."""
    whole = slots is None
    slots = np.arange(len(points)) if whole else np.array(slots, np.intp)
    age = None if age is None else np.array(age)
    return Told(points, np.zeros(len(points), np.intp), slots, whole, age)


@dataclass
class World:
    """A search's context, with no driver behind it."""

    space: Box
    budget: int | None = None
    nfev: int = 0
    n_rejected: int = 0
    best: Points | None = None
    feasibility: Feasibility = field(default_factory=Feasibility)
    rng: np.random.Generator = field(default_factory=generator)

    def leader(self):
        return self.best and self.best.copy()


def evidence_of(workers=None, noise=None, constraints=0, random=False, dim=DIM, **world):
    """What Prism would know of a problem. `noise` is (relative, absolute)."""
    evidence = Evidence(World(Box([(0, 1)] * dim), **world), workers)
    if constraints:
        evidence.record(told_of(evaluated(np.zeros(dim), [0.0], np.zeros((1, constraints)))))
    if noise:
        evidence.noise_model.relative = np.full(1 + constraints, max(noise[0], 1e-15))
        evidence.noise_model.absolute = np.full(1 + constraints, float(noise[1]))
        evidence.noise_model.measured, evidence.noise_model.random = True, random
    return evidence


class Outcome(NamedTuple):
    best: Points
    batches: list[Points]

    @property
    def f(self):
        return self.best.f[0]

    @property
    def spent(self):
        return sum(map(len, self.batches))

    def cost(self, target):
        """The evaluations until a feasible value fell below `target`."""
        points = Points.join(self.batches)
        hits = np.flatnonzero((points.cv == 0) & (points.f < target))
        return hits[0] + 1 if len(hits) else np.inf

    def rounds(self, target):
        return np.cumsum([len(batch) for batch in self.batches]).searchsorted(self.cost(target)) + 1


def run(strategy, budget, *functions, seed=1, repair=lambda x: x.clip(0, 1)):
    """Until the strategy or the budget ends."""
    rng, batches, spent = generator(seed), [], 0
    while spent < budget and not strategy.done:
        with np.errstate(all="ignore"):
            points = evaluated(repair(strategy.plan(rng)), *functions)
            batches.append(points.copy())
            strategy.learn(told_of(points), rng)
        assert len(points)
        spent += len(points)
    return Outcome(Points.join(batches).top(), batches)


def search_of(optimizer):
    return driver_of(optimizer).search


def situation_of(evidence):
    box = evidence.context.space
    return Situation(evidence, Course(box, np.empty((0, box.dim)), None, ()))
