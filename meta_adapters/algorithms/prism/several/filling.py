"""Fills the front's gaps and pushes it on, with the candidates that a model expects most of."""

import numpy as np

from meta_adapters.algorithms.prism.scales import Frame
from meta_adapters.algorithms.prism.several.gains import Gains
from meta_adapters.algorithms.prism.several.model import Model, squared_distances
from meta_adapters.algorithms.prism.several.moves import varied
from meta_adapters.algorithms.prism.several.scale import Scale
from meta_adapters.algorithms.prism.strategy import is_usable, latin_hypercube
from meta_adapters.core.arrays import Bools, Floats, Ints, Rng
from meta_adapters.core.front import no_worse
from meta_adapters.core.points import Points
from meta_adapters.core.search import Context

FITTED = 120
CANDIDATES, STAGES = 200, 3
OPTIMISM = (0.7, 0, 0, -0.7)
ANCHOR = 1
KNEE = 1.0
REGION = 60
PER = 4
ENDS = 0.2
POWER = 4


class Filling:
    def __init__(self, context: Context, frame: Frame, free: Bools, base: Floats) -> None:
        self.context, self.frame, self.box = context, frame, context.space
        self.free, self.base = free, base
        self.models: list[Model] = []
        self.is_ready = False
        self.rate = np.inf

    def _own(self, points: Points) -> Points:
        x = self.frame.to_unit(points.x)
        if self.free.all():
            return points.at(x)
        rows = np.abs(x - self.base)[:, ~self.free].max(axis=1) < 1e-12
        return points[rows].at(x[rows][:, self.free])

    def prepare(self, front: Points, recent: Points, scale: Scale, size: int, rng: Rng) -> None:
        self.scale, self.front = scale, scale(front.objectives)
        front, recent = self._own(front), self._own(recent)
        self.failed, recent = recent.x[~is_usable(recent)][-100:], recent[is_usable(recent)]
        known = Points.join([front, recent])
        self.is_ready = len(recent) > min(5, 2 * recent.dim)
        if not self.is_ready:
            return
        leaders = front if len(front) else recent.top(5)
        scaled = scale(leaders.objectives)
        near = self._region(scaled, size, rng)
        self.parents = leaders.x[near]
        known = known.take(np.unique(fingerprints(known.x), return_index=True)[1])
        self.tried = fingerprints(known.x)
        self.floor = np.where((known.objectives == scale.ideal).sum(axis=0) > 1, 0.0, -np.inf)
        if len(known) > FITTED:
            anchors = self.parents[rng.permutation(len(self.parents))[: FITTED // 2]]
            d = squared_distances(anchors, known.x).min(axis=0)
            known = known.take((d * rng.random(len(d)) ** POWER).argsort()[:FITTED])
        outputs = list(np.arcsinh(scale(known.objectives) / KNEE).T[:, :, None])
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
        self.optimism = OPTIMISM[rng.integers(len(OPTIMISM))]
        fitted = [model.predict(self.parents)[0] for model in self.models[: scaled.shape[1]]]
        self.offsets = ANCHOR * (np.arcsinh(scaled[near] / KNEE) - np.hstack(fitted))

    def _region(self, scaled: Floats, size: int, rng: Rng) -> Ints:
        if rng.random() < ENDS:
            focus = scaled[:, rng.integers(scaled.shape[1])].argmin()
        else:
            some, k = rng.permutation(len(scaled))[:30], min(2, len(scaled) - 1)
            d = np.partition(squared_distances(scaled[some], scaled), k, axis=1)[:, k]
            focus = some[(d * rng.random(len(some)) ** 4).argmax()]
        least = max(REGION, 2 * size)
        count = int(least * max(1, len(scaled) / least) ** rng.random())
        return np.square(scaled - scaled[focus]).sum(axis=1).argsort()[:count]

    def propose(self, n: int, rng: Rng) -> Floats:
        x = self._best(n, rng) if self.is_ready else np.empty((0, self.free.sum()))
        return self._whole(np.vstack([x, latin_hypercube(n - len(x), x.shape[1], rng)]))

    def _whole(self, x: Floats) -> Floats:
        whole = np.tile(self.base, (len(x), 1))
        whole[:, self.free] = x
        return whole

    def _best(self, n: int, rng: Rng) -> Floats:
        each = max(CANDIDATES, PER * n // STAGES)
        box = self.box if self.free.all() else self.box.subset(self.free)
        parents, offsets = self.parents, self.offsets
        pool = parents if len(parents) >= 10 else np.vstack([parents, self.known])
        x, held, values, violation = parents[:0], offsets[:0], offsets[:0], np.empty(0)
        for stage in range(STAGES):
            rows = rng.integers(len(parents), size=each)
            new = varied(parents[rows], pool, box, rng)
            if box.has_integers:
                new = np.where(box.integer, box.to_unit(box.repair(box.from_unit(new))), new)
            fresh = ~np.isin(fingerprints(new), np.append(self.tried, fingerprints(x)))
            new, inherited = new[fresh], offsets[rows[fresh]]
            v, c = self._predict(new, inherited)
            x, held, values = (
                np.vstack([x, new]),
                np.vstack([held, inherited]),
                np.vstack([values, v]),
            )
            violation = np.append(violation, c)
            feasible = np.flatnonzero(violation == 0)
            gains = Gains(self.front, values[feasible], rng)
            if stage < STAGES - 1 and len(x):
                score = -violation
                score[feasible] = gains.each(len(feasible))
                keep = np.argsort(-score, kind="stable")[: max(10, 2 * n)]
                x, held, values, violation = x[keep], held[keep], values[keep], violation[keep]
                parents, offsets = x, held
        chosen = feasible[gains.best_together(n)]
        rest = np.setdiff1d(np.arange(len(x)), chosen)
        rest = rest[np.lexsort((rng.random(len(rest)), violation[rest]))]
        return np.vstack([x[chosen], x[rest]])[:n]

    def _predict(self, x: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        means, deviations = map(
            np.hstack, zip(*(model.predict(x) for model in self.models), strict=True)
        )
        m = offsets.shape[1]
        hoped = np.maximum(means[:, :m] + offsets - self.optimism * deviations[:, :m], self.floor)
        violation = np.maximum(means[:, m:], 0).sum(axis=1)
        if len(self.failed):
            near = [squared_distances(p, x).min(axis=0) for p in (self.failed, self.known)]
            violation += near[0] < near[1]
        return KNEE * np.sinh(np.clip(hoped, -20, 20)), violation


def fingerprints(x: Floats) -> Floats:
    return (x @ np.sqrt(np.arange(x.shape[1]) + np.pi)).round(12)
