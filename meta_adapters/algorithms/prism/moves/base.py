"""What simulated annealing asks of each kind of variable."""

from meta_adapters.algorithms.prism.state.walk import Walk
from meta_adapters.core.arrays import Floats, Ints, Rng


class Moves:
    """The moves on some columns. Levels that go in or out have those columns alone."""

    columns: Ints
    priors: Floats  # For each kind of move, its share of the points while nothing is known.
    size: int  # Of the neighbourhood that is searched before a point counts as a local optimum.

    def propose(self, walk: Walk, kinds: Ints, rng: Rng) -> Ints:
        """A neighbour for each of these kinds of move, which come sorted. Changes nothing."""
        raise NotImplementedError

    def learn(self, parent: Ints, children: Ints, differences: Floats, gains: Floats) -> None:
        """`differences` are in the values, and `gains` in the merit."""

    def follow(self, old: Ints, new: Ints, is_tie: bool) -> None:
        """The walk has moved, though perhaps in other columns."""
