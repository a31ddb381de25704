"""Variables, in no framework's terms. A point is an array with a number for each."""

import math
from typing import NamedTuple

import numpy as np

RANGES = {
    "real": [(-5, 5), (-5, 5), (0, 1), (1000, 1001), (-1e9, 3e9), (0, 1e-7), (-3, 0)],
    "integer": [(0, 1), (0, 99), (-3, 4), (1, 12), (-40_000, 40_000)],
    "categorical": [(0, 1), (0, 2), (0, 6)],
    "log": [(1e-5, 1), (1e-8, 1e4), (1, 3)],
    "bit": [(0, 1)],
    "log integer": [(1, 8), (2, 5000)],
    "stepped": [(0, 2), (-1, 40)],
    "fixed": [(2.5, 2.5), (0, 0)],
    "open": [(-math.inf, math.inf), (0, math.inf), (-math.inf, 7)],
    "open integer": [(-math.inf, math.inf), (1, math.inf)],
}
SHARES = {"real": 8, "integer": 4, "categorical": 2, "bit": 3, "log": 2, "log integer": 1}
SHARES |= {"stepped": 1, "open": 2, "open integer": 1, "order": 3}
STEP = 0.25


class Variable(NamedTuple):
    kind: str
    low: float
    high: float
    best: float  # Where the objective is centred.
    branch: tuple[int, int] | None = None  # It counts only while that variable has this label.
    floor: int | None = None  # Its range begins at that variable's value.

    @property
    def is_whole(self):
        return "integer" in self.kind or self.kind in ("categorical", "bit", "order")

    @property
    def sides(self):
        """Finite ones, within which a start is drawn."""
        return max(self.low, -9) if self.is_open else self.low, 9 if self.is_open else self.high

    @property
    def is_open(self):
        return math.isinf(self.high - self.low)

    def sample(self, rng):
        low, high = self.sides[0], min(self.sides[1], self.high)
        if self.kind == "stepped":
            return rng.randint(round(low / STEP), round(high / STEP)) * STEP
        return float(rng.randint(low, high)) if self.is_whole else rng.uniform(low, high)


def draw_variables(rng, n, left_out, may_depend, may_mix_orders):
    """An order's variables come last."""
    shares = {kind: share for kind, share in SHARES.items() if kind not in left_out}
    mix = rng.choices(list(shares), list(shares.values()), k=rng.choice([1, 1, 2, 3, 5]))
    order, others = [], [kind for kind in mix if kind != "order"]
    if "order" in mix and n > 1:
        size = rng.randint(2, n) if others and may_mix_orders else n
        order = [Variable("order", 0, size - 1, item) for item in rng.sample(range(size), size)]
    n, mix = n - len(order), (others or ["real"]) + ["fixed"] * (rng.random() < 0.15)
    has_branches = rng.random() < 0.15
    has_floors = may_depend and rng.random() < 0.3
    variables = []
    for index in range(n):
        kind = "categorical" if has_branches and not index else rng.choice(mix)
        variable = Variable(kind, *rng.choice(RANGES[kind]), best=0)
        best = variable.sample(rng) if rng.random() < 0.9 else variable.sides[0]
        is_far = variable.is_open and rng.random() < 0.3
        best = min(best + 3000 * is_far, variable.high)
        if has_branches and index and rng.random() < 0.6:
            variable = variable._replace(branch=(0, rng.randint(0, variables[0].high)))
        elif has_floors and kind in ("real", "integer", "log"):
            same = [i for i, v in enumerate(variables) if v[:3] == variable[:3] and not v.branch]
            variable = variable._replace(floor=same[-1] if same else None)
        variables.append(variable._replace(best=best))
    return variables + order


class Space:
    def __init__(self, variables):
        self.variables = variables
        self.low, self.high, best = np.array([v[1:4] for v in variables], float).T
        self.whole = np.array([v.is_whole for v in variables])
        self._log = np.array(["log" in v.kind for v in variables])
        self._steps = np.array(
            [STEP if v.kind == "stepped" else v.is_whole for v in variables], float
        )
        self.order = np.flatnonzero([v.kind == "order" for v in variables])
        self._branches = np.array([(i, *v.branch) for i, v in enumerate(variables) if v.branch])
        low, high = (self._bent(side) for side in np.array([v.sides for v in variables], float).T)
        self._best, self._width = self._bent(best), np.where(high > low, high - low, 1)

    @property
    def bounds(self):
        return np.column_stack([self.low, self.high]).tolist()

    def sample(self, rng):
        x = []
        for variable in self.variables:
            floor = -math.inf if variable.floor is None else x[variable.floor]
            x.append(max(floor, variable.sample(rng)))
        x = np.array(x)
        x[self.order] = rng.sample(range(len(self.order)), len(self.order))
        return x

    def in_use(self, x):
        used = np.ones(len(x), bool)
        if len(self._branches):
            child, parent, label = self._branches.T
            used[child] = x[parent] == label
        return used

    def check(self, x):
        """A framework may leave out, as NaN, a variable that is not in use."""
        inside = (self.low <= x) & (x <= self.high) & np.isfinite(x)
        inside &= (
            np.fmod(x, self._steps, out=np.zeros(len(x)), where=inside & (self._steps > 0)) == 0
        )
        assert sorted(x[self.order]) == list(range(len(self.order))), f"{x[self.order]} is no order"
        if not inside.all():
            strays = np.flatnonzero(~inside & (self.in_use(x) | ~np.isnan(x)))
            assert not len(strays), f"{x[strays[0]]!r} is outside {self.variables[strays[0]]}"

    def offsets(self, x):
        """From the objective's centre, in shares of each range."""
        return np.where(self.in_use(x), (self._bent(x) - self._best) / self._width, 0.1)

    def allows(self, x):
        """A cheap constraint, which holds in much of the space."""
        return bool(self.offsets(x)[0] < 0.2)

    def _bent(self, x):
        return np.log(x, out=x.copy(), where=self._log)
