"""Which variables a point uses, in a space where some switch others on and off."""

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.core.box import Box

SAMPLE = 100  # Points from which the number of variables in use is estimated.


class Branches:
    """A parent is a variable that switches others, and a branch is one value of a parent."""

    def __init__(self, box: Box) -> None:
        self.children = np.array(list(box.switches), np.intp)
        self._parent = np.array([parent for parent, _ in box.switches.values()], np.intp)
        self.parents = np.unique(self._parent)
        self._counts = box.width + 1
        counts = self._counts[self.parents].astype(np.intp)
        self._owner = self.parents.repeat(counts)  # This and the label are by branch.
        self._label = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
        self.siblings: Ints = counts.repeat(counts)  # Itself included.
        self._is_on = np.ones((len(self.children), counts.max(initial=0)), bool)
        for row, (_, labels) in enumerate(box.switches.values()):
            self._is_on[row, list(labels)] = False
        switches_on = self._is_on[:, self._label] & (self._parent[:, None] == self._owner)
        self.sizes: Ints = switches_on.sum(axis=0)  # The children of each branch.
        self.n_used = float(box.dim)  # By a typical point.
        if box.switches:
            sample = np.random.default_rng(0).random((SAMPLE, box.dim))
            self.n_used = float(self.used(sample).sum(axis=1).mean())

    def used(self, x: Floats) -> Bools:
        used = np.ones(x.shape, bool)
        if len(self.children):
            is_on = self._is_on[np.arange(len(self.children)), self._labels(x, self._parent)]
            while (is_on != used[:, self.children]).any():  # Once for each level of nesting.
                used[:, self.children] = is_on
                is_on &= used[:, self._parent]
        return used

    def taken(self, x: Floats) -> Bools:
        """For each point, whether it takes each branch."""
        taken: Bools = (self._labels(x, self._owner) == self._label) & self.used(x)[:, self._owner]
        return taken

    def weights(self, x: Floats) -> Floats:
        """Points that take the same branches share a weight of 1."""
        taken = self.taken(x).astype(float)
        shared = taken @ taken.T
        weights: Floats = 1 / (shared == shared.diagonal()).sum(axis=0)
        return weights

    def _labels(self, x: Floats, variables: Ints) -> Ints:
        counts = self._counts[variables]
        return np.minimum(x[:, variables] * counts, counts - 1).astype(np.intp)
