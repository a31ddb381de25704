"""The problem of a draw. It keeps its own record of the evaluations, to judge the answer by."""

import random
from typing import NamedTuple

import numpy as np

from .space import Space
from .values import SHAPES, SPOILERS


class Evaluation(NamedTuple):
    x: np.ndarray
    f: np.ndarray
    g: np.ndarray
    h: np.ndarray

    @property
    def loss(self):
        """As a user's function returns it."""
        return self.f.tolist() if len(self.f) > 1 else float(self.f[0])


class Problem:
    def __init__(self, run):
        self.run, self.space = run, Space(run.variables)
        self.rng = random.Random(run.seed)
        self.evaluations = []
        self.starts = [self.space.sample(self.rng) for _ in range(run.n_starts)]
        rng, dim = np.random.default_rng(run.seed), len(run.variables)
        self._centres = rng.normal(0, 0.2, (run.n_objectives, dim))
        self._centres[0] = 0
        self._normals = rng.normal(0, dim**-0.5, (run.n_ineq + run.n_eq, dim))
        self._margins = rng.choice([-0.3, -0.05, 0, 0.05, 0.05], len(self._normals))
        self._curvatures = rng.choice([0, 0, 1 / dim], len(self._normals))

    def __call__(self, x):
        x, run = np.array(x, dtype=float), self.run
        self.space.check(x)
        with np.errstate(all="ignore"):
            u = self.space.offsets(x)
            f = np.array([SHAPES[run.shape](u - centre) for centre in self._centres])
            limits = self._normals @ u + self._curvatures * (u @ u) + self._margins
            for name in run.spoilers:
                f = SPOILERS[name](f, u, len(self.evaluations), self.rng)
            for name in run.constraint_spoilers:
                limits = SPOILERS[name](limits, u, len(self.evaluations), self.rng)
        self.evaluations.append(Evaluation(x, f, limits[: run.n_ineq], limits[run.n_ineq :]))
        return self.evaluations[-1]
