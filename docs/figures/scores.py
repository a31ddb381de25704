"""One measure of one stored race, for each entrant and each problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from docs.figures import stored
from meta_adapters.bench.report.standings import Standings
from meta_adapters.bench.report.tabulate import won_runs
from meta_adapters.bench.suites import select_names
from meta_adapters.problems.problem import Array


@dataclass(frozen=True)
class Measure:
    """`margin` is the least difference that is listed as a loss; a ratio if `is_geometric`."""

    name: str
    of_runs: Callable[[Standings], Array]
    style: str
    higher_wins: bool
    margin: float
    is_geometric: bool = False

    def mean(self, values: Array) -> Array:
        return np.exp(np.log(values).mean(axis=-1)) if self.is_geometric else values.mean(axis=-1)

    def lead(self, first: float, second: float) -> float:
        if self.is_geometric:
            return second / first - 1
        return first - second if self.higher_wins else second - first


def success(tolerance: float = 1e-4, relative: bool = False) -> Measure:
    return Measure("Solved", lambda race: race.successes(tolerance, relative), ".0%", True, 0.0)


def _gaps_from_zero(race: Standings) -> Array:
    gaps = race.gaps.copy()
    for runs in race.groups.values():
        gaps[:, runs] = gaps[:, runs].mean(axis=1, keepdims=True).clip(0)
    return gaps


SCORE = Measure("Score", lambda race: race.shares, ".3f", True, 0.05)
FEASIBLE = Measure("Feasible", lambda race: race.feasible, ".0%", True, 0.0)
GAP = Measure("Gap", lambda race: race.gaps, ".3f", False, 0.02)
GAP_FROM_ZERO = Measure("Gap", _gaps_from_zero, ".3f", False, 0.02)
REGRET = Measure("Regret", lambda race: race.regrets, ".2f", False, 0.1)
MISSING = Measure("Missing", lambda race: race.errors, "#.2g", False, 0.1, is_geometric=True)
LOSS = Measure("Loss", lambda race: race.errors, "#.2g", False, 0.1, is_geometric=True)


@dataclass(frozen=True)
class Scores:
    """`part` is a suite of the race, or "held-out" or "development"."""

    name: str
    measure: Measure = SCORE
    part: str = ""

    @cached_property
    def race(self) -> Standings:
        return stored.report(self.name).standings

    @cached_property
    def chosen(self) -> Array:
        runs = self.race.instances
        if self.part in ("", *self.race.suites):
            return np.array([self.part in ("", run.suite) for run in runs])
        names = select_names((run.problem for run in runs), [self.part], [])
        return np.array([run.problem in names for run in runs])

    @cached_property
    def means(self) -> dict[str, float]:
        """By entrant, the best first."""
        means = self.measure.mean(self.measure.of_runs(self.race)[:, self.chosen]).tolist()
        pairs = zip(self.race.solvers, means, strict=True)
        return dict(sorted(pairs, key=lambda pair: pair[1], reverse=self.measure.higher_wins))

    @cached_property
    def by_problem(self) -> dict[str, dict[str, float]]:
        values = self.measure.of_runs(self.race)
        return {
            problem: dict(zip(self.race.solvers, self.measure.mean(values[:, runs]), strict=True))
            for problem, runs in self.race.groups.items()
            if (runs & self.chosen).any()
        }

    @property
    def prism(self) -> str:
        return min((name for name in self.means if "Prism" in name), key=len)

    @property
    def peers(self) -> list[str]:
        """The best first."""
        return [name for name in self.means if self.race.solvers.index(name) in self.race.peers]

    def text(self, value: float) -> str:
        return format(value + 0.0, self.measure.style).replace("-", "−")

    def cell(self, entrant: str) -> str:
        return self.text(self.means[entrant]) if entrant in self.means else ""

    def best_peer_on(self, problem: str) -> str:
        pick = max if self.measure.higher_wins else min
        return pick(self.peers, key=self.by_problem[problem].__getitem__)

    def losses(self) -> list[str]:
        """The problems on which some peer leads Prism by more than the margin, the worst first."""
        leads = {
            problem: self.measure.lead(own[self.best_peer_on(problem)], own[self.prism])
            for problem, own in self.by_problem.items()
        }
        lost = [problem for problem, lead in leads.items() if lead > self.measure.margin]
        return sorted(lost, key=leads.__getitem__, reverse=True)

    def wins_against(self, peer: str) -> Array:
        row_of = self.race.solvers.index
        return won_runs(self.race, row_of(self.prism), row_of(peer))
