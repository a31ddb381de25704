"""A stage is one run of a strategy, and a rule says when a strategy gets one."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from meta_adapters.algorithms.prism.state.views import View
from meta_adapters.algorithms.prism.strategy import Report, Strategy
from meta_adapters.core.arrays import Rng
from meta_adapters.core.box import Box

if TYPE_CHECKING:
    from meta_adapters.algorithms.prism.state.situation import Situation


@dataclass(eq=False)
class Stage:
    """It ends when its strategy is done, or when the run has spent `deadline` evaluations."""

    role: str  # What its evaluations are counted under.
    strategy: Strategy
    view: View
    deadline: float = math.inf
    polishes: bool = False  # Whether it is a local search from the best point.
    number: int = 0  # Travels with its points, so that a late result reaches no other stage.

    def report(self) -> Report:
        """The strategy's, in the box's coordinates."""
        report = self.strategy.report()
        if report.x is None:
            return report
        return report._replace(x=self.view.to_space(report.x[None])[0])


class Traits(NamedTuple):
    """What is fixed for a whole run."""

    box: Box
    several: bool  # Objectives.


class Rule:
    """Each run has its own instance, which may remember what earlier stages have shown."""

    name = ""  # The value of `without` that leaves it out.
    fills_idle_workers = False  # Whether its stage may take the spares of a strict one.

    def supports(self, traits: Traits) -> bool:
        return not traits.several

    def wants(self, now: "Situation") -> bool:
        """Must change nothing."""
        return True

    def start(self, now: "Situation", rng: Rng) -> Stage:
        """A new stage, or an earlier one that is to go on."""
        raise NotImplementedError

    def finished(self, now: "Situation") -> None:
        """Called when any rule's stage has ended, which is then `now.last`."""
