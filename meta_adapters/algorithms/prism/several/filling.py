"""Fills the front's gaps and pushes it on, with the candidates that a model expects most of."""

import numpy as np

from meta_adapters.algorithms.prism.scales import Frame
from meta_adapters.algorithms.prism.several.gains import Gains
from meta_adapters.algorithms.prism.several.model import Model
from meta_adapters.algorithms.prism.several.moves import varied
from meta_adapters.algorithms.prism.strategy import is_usable
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.points import Points
from meta_adapters.core.search import Context

FITTED = 120
CANDIDATES, STAGES = 200, 3
OPTIMISM = 0.5
KNEE = 1.0
REGION = 60
CENSOR = 1
PER = 4


class Filling:
    def __init__(self, context: Context, frame: Frame) -> None:
        self.context, self.frame, self.box = context, frame, context.space
        self.models: list[Model] = []

    def prepare(self, front: Points, recent: Points, size: int, rng: Rng) -> None:
        front, recent = (p.at(self.frame.to_unit(p.x)) for p in (front, recent))
        recent = recent[is_usable(recent)]
        self.is_feasible = bool(len(front))
        leaders = front if len(front) else recent.top(5)
        values = leaders.objectives
        self.ideal = values.min(axis=0)
        span = values.max(axis=0) - self.ideal
        typical = np.median(np.abs(recent.objectives - self.ideal), axis=0)
        self.span = np.where(span > 0, span, np.where(typical > 0, typical, 1.0))
        self.front = (front.objectives - self.ideal) / self.span
        scaled = (values - self.ideal) / self.span
        # The region.
        if rng.random() < 0.2:
            focus = scaled[:, rng.integers(scaled.shape[1])].argmin()
        else:
            some = rng.permutation(len(scaled))[:30]
            d = np.abs(scaled.T[:, some, None] - scaled.T[:, None]).sum(axis=0)
            d = np.partition(d, min(2, len(scaled) - 1), axis=1)[:, min(2, len(scaled) - 1)]
            focus = some[(d * rng.random(len(some)) ** 2).argmax()]
        least = max(REGION, 2 * size)
        count = int(least * max(1, len(scaled) / least) ** rng.random())
        near = np.square(scaled - scaled[focus]).sum(axis=1).argsort()[:count]
        self.parents = leaders.x[near]
        known = Points.join([leaders, recent])
        known = known.take(
            np.unique(known.x @ np.sqrt(np.arange(2, 2 + known.dim)), return_index=True)[1]
        )
        if len(known) > FITTED:
            anchors = self.parents[rng.permutation(len(self.parents))[: FITTED // 2]]
            d = (
                np.square(known.x).sum(axis=1)[:, None]
                - 2 * known.x @ anchors.T
                + np.square(anchors).sum(axis=1)
            )
            d = d.min(axis=1)
            known = known.take((d * rng.random(len(d)) ** 4).argsort()[:FITTED])
        y = np.arcsinh((known.objectives - self.ideal) / self.span / KNEE)
        at_floor = known.objectives == self.ideal
        self.floor = np.where(at_floor.sum(axis=0) > 1, 0.0, -np.inf)
        outputs = list(y.T[:, :, None])
        rule = self.context.feasibility
        c = np.hstack([known.g - rule.ineq_tol, known.h - rule.eq_tol, -known.h - rule.eq_tol])
        if c.size:
            outputs.append(np.arcsinh(c / (np.median(np.abs(c), axis=0) + 1e-300)))
        first = not self.models
        self.models = self.models or [Model(known.dim) for _ in outputs]
        for model, output in zip(self.models, outputs, strict=True):
            for _ in range(5 if first else 1 + min(3, 10 * size // self.context.nfev)):
                model.fit(known.x, output)
        self.known = known.x

    def propose(self, n: int, rng: Rng) -> Floats:
        each = max(CANDIDATES, PER * n // STAGES)
        x, values, violation = (np.empty((0, k)) for k in (self.box.dim, len(self.ideal), 1))
        parents = pool = self.parents
        if len(pool) < 10:
            pool = np.vstack([pool, self.known])
        for stage in range(STAGES):
            new = varied(parents[rng.integers(len(parents), size=each)], pool, self.box, rng)
            if self.box.has_integers:
                new = self.frame.to_unit(self.box.repair(self.frame.from_unit(new)))
            probe = np.sqrt(np.arange(2, 2 + self.box.dim))
            new = new[
                ~np.isin((new @ probe).round(12), (np.vstack([self.known, x]) @ probe).round(12))
            ]
            v, c = self._predict(new, rng)
            x, values, violation = (
                np.vstack([x, new]),
                np.vstack([values, v]),
                np.vstack([violation, c]),
            )
            feasible = np.flatnonzero(violation[:, 0] == 0)
            gains = Gains(self.front, values[feasible], rng)
            if stage < STAGES - 1:
                score = -violation[:, 0]
                score[feasible] = gains.each(len(feasible))
                keep = np.argsort(-score, kind="stable")[: max(10, 2 * n)]
                x, values, violation = x[keep], values[keep], violation[keep]
                parents = x if len(x) else parents
        chosen = feasible[gains.best_together(n)]
        rest = np.setdiff1d(np.arange(len(x)), chosen)
        rest = rest[np.lexsort((rng.random(len(rest)), violation[rest, 0]))]
        return np.vstack([x[chosen], x[rest], rng.random((n, self.box.dim))])[:n]

    def _predict(self, x: Floats, rng: Rng) -> tuple[Floats, Floats]:
        means, deviations = map(
            np.hstack, zip(*(model.predict(x) for model in self.models), strict=True)
        )
        m = len(self.ideal)
        hoped = np.maximum(means[:, :m] - OPTIMISM * deviations[:, :m], self.floor)
        violation = np.maximum(means[:, m:], 0).sum(axis=1, keepdims=True)
        return KNEE * np.sinh(np.clip(hoped, -20, 20)), violation
