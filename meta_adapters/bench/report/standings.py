"""Scores, ranks and tests over the instances that every solver has run."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from meta_adapters.bench.metrics import gaps, metric_for
from meta_adapters.bench.peers import PEERS
from meta_adapters.bench.store import Run
from meta_adapters.bench.suites import CURVES, SUITES, VARIANTS, function_of
from meta_adapters.bench.yahpo import records
from meta_adapters.core.arrays import Bools
from meta_adapters.problems.problem import Array

# With fewer functions than this no test could reach 5%, so single instances become the blocks.
_MIN_BLOCKS = 6
_CURVE_POINTS = 60
_YARDSTICK = "baseline:RandomSearch"


class Standings:
    """Arrays here have one row per solver, best first, and one column per instance."""

    def __init__(self, runs: Iterable[Run]) -> None:
        by_solver: dict[str, dict[tuple[str, int, str, int], Run]] = {}
        for run in runs:
            by_solver.setdefault(run.entrant, {})[run.seeded_instance] = run
        instances = sorted(set.intersection(*map(set, by_solver.values())))
        if not instances:
            raise ValueError(
                f"no problem and seed was run by all of {', '.join(by_solver)}; "
                "choose fewer entrants, or finish the race"
            )
        self.left_out = sum(len(own) - len(instances) for own in by_solver.values())
        self.runs = [[own[key] for key in instances] for _, own in sorted(by_solver.items())]
        self.instances, self.settings = self.runs[0], self.runs[0][0].settings
        self.metric = metric_for(self.settings)
        self.known = all(run.best_known is not None for run in self.instances)
        self.scored = self.known or self.settings.several
        self.constrained = any(run.constrained for run in self.instances)
        self.optimum = np.array([(run.best_known or 0) * self.scored for run in self.instances])
        # Without best known values, "errors" are the values themselves.
        errors = self.each(lambda run: run.best) - self.optimum
        ranks, shares = self._rank(errors), self.metric.share(errors) * self.scored
        # An audit is not won on the centred functions.
        fair = [run.variant != VARIANTS[0] for run in self.instances]
        order = np.lexsort([ranks.mean(axis=1), -shares[:, fair].sum(axis=1)])
        self.runs = [self.runs[row] for row in order]
        self.errors, self.ranks, self.shares = errors[order], ranks[order], shares[order]
        self.solvers = [row[0].entrant for row in self.runs]
        self.feasible = self.each(lambda run: run.best < np.inf and run.front != [])
        self.peers = [row for row, name in enumerate(self.solvers) if name.split("(")[0] in PEERS]
        self.ours = [row for row in range(len(self.solvers)) if row not in self.peers]

    def each(self, measure: Callable[[Run], ArrayLike]) -> Array:
        return np.array([list(map(measure, row)) for row in self.runs], float)

    def by_group(self, values: Array, average: Callable[..., Array] = np.mean) -> Array:
        """One column for each of `groups`."""
        return np.column_stack([average(values[:, mask], axis=1) for mask in self.groups.values()])

    @cached_property
    def groups(self) -> dict[str, Bools]:
        """The columns of each function, its instances and seeds pooled."""
        keys = [
            (function_of(r.problem), r.dim * (not r.instance), r.variant) for r in self.instances
        ]
        sized = len({key[:2] for key in keys}) > len({key[0] for key in keys})
        groups = {}
        for key in sorted(set(keys), key=lambda k: (*k[:2], ("", *VARIANTS, k[2]).index(k[2]))):
            label = " ".join(filter(None, [key[0], f"{key[1]}-D" * sized, key[2]]))
            groups[label] = np.array([other == key for other in keys])
        return groups

    @cached_property
    def suites(self) -> dict[str, list[int]]:
        """Each suite's places among `groups`."""
        names = np.array([self.instances[mask.argmax()].suite for mask in self.groups.values()])
        ordered = [name for name in (*SUITES, *names.tolist()) if name in names]
        return {name: np.flatnonzero(names == name).tolist() for name in ordered}

    @cached_property
    def missing(self) -> Array:
        """With several objectives: the geometric mean of the missing shares in each group."""
        return self.by_group(self.errors, stats.gmean)

    @cached_property
    def checkpoints(self) -> Array:
        if self.settings.several:  # A front's trace has these.
            return (
                np.unique(self.settings.budget >> np.arange(self.settings.budget.bit_length()))
                * 1.0
            )
        return np.unique(np.geomspace(1, self.settings.budget, _CURVE_POINTS).round())

    @cached_property
    def curves(self) -> Array:
        """The error so far at each checkpoint, along a third axis."""
        unit = (lambda run: run.dim) if self.settings.per_variable else (lambda run: 1)
        return self.errors_by(self.checkpoints, lambda run: [n / unit(run) for n, _ in run.trace])

    def errors_by(self, checkpoints: Array, moments: Callable[[Run], list[float]]) -> Array:
        """The error at each checkpoint, given the moment of each entry of a run's trace."""

        def held(run: Run) -> ArrayLike:
            values = np.array([np.inf, *(value for _, value in run.trace)])
            return np.take(values, np.searchsorted(moments(run), checkpoints, side="right"))

        return np.asarray(self.each(held) - self.optimum[:, None])

    def standard_errors(self) -> Array:
        """Of each score, regret or gap, were the same functions run on fresh instances and seeds.

        An instance's seeds are averaged first, as they are not independent. A function with one
        instance has only its seeds to go by.
        """
        unscored = np.where(np.isnan(self.regrets), self.gaps, self.regrets)
        values = self.shares if self.scored else unscored
        variance = np.zeros(len(values))
        problems = np.array([str(run.case) for run in self.instances])
        for group in self.groups.values():
            samples, own = values[:, group], problems[group]
            if len(names := np.unique(own)) > 1:
                samples = np.column_stack([samples[:, own == n].mean(axis=1) for n in names])
            if samples.shape[1] < 2:
                return np.full(len(values), np.nan)
            variance += group.mean() ** 2 * samples.var(axis=1, ddof=1) / samples.shape[1]
        return np.sqrt(variance)

    @cached_property
    def regrets(self) -> Array:
        """Each run's distance from the best loss known, over random search's mean on the same.

        NaN except on YAHPO's tasks.
        """
        unit = records.EPOCHS if self.settings.suite == CURVES else 1
        spent = self.settings.evaluations
        known = [records.reference(run.problem, spent(run.dim) / unit) for run in self.instances]
        best, random = np.transpose(known)
        return np.asarray(np.maximum(self.errors - best, 0) / random.mean())

    @cached_property
    def gaps(self) -> Array:
        """Each run's distance from the best of the race on its problem, whatever the seed.

        With one objective, 0 is the best peer's value and 1 is random search's; NaN if that was
        not raced. With several, it is the share of the best run's hypervolume that is lacking.
        """
        found = np.full(self.errors.shape, np.nan)
        cases = np.array([str(run.case) for run in self.instances])
        for own in (cases == case for case in np.unique(cases)):
            errors = self.errors[:, own]
            if self.settings.several:
                found[:, own] = np.where(errors < 1, gaps(errors, errors.min(), 1), 1)
            elif _YARDSTICK in self.solvers:
                random = np.median(errors[self.solvers.index(_YARDSTICK)])
                if random == np.inf:  # The worst of the peers' first feasible values stands in.
                    runs = (self.runs[row][n] for row in self.peers for n in own.nonzero()[0])
                    random = max((r.trace[0][1] for r in runs if r.trace), default=-np.inf)
                    random -= self.optimum[own][0]
                found[:, own] = gaps(errors, errors[self.peers].min(), random)
        return found

    def successes(self, tolerance: float, relative: bool) -> Array:
        scale = np.where(self.optimum == 0, 1, abs(self.optimum)) if relative else 1
        return np.where(self.errors <= tolerance * scale, 1.0, 0.0)

    @property
    def blocks_are_functions(self) -> bool:
        return len(self.groups) >= _MIN_BLOCKS

    def friedman(self) -> float | None:
        """The p-value for "all solvers rank alike"; None if there is nothing to test."""
        blocks = self._by_block(self.ranks)
        if len(blocks) < 3 or blocks.shape[1] < 2 or not np.ptp(blocks, axis=0).any():
            return None
        return float(stats.friedmanchisquare(*blocks).pvalue)

    def wilcoxon(self, baseline: int) -> dict[int, float]:
        """Holm-corrected p-values of each other row against the baseline's.

        The paired difference is the share of instances won minus the share lost, which has the same
        scale on every function and does not depend on who else took part.
        """
        margins = self._by_block(np.sign(self.ranks - self.ranks[baseline]))
        rows = [row for row in range(len(margins)) if row != baseline]
        return dict(zip(rows, holm([_signed_rank(margins[row]) for row in rows]), strict=True))

    def _by_block(self, values: Array) -> Array:
        return self.by_group(values) if self.blocks_are_functions else values

    def _rank(self, errors: Array) -> Array:
        """Feasible runs by value, then the others by violation. All targets reached is a tie."""
        errors = np.maximum(errors, self.metric.floor) if self.scored else errors
        violations = self.each(lambda run: np.inf if run.violation is None else run.violation)
        keys = stats.rankdata(errors, axis=0) * (len(errors) + 1) * 2
        keys += np.where(np.isinf(errors), stats.rankdata(violations, axis=0), 0)
        return stats.rankdata(keys, axis=0)


def holm(p_values: list[float]) -> list[float]:
    """Holm's step-down correction; scipy has none."""
    order = np.argsort(p_values)
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(scaled), 1)
    return list(adjusted.tolist())


def quantile(values: Array, share: float, axis: int) -> Array:
    """As numpy's, except that all between a number and infinity is infinity, not NaN."""
    unbounded = np.isinf(np.quantile(values, share, axis=axis, method="higher"))
    capped = np.minimum(values, np.max(values, where=np.isfinite(values), initial=0))
    return np.where(unbounded, np.inf, np.quantile(capped, share, axis=axis))


def _signed_rank(differences: Array) -> float:
    nonzero = differences[differences != 0].round(12)
    return float(stats.wilcoxon(nonzero).pvalue) if len(nonzero) > 1 else 1.0
