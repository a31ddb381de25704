"""The space as a dict of named variables, and its points as dicts."""

import numpy as np

from meta_adapters import Binary, Choice, Integer, Permutation, Real

from ..space import STEP

OPTIONS = ["oak", None, 2.5, "=1+1", (1, 2), "a,b", True]


class Names:
    def __init__(self, space):
        self._order = space.order
        self._singles = [v for v in space.variables if v.kind != "order"]
        self.space = {f"v{i}": self._described(v) for i, v in enumerate(self._singles)}
        if len(space.order):
            self.space["route"] = Permutation(len(space.order))

    @staticmethod
    def _described(v):
        if v.kind in ("bit", "categorical"):
            return Binary() if v.kind == "bit" else Choice(OPTIONS[: v.high + 1])
        low, high = (side if np.isfinite(side) else None for side in (v.low, v.high))
        kind, step = Integer if v.is_whole else Real, {"step": STEP} if v.kind == "stepped" else {}
        return kind(low, high, log="log" in v.kind, **step)

    def point(self, params):
        values = [params[f"v{i}"] for i in range(len(self._singles))]
        pairs = zip(self._singles, values, strict=True)
        x = [OPTIONS.index(value) if v.kind == "categorical" else value for v, value in pairs]
        return np.array([*x, *params.get("route", [])], dtype=float)

    def points(self, columns):
        rows = zip(*columns.values(), strict=True)
        return [self.point(dict(zip(columns, row, strict=True))) for row in rows]

    def check(self, holder):
        """That the dicts of a batch, a result or a front say what its numbers do."""
        params = [holder.params] if isinstance(holder.params, dict) else holder.params
        assert np.array_equal(list(map(self.point, params)), np.atleast_2d(holder.x))
