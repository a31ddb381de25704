"""Moves on an order, screened by the linear model that has predicted best.

A tour's length adds up over neighbours, an assignment's cost over positions, and a ranking's over
pairs that precede each other. Rows hold each item's position.
"""

import numpy as np

from meta_adapters.algorithms.prism.models.effects import Changes, Effects
from meta_adapters.algorithms.prism.moves.base import Moves
from meta_adapters.algorithms.prism.numerics.variation import ORDER_MOVES, reordering
from meta_adapters.algorithms.prism.state.walk import Walk
from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.box import inverse

CANDIDATES = 8  # For each point. With more, a model that is wrong hides the good moves.
MAX_MODELLED, MAX_PAIRED = 300, 100  # Items. There are features for each pair.
TRIAL = 20  # Results per item, after which only the best model is kept.
MISFIT = 0.1  # The variance of a result, for each feature that has changed.
# With this share of ties, as where only a critical path counts, linear models mislead.
PLATEAU, TIE_MEMORY = 0.1, 400
BLUR = 0.3  # Standard deviations, added at random to a prediction.
COUNT_AMOUNT, COUNT_DRIFT = 0.3, 0.01  # Of the feature that counts changes.


class OrderMoves(Moves):
    def __init__(self, walk: Walk, columns: Ints) -> None:
        n = len(columns)
        self.columns, self.size, self.priors = columns, n * n, np.ones(2 * len(ORDER_MOVES))
        names = ["neighbours", "successors", "positions"] * (n <= MAX_MODELLED)
        names += ["pairs"] * (n <= MAX_PAIRED)
        self.models = {name: Effects(n * n + 1, len(walk.values)) for name in names}
        self.n_results, self.ties = 0, 0.0

    def propose(self, walk: Walk, kinds: Ints, rng: Rng) -> Ints:
        x, n = walk.at[self.columns], len(kinds)
        is_screened = bool(self.models) and self.ties < PLATEAU
        kinds = kinds.repeat(CANDIDATES if is_screened else 1)
        children: Ints = reordering(len(x), kinds // 2, kinds % 2 == 1, rng)[:, x]
        if not is_screened:
            return children
        name = self._best_model()
        changes, model = _changes(name, x, children), self.models[name]
        mean, variance = model.predict(changes, len(children))
        doubt = model.scale * np.sqrt(variance + MISFIT * np.bincount(changes.row)) + 1e-300
        # The lowest has the best chance of a gain.
        bound = walk.rise(walk.values + mean) / doubt + BLUR * rng.standard_normal(len(doubt))
        bound[walk.has_visited(self.columns, children)] = np.inf
        chosen: Ints = bound.reshape(n, -1).argmin(axis=1) + CANDIDATES * np.arange(n)
        return children[chosen]

    def learn(self, parent: Ints, children: Ints, differences: Floats, gains: Floats) -> None:
        for name, model in self.models.items():
            changes = _changes(name, parent, children)
            model.variance[-1] += COUNT_DRIFT * (1 - model.variance[-1])
            model.learn(changes, differences, MISFIT * np.bincount(changes.row))
        self.n_results += len(children)
        is_tie = np.count_nonzero(differences, axis=1) == 0
        self.ties += min(1, len(is_tie) / TIE_MEMORY) * (is_tie.mean() - self.ties)
        if self.models and self.n_results > TRIAL * len(parent):
            self.models = {(name := self._best_model()): self.models[name]}

    def _best_model(self) -> str:
        return min(self.models, key=lambda name: self.models[name].error)


def _changes(name: str, parent: Ints, children: Ints) -> Changes:
    n, order = len(parent), inverse(parent)
    if name == "positions":
        row, item = (children != parent).nonzero()
        rows, gained, lost = (row, row), item * n + children[row, item], item * n + parent[item]
    elif name == "pairs":
        places = children[:, order].astype(np.int8)
        is_inverted = (places[:, :, None] > places[:, None]) & ~np.tri(n, dtype=bool)
        row, pair = np.divmod(np.flatnonzero(is_inverted), n * n)
        rows, gained = (row, row), (order * n + order[:, None]).ravel()[pair]
        lost = (order[:, None] * n + order).ravel()[pair]
    else:
        orders, is_directed = inverse(children), name == "successors"
        row, gained = _broken(orders, parent[orders], is_directed)
        other, lost = _broken(np.broadcast_to(order, orders.shape), children[:, order], is_directed)
        rows = row, other
    # The last feature counts the changes, since most changes to a good order do harm.
    each = np.arange(len(children))
    counts = COUNT_AMOUNT * np.bincount(rows[0], minlength=len(each))
    return Changes(
        np.concatenate([*rows, each]),
        np.concatenate([gained, lost, np.full(len(each), n * n)]),
        np.concatenate([np.ones(len(gained)), -np.ones(len(lost)), counts]),
    )


def _broken(orders: Ints, places: Ints, is_directed: bool) -> tuple[Ints, Ints]:
    """The links of these closed tours that others lack, in which the items have these places."""
    n = orders.shape[1]
    step = places - places[:, np.arange(-1, n - 1)]
    if not is_directed:
        step = np.where(np.abs(step) == n - 1, 1, np.abs(step))
    row, place = ((step != 1) & (step != 1 - n)).nonzero()
    a, b = orders[row, place - 1], orders[row, place]
    return row, a * n + b if is_directed else np.minimum(a, b) * n + np.maximum(a, b)
