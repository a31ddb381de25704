"""Moves on bits, categories and small integers, guided by what each change did before."""

import numpy as np

from meta_adapters.algorithms.prism.models.effects import Changes, Effects
from meta_adapters.algorithms.prism.moves.base import Moves
from meta_adapters.algorithms.prism.state.walk import Walk
from meta_adapters.core.arrays import Floats, Ints, Rng

MAX_LEVELS = 32  # Of an integer whose values are each given an effect, as a category's are.
DRIFT = 0.3  # The variance that the effects gain when a variable changes, over their number.
INTERACTION = 0.1  # The variance of a result, for each change beyond the first.
SMALL_HARM = 0.15  # Of the mean effect. Changes that did less harm are tried about as often.
LEAST_DOUBT, GAIN_DOUBT = 1e-4, 0.02  # A change that gained is tried again sooner.
CHAINS, CHAIN_LENGTH, CHAIN_OPTIONS, CHAIN_BLUR = 6, 4, 200, 0.1
CLEARED = 0.1  # A tie leaves a variable this much of its chance of mattering.
PRIORS = 4.0, 1, 1, 1, 1, 2  # Of the moves, as `propose` lists them. Chains need constraints.


class LabelMoves(Moves):
    """A feature is one value of one variable. Its effect is counted from the present value's."""

    def __init__(self, walk: Walk, columns: Ints) -> None:
        self.columns, self.counts = columns, walk.n_levels[columns].astype(np.int64)
        self.first = self.counts.cumsum() - self.counts
        self.variable = np.arange(len(columns)).repeat(self.counts)
        self.value = np.arange(len(self.variable)) - self.first[self.variable]
        self.size = len(self.variable) - len(columns)
        self.effects = Effects(len(self.variable), len(walk.values))
        self.effects.variance[self.first + walk.at[columns]] = 0
        self.matters = np.full(len(columns), 0.5)
        self.priors = np.array(PRIORS if len(walk.weights) else PRIORS[:-1])

    def propose(self, walk: Walk, kinds: Ints, rng: Rng) -> Ints:
        x = walk.at[self.columns]
        harm = walk.rise(walk.values + self.effects.mean)
        is_change = self.value != x[self.variable]
        typical = np.abs(harm).sum() / self.size or 1.0
        doubt = self.effects.variance + LEAST_DOUBT + GAIN_DOUBT * (harm < 0)
        promise = is_change * doubt * self.matters[self.variable]
        promise /= (np.maximum(harm, 0) / typical + SMALL_HARM) ** 2
        children = np.tile(x, (len(kinds), 1))
        moves = self._single, self._several, self._exchange, self._stretch, self._drift, self._chain
        start = 0
        for move, count in zip(moves, np.bincount(kinds).tolist(), strict=False):
            if count:
                move(children[start : start + count], promise, walk, rng)
            start += count
        return children

    def learn(self, parent: Ints, children: Ints, differences: Floats, gains: Floats) -> None:
        changed = children != parent
        row, variable = changed.nonzero()
        first = self.first[variable]
        features = np.concatenate([first + children[row, variable], first + parent[variable]])
        changes = Changes(np.tile(row, 2), features, np.repeat([1.0, -1.0], len(row)))
        self.effects.learn(changes, differences, INTERACTION * (np.bincount(row) - 1) + 1e-9)
        # Group testing: a tie clears all that changed, and any other result blames one at least.
        is_tie = np.count_nonzero(differences, axis=1) == 0
        self.matters[variable[is_tie[row]]] *= CLEARED
        chance = -np.expm1(np.bincount(row, np.log1p(-self.matters[variable])))
        blamed = np.where(is_tie[row], 0, self.matters[variable] / chance[row])
        np.maximum.at(self.matters, variable, blamed)
        self.matters = self.matters.clip(0.3 / len(parent), 0.99)

    def follow(self, old: Ints, new: Ints, is_tie: bool) -> None:
        effects, present = self.effects, self.first + new
        changed = np.flatnonzero(old != new)
        effects.mean -= effects.mean[present].repeat(self.counts, axis=0)
        effects.variance[(self.first + old)[changed]] = effects.variance[present[changed]]
        steps = 1 if is_tie else max(1, len(changed))
        effects.variance = np.minimum(effects.variance + DRIFT * steps / len(new), 1)
        effects.variance[present] = 0
        if not is_tie and len(changed):
            self.matters[changed] = np.minimum(self.matters[changed] + 1 / steps, 0.99)

    def _single(self, rows: Ints, promise: Floats, walk: Walk, rng: Rng) -> None:
        n = min(len(rows), self.size)
        waits = rng.exponential(size=len(promise)) / promise
        self._set(rows, np.arange(n), waits.argpartition(n - 1)[:n])

    def _several(self, rows: Ints, promise: Floats, walk: Walk, rng: Rng) -> None:
        counts = np.minimum(2 / rng.random(len(rows)) ** 0.8, rows.shape[1]).astype(np.intp)
        self._set(rows, np.arange(len(rows)).repeat(counts), _draw(promise, counts.sum(), rng))

    def _exchange(self, rows: Ints, promise: Floats, walk: Walk, rng: Rng) -> None:
        """Two variables trade their values, which keeps the count of each."""
        x, each = rows[0].copy(), np.arange(len(rows))
        features = _draw(promise, len(rows), rng)
        given = x[self.variable[features], None]
        counters = self.first + np.minimum(given, self.counts - 1)
        fit = (x == self.value[features, None]) * promise[counters]
        partners = (fit / rng.exponential(size=fit.shape)).argmax(axis=1)
        self._set(rows, each, counters[each, partners])
        self._set(rows, each, features)

    def _stretch(self, rows: Ints, promise: Floats, walk: Walk, rng: Rng) -> None:
        """Adjacent variables often belong together. They shift alike, or take one value."""
        n = rows.shape[1]
        start, length, shifts, level = rng.random((4, len(rows), 1))
        inside = (np.arange(n) - start * n) % n < np.floor(2 * max(1, n / 4) ** length**2)
        row, column = inside.nonzero()
        counts, level = self.counts[column], level[row, 0]
        shifted = (rows[row, column] + 1 + level * (counts - 1)) % counts
        rows[row, column] = np.where(shifts[row, 0] < 0.5, shifted, level * counts)

    def _drift(self, rows: Ints, promise: Floats, walk: Walk, rng: Rng) -> None:
        """Change so many of the variables that seem idle that about one of them matters."""
        order = (self.matters * rng.exponential(size=rows.shape)).argsort(axis=1)
        taken = self.matters[order].cumsum(axis=1) < rng.uniform(0.5, 1.5, (len(rows), 1))
        taken[:, 0] = True
        row, column = taken.nonzero()[0], order[taken]
        counts = self.counts[column]
        rows[row, column] = (rows[row, column] + rng.integers(1, counts)) % counts

    def _chain(self, rows: Ints, promise: Floats, walk: Walk, rng: Rng) -> None:
        """Glover's ejection chain on the model: each change best makes up for those before."""
        n, x, effects = CHAINS * len(rows), rows[0].copy(), self.effects.mean
        chains, each = np.tile(x, (n, 1)), np.arange(n)
        options = rng.permutation(np.flatnonzero(promise))[:CHAIN_OPTIONS]
        features, values, ends, merits = _draw(promise, n, rng), walk.values, [], []
        blur = CHAIN_BLUR * np.abs(effects[options, 0]).mean()
        self._set(chains, each, features)
        for _ in range(CHAIN_LENGTH - 1):
            values = values + effects[features]
            merit = walk.merit(values[:, None] + effects[options])
            merit += blur * rng.random(merit.shape)
            merit[(chains != x)[:, self.variable[options]]] = np.inf
            features = options[merit.argmin(axis=1)]
            self._set(chains, each, features)
            ends.append(chains.copy())
            merits.append(merit.min(axis=1))
        chains = np.array(ends)[np.argmin(merits, axis=0), each]
        merit = np.where(walk.has_visited(self.columns, chains), np.inf, np.min(merits, axis=0))
        rows[:] = chains[merit.argsort()[: len(rows)]]

    def _set(self, rows: Ints, row: Ints, features: Ints) -> None:
        rows[row, self.variable[features]] = self.value[features]


def _draw(weights: Floats, n: int, rng: Rng) -> Ints:
    totals = weights.cumsum()
    return np.asarray(totals.searchsorted(rng.random(n) * totals[-1]))
