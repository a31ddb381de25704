"""A study's finished trials in their agreed order, read incrementally."""

import math
import operator
import statistics
from typing import Any, NamedTuple, TypeAlias

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial, TrialState

from meta_adapters.optuna.order import Order
from meta_adapters.optuna.private import constraints_of, meets_unreported_constraints
from meta_adapters.optuna.tag import KEY, Tag, read_tag

PRUNED_WINDOW = 50

Values: TypeAlias = dict[str, float]


class Record(NamedTuple):
    """A finished trial. `losses`, one per objective, are to be minimised, and NaN for a failure."""

    number: int
    complete: bool
    losses: list[float]
    values: Values
    constraints: dict[str, float]
    unreported: float  # The value of each constraint that is not among them.
    tag: Tag | None
    ranges: dict[str, BaseDistribution]


class History:
    def __init__(self, signs: list[float]) -> None:
        self.signs = signs
        self.order = Order()
        self.records: list[Record] = []
        self.running: list[FrozenTrial] = []
        self.tags: dict[int, Tag] = {}  # Of the trials that are running or have just finished.
        self.n_evaluated = 0  # Complete or pruned.
        self._unfinished: list[int] = []
        self._n_seen = 0
        self._written: tuple[object, Tag | None] = (None, None)
        self._last_finished: FrozenTrial | None = None

    def is_of(self, trials: list[FrozenTrial]) -> bool:
        """False if the study was replaced by another of the same name."""
        if len(trials) < self._n_seen or (known := self._last_finished) is None:
            return len(trials) >= self._n_seen
        found = trials[known.number]
        return found is known or (found.params, found.values) == (known.params, known.values)

    def update(self, trials: list[FrozenTrial]) -> tuple[int, list[Record]]:
        """Returns how many records stay as they were, and the new ones.

        Looks only at trials that are new or were unfinished, so the cost stays flat.
        """
        rows = [*self._unfinished, *range(self._n_seen, len(trials))]
        self._n_seen, self._unfinished, self.running, self.tags = len(trials), [], [], {}
        new = {}
        for row in rows:
            trial = trials[row]
            state = trial.state
            # A waiting trial may have been given the tag of the one that it retries.
            tag = None if state is TrialState.WAITING else self._tag_of(trial)
            if tag is not None:
                self.tags[row] = tag
            if state.is_finished():
                self.n_evaluated += state is not TrialState.FAIL
                new[row], self._last_finished = self._record(trial, tag), trial
                continue
            self._unfinished.append(row)
            if state is TrialState.RUNNING:
                self.running.append(trial)
        sightings = [sighting for tag in self.tags.values() for sighting in tag.seen]
        kept = self.order.update(list(new), sightings, len(trials))
        if kept == len(self.records):  # The usual case: the new ones come last.
            self.records += (added := [new[number] for number in self.order.numbers[kept:]])
            return kept, added
        by_number = new | {record.number: record for record in self.records[kept:]}
        self.records[kept:] = moved = [by_number[number] for number in self.order.numbers[kept:]]
        return kept, [record for record in moved if record.number in new]

    def note(self, number: int, tag: Tag) -> dict[str, Any]:
        """The JSON to store for a tag, which then need not be parsed when it is read back."""
        self._written = (stored := tag.to_json(number)), tag
        return stored

    def _tag_of(self, trial: FrozenTrial) -> Tag | None:
        stored, tag = self._written
        found = trial.system_attrs.get(KEY)
        return None if found is None else tag if found is stored else read_tag(trial)

    def _record(self, trial: FrozenTrial, tag: Tag | None) -> Record:
        complete = trial.state == TrialState.COMPLETE
        losses = [math.nan] * len(self.signs)
        if complete:
            losses = list(map(operator.mul, self.signs, trial.values))
        elif trial.state == TrialState.PRUNED and trial.last_step is not None and len(losses) == 1:
            losses = [self.signs[0] * trial.intermediate_values[trial.last_step]]
        unreported = 0.0 if complete and meets_unreported_constraints(trial) else math.nan
        values, constraints = internal_values(trial), constraints_of(trial)
        ranges = trial.distributions
        return Record(trial.number, complete, losses, values, constraints, unreported, tag, ranges)

    def losses_at(self, position: int) -> list[float]:
        """A pruned trial counts at its last report, but no better than a typical complete one."""
        record = self.records[position]
        if record.complete or math.isnan(loss := record.losses[0]):
            return record.losses
        recent = self.records[max(0, position - PRUNED_WINDOW) : position]
        others = [other.losses[0] for other in recent if other.complete]
        return [max(loss, statistics.median_high(others))] if others else record.losses


def internal_values(trial: FrozenTrial) -> Values:
    """A trial's parameters as numbers: a category is its index."""
    values = dict(trial.params)
    for name, distribution in trial.distributions.items():
        if type(distribution) is CategoricalDistribution and name in values:
            values[name] = distribution.to_internal_repr(values[name])
    return values
