"""Scores, ranks and tests over the heats that every entrant has run."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from meta_adapters.bench.referee import TARGETS, Array, targets_reached
from meta_adapters.bench.results import Run
from meta_adapters.bench.spoil import Spoil
from meta_adapters.bench.suites import CURVES, VARIANTS, function_of
from meta_adapters.bench.yahpo import records

Mask = NDArray[np.bool_]

# With fewer functions than this no test could reach 5%, so single heats become the blocks.
_MIN_BLOCKS = 6
_CURVE_POINTS = 60


class Standings:
    """Arrays here have one row per entrant, best first, and one column per heat."""

    def __init__(self, runs: Iterable[Run]) -> None:
        by_entrant: dict[str, dict[tuple[str, int, str, int], Run]] = {}
        for run in runs:
            by_entrant.setdefault(run.entrant, {})[run.heat] = run
        heats = sorted(set.intersection(*map(set, by_entrant.values())))
        if not heats:
            raise ValueError(
                f"no problem and seed was run by all of {', '.join(by_entrant)}; "
                "choose fewer entrants, or finish the race"
            )
        self.left_out = sum(len(own) - len(heats) for own in by_entrant.values())
        self.runs = [[by_entrant[name][heat] for heat in heats] for name in sorted(by_entrant)]
        self.heats = self.runs[0]
        self.settings = self.heats[0].settings
        spoil = self.settings.spoil
        self.targets = TARGETS[: Spoil.parse(spoil).target_count] if spoil else TARGETS
        self.scored = all(run.best_known is not None for run in self.heats)
        self.constrained = any(run.constrained for run in self.heats)
        self.optimum = np.array([(run.best_known or 0) * self.scored for run in self.heats])

        ranks = self._rank(self.runs)
        merit = [-ranks.mean(axis=1)]
        if self.scored:
            # An audit is not won on the centred functions.
            fair = [run.variant != VARIANTS[0] for run in self.heats]
            merit.append(self._share(self._errors(self.runs))[:, fair].sum(axis=1))
        order = np.lexsort(-np.array(merit))
        self.runs, self.ranks = [self.runs[row] for row in order], ranks[order]
        self.entrants = [row[0].entrant for row in self.runs]
        # Without best known values, "errors" are the values themselves.
        self.errors = self._errors(self.runs)
        self.shares = self._share(self.errors)

    @cached_property
    def groups(self) -> dict[str, Mask]:
        """The heats of each function, its instances and seeds pooled."""
        several = len({(function_of(run.problem), run.dim) for run in self.heats}) > len(
            {function_of(run.problem) for run in self.heats}
        )
        keys = [(function_of(run.problem), run.dim, run.variant) for run in self.heats]
        groups = {}
        for key in sorted(set(keys), key=lambda k: (*k[:2], ("", *VARIANTS, k[2]).index(k[2]))):
            label = " ".join(filter(None, [key[0], f"{key[1]}-D" * several, key[2]]))
            groups[label] = np.array([other == key for other in keys])
        return groups

    @cached_property
    def checkpoints(self) -> Array:
        return np.unique(np.geomspace(1, self.settings.budget, _CURVE_POINTS).round())

    @cached_property
    def curves(self) -> Array:
        """The error so far at each checkpoint, along a third axis."""
        values = np.array([[self._curve(run) for run in row] for row in self.runs])
        curves: Array = values - self.optimum[:, None]
        return curves

    def share_curves(self) -> Array:
        """Per entrant, the share of targets reached by each checkpoint."""
        shares: Array = self._share(self.curves).mean(axis=1)
        return shares

    def shares_by_time(self, row: int, times: Array) -> Array:
        """One entrant's share of targets reached by each simulated time."""
        values = np.array([_held(run, run.trace_times, times) for run in self.runs[row]])
        shares: Array = self._share(values - self.optimum[:, None]).mean(axis=0)
        return shares

    def rank_curves(self) -> Array:
        ranks: Array = stats.rankdata(self.curves, axis=0).mean(axis=1)
        return ranks

    def standard_errors(self) -> Array:
        """Of each score, were the same functions run on fresh instances and seeds.

        An instance's seeds are averaged first, as they are not independent. A function with one
        instance has only its seeds to go by.
        """
        variance = np.zeros(len(self.runs))
        problems = np.array([run.problem for run in self.heats])
        for heats in self.groups.values():
            samples, instances = self.shares[:, heats], problems[heats]
            if len(names := np.unique(instances)) > 1:
                samples = np.column_stack([samples[:, instances == n].mean(axis=1) for n in names])
            if not self.scored or samples.shape[1] < 2:
                return np.full(len(self.runs), np.nan)
            variance += heats.mean() ** 2 * samples.var(axis=1, ddof=1) / samples.shape[1]
        return np.sqrt(variance)

    @cached_property
    def regrets(self) -> Array:
        """Each run's distance from the best loss known, over random search's mean on these heats.

        NaN except on YAHPO's tasks.
        """
        unit = records.EPOCHS if self.settings.suite == CURVES else 1
        spent = self.settings.evaluations
        known = [records.reference(run.problem, spent(run.dim) / unit) for run in self.heats]
        best, random = np.transpose(known)
        regrets: Array = np.maximum(self.errors - best, 0) / random.mean()
        return regrets

    def regret_errors(self) -> Array:
        """The standard error of each mean regret, were the same tasks run with fresh seeds."""
        samples = [self.regrets[:, heats] for heats in self.groups.values()]
        if min(sample.shape[1] for sample in samples) < 2 or not np.isfinite(self.regrets).all():
            return np.full(len(self.runs), np.nan)
        variance = sum(sample.shape[1] * sample.var(axis=1, ddof=1) for sample in samples)
        errors: Array = np.sqrt(variance) / len(self.heats)
        return errors

    def successes(self, tolerance: float, relative: bool) -> Mask:
        scale = np.where(self.optimum == 0, 1, abs(self.optimum)) if relative else 1
        return self.errors <= tolerance * scale

    @property
    def blocks_are_functions(self) -> bool:
        return len(self.groups) >= _MIN_BLOCKS

    def friedman(self) -> float | None:
        """The p-value for "all entrants rank alike"; None if there is nothing to test."""
        blocks = self._by_block(self.ranks)
        if len(blocks) < 3 or blocks.shape[1] < 2 or not np.ptp(blocks, axis=0).any():
            return None
        return float(stats.friedmanchisquare(*blocks).pvalue)

    def wilcoxon(self, baseline: int) -> dict[int, float]:
        """Holm-corrected p-values of each other row against the baseline's.

        The paired difference is the share of heats won minus the share lost, which has the same
        scale on every function and does not depend on who else took part.
        """
        margins = self._by_block(np.sign(self.ranks - self.ranks[baseline]))
        rows = [row for row in range(len(margins)) if row != baseline]
        return dict(zip(rows, holm([_signed_rank(margins[row]) for row in rows]), strict=True))

    def _by_block(self, values: Array) -> Array:
        if not self.blocks_are_functions:
            return values
        return np.column_stack([values[:, heats].mean(axis=1) for heats in self.groups.values()])

    def _errors(self, runs: list[list[Run]]) -> Array:
        errors: Array = np.array([[run.best for run in row] for row in runs]) - self.optimum
        return errors

    def _rank(self, runs: list[list[Run]]) -> Array:
        """Feasible runs by value, then the others by violation. All targets reached is a tie."""
        errors = self._errors(runs)
        if self.scored:
            errors = np.maximum(errors, self.targets[-1])
        violations = [[np.inf if r.violation is None else r.violation for r in row] for row in runs]
        keys = stats.rankdata(errors, axis=0) * (len(runs) + 1) * 2
        keys += np.where(np.isinf(errors), stats.rankdata(violations, axis=0), 0)
        return stats.rankdata(keys, axis=0)

    def _curve(self, run: Run) -> Array:
        spent = self.checkpoints * (run.dim if run.per_variable else 1)
        return _held(run, [count for count, _ in run.trace], spent)

    def _share(self, errors: Array) -> Array:
        return np.minimum(targets_reached(errors) / len(self.targets), 1)


def _held(run: Run, moments: list[float], checkpoints: Array) -> Array:
    """The trace's value at each checkpoint, given the moment of each of its entries."""
    values = np.array([np.inf, *(value for _, value in run.trace)])
    held: Array = values[np.searchsorted(moments, checkpoints, side="right")]
    return held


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
