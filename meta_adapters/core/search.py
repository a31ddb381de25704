"""What an algorithm implements, and what it may know of its run.

Only results move a search on. Its state is thus a function of the seed and the results told,
and replaying stored results rebuilds it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from meta_adapters.core.arrays import Floats, Ints, Rng
from meta_adapters.core.box import Box
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.points import Points


@dataclass(eq=False)
class Plan:
    """The points of one round, and for each the member it is meant for.

    A `strict` round needs these very points (a line search, a gradient). Any other round is
    over once it has as many results, whichever points they belong to.
    """

    x: Floats
    member: Ints
    strict: bool = False
    patience: int = 0  # Other results that a strict round takes in, at least, before it gives up.
    multiple: int = 1  # Spares fill the natural batch up to a multiple of this.
    inside: bool = False  # The points are known to need no repair.


@dataclass(eq=False)
class Told:
    """The results that end a round: the planned ones first, by slot, then the extras.

    An extra is a spare, a late result, or a point from elsewhere, whose member is NONE.
    """

    points: Points
    member: Ints
    slot: Ints  # Of the planned results only.
    whole: bool = False  # Every planned result is here, and nothing else.
    age: Ints | None = None  # Rounds since each was proposed; NONE for a point from elsewhere.

    @property
    def planned(self) -> Points:
        return self.points if self.whole else self.points[: len(self.slot)]

    @property
    def extras(self) -> Points:
        return self.points[len(self.slot) :]


class Context(Protocol):
    """The run as a search sees it. `space` and all points have the free variables only."""

    space: Box
    rng: Rng
    budget: int | None
    nfev: int
    n_rejected: int  # Points that a framework refused unevaluated. They are told as failures.

    @property
    def feasibility(self) -> Feasibility: ...

    @property
    def has_feasible(self) -> bool: ...

    def leader(self) -> Points | None:
        """A copy of the best point told."""

    def trade_offs(self) -> Points:
        """With several objectives: the feasible points of ended rounds that no other dominates."""

    def take_starts(self) -> Floats:
        """The user's starting points, which are to be proposed first. Empty from then on."""

    def forget_outstanding(self) -> None:
        """On a restart: late results must not pull the new search back to the old optimum."""


class Search(Protocol):
    """An algorithm. It is built from its options and a `Context`."""

    generation: int  # Those completed, for frameworks that count them.
    generation_size: int  # The rough cost of one.

    def plan(self) -> Plan:
        """The next round. Points need not be inside the box."""

    def learn(self, told: Told) -> None: ...

    def spare(self, n: int, rng: Rng) -> Plan:
        """n points beyond the current plan. Must draw from `rng` alone and change nothing."""

    def population(self) -> Points:
        """The points that the search goes on from: pymoo's `pop`, and a checkpoint's warm start."""

    def held(self) -> Iterable[Points]:
        """Every table of points that it keeps, to be scored anew if the constraints change."""

    def for_several_objectives(self) -> "Search":
        """The search that goes on, from this one's open round, once results have several values."""
        raise ValueError(
            "Several objectives were told for each point, and this algorithm takes one: use "
            "Prism, or combine them into one."
        )

    def recommend(self) -> Points | None:
        """Where the true optimum most likely is, if that is not the best point told."""
        return None

    def estimated_front(self) -> Points | None:
        """Under noise: evaluated points with their likely values. `population` has them all."""
        return None

    def findings(self) -> list[str]:
        """What it has found out about the objective that a user should know."""
        return []
