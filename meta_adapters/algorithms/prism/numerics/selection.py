"""Which points of a population survive, with any number of objectives.

After Li, Yang and Liu's SPEA2+SDE. Its shifted distance counts only the objectives in which a
point is better than its neighbour, so it tells good points from poor ones where dominance cannot.
"""

import numpy as np

from meta_adapters.algorithms.prism.state.normalisation import Normalisation
from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.front import no_worse

FARTHEST = 1e6  # On the front's scale. Squares of this fit a float32.
TILT = 1e-3  # The weight of the other objectives at an end of the front.


def leads(values: Floats, others: Floats) -> Floats:
    """Entry (i, j) is the squared length of what row i of `values` gains on row j of `others`."""
    squares = np.zeros((len(values), len(others)), np.float32)
    columns = (v.clip(-FARTHEST, FARTHEST).T.astype(np.float32, "C") for v in (values, others))
    for own, other in zip(*columns, strict=True):
        gains = np.maximum(other - own[:, None], 0)
        gains *= gains
        squares += gains
    return squares  # type: ignore[return-value]


def survivors(values: Floats, violations: Floats, n: int, rng: Rng) -> Ints:
    """Up to n rows, best first: by violation, by how many dominate them, and then by their lead."""
    is_feasible = violations == 0
    rows, others = np.flatnonzero(is_feasible), np.flatnonzero(~is_feasible)
    beaten_by = no_worse(values[rows], values[rows]).sum(axis=0) - 1
    n_front = np.count_nonzero(beaten_by == 0)
    rows = rows[beaten_by.argsort(kind="stable")]
    front = rows[:n_front]
    if n_front > 1:
        scale = Normalisation.of(values[front], values[rows], rng)
        front = front[_thinned(scale(values[front]), n)]
    return np.concatenate([front, rows[n_front:], others[violations[others].argsort()]])[:n]


def _thinned(front: Floats, n: int) -> Ints:
    """Drops the row with the least lead on its nearest rival, until n are left."""
    table = leads(front, front)
    table[(front + TILT * front.sum(axis=1, keepdims=True)).argmin(axis=0)] += 1  # The ends stay.
    np.fill_diagonal(table, np.inf)
    rival, lead, kept = table.argmin(axis=1), table.min(axis=1), np.ones(len(front), bool)
    for _ in range(len(front) - n):
        while not kept[rival[row := lead.argmin()]]:  # Its rival has been dropped.
            rival[row] = table[row].argmin()
            lead[row] = table[row, rival[row]]
        kept[row], lead[row], table[:, row] = False, np.inf, np.inf
    rows = np.flatnonzero(kept)
    return np.asarray(rows[(-table[rows].min(axis=1)).argsort(kind="stable")])
