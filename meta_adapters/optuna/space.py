"""The search space that a study's finished trials show, conditional parameters included."""

import hashlib
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    FloatDistribution,
    IntDistribution,
    distribution_to_json,
)
from optuna.trial import FrozenTrial

from meta_adapters.core.arrays import Floats
from meta_adapters.core.variables import MAX_LEVELS, Variable, Variables
from meta_adapters.optuna.axes import (
    LargeInteger,
    Share,
    is_searchable,
    recorded_range,
    variable_of,
)
from meta_adapters.optuna.conditions import Conditions, Rules
from meta_adapters.optuna.history import Record, Values

MAX_BRANCHES = 50  # Of a number. Values that seldom repeat would seem to explain any condition.
SETTLED = 3  # Trials in a row with one range.
RESTLESS = 3  # A range that has so often changed before it settled depends on another parameter.


@dataclass
class _Range:
    """A parameter's range covers all those seen, until one is used for some trials in a row.

    If it depends on an earlier parameter, the search goes by its `Share` of the range asked for.
    """

    current: BaseDistribution
    latest: BaseDistribution
    streak: int = 0
    streak_needed: int = SETTLED
    changed_at: int = 0  # A trial's number.
    quick_changes: int = 0

    def observe(self, distribution: BaseDistribution, number: int, may_depend: bool) -> bool:
        """Returns whether the range changed."""
        before, latest, self.latest = self.current, self.latest, distribution
        if distribution != latest and number > self.changed_at:
            self.quick_changes += may_depend and number - self.changed_at <= SETTLED
            self.changed_at = number
        if distribution == before or isinstance(before, Share):
            self.streak = 0
            return False
        self.streak = self.streak + 1 if distribution == latest else 1
        if self.quick_changes >= RESTLESS:
            self.current = Share.like(_cover(before, distribution))
        elif self.streak >= self.streak_needed:
            self.current = distribution
            # A range that keeps changing must not keep resetting the search.
            self.streak_needed *= 2
        else:
            self.current = _cover(before, distribution)
        return self.current != before


class SpaceObserver:
    """Only a search that is not `centred` models conditions.

    The others get no more rules than their stored digests hold, since each new rule restarts them.
    """

    def __init__(self, centred: bool) -> None:
        self._centred = centred
        self._ranges: dict[str, _Range] = {}
        self.names = self._ranges.keys()
        self._constraints: set[str] = set()
        self._settled: object = None  # Distributions that change nothing when seen again.
        self._parents: dict[str, bool] = {}  # Possible ones, and whether each is categorical.
        self.conditions = Conditions(strict=not centred)

    def observe(self, trial: FrozenTrial, record: Record) -> bool:
        """Take in a finished trial. Returns whether the space changed."""
        changed = False
        # Several times faster to compare than the distributions themselves.
        found = trial.distributions.values()
        asked = [*trial.distributions, *map(type, found), *map(vars, found)]
        if asked != self._settled:
            may_depend = False  # Only on a parameter whose own range stays as it is.
            for name, distribution in trial.distributions.items():
                if known := self._ranges.get(name):
                    is_steady = distribution == known.latest
                    changed |= known.observe(distribution, trial.number, may_depend)
                    may_depend |= is_steady
                elif is_searchable(distribution):
                    self._ranges[name] = _Range(distribution, distribution)
                    axis = variable_of(distribution)
                    if axis.categorical or (_can_switch(axis) and not self._centred):
                        self._parents[name] = axis.categorical
                    changed = True
            calm = not any(each.streak for each in self._ranges.values())
            self._settled = asked if calm else None
        if record.complete or not self._centred:
            finished = record.complete or trial.last_step is not None
            changed |= self.conditions.observe(record.values, self._parents, finished)
        if not self._constraints.issuperset(record.constraints):
            self._constraints.update(record.constraints)
            changed = True
        return changed

    def space(self) -> "Space | None":
        ranges = {name: self._ranges[name].current for name in sorted(self._ranges)}
        if any(isinstance(found, Share) for found in ranges.values()):
            # A long grid beside the shares is searched like them, since only reals are rescaled.
            shares = {name: Share.like(found) for name, found in ranges.items()}
            ranges |= {name: share for name, share in shares.items() if share.high > MAX_LEVELS}
        varying = {name: found for name, found in ranges.items() if is_searchable(found)}
        return (
            Space(varying, sorted(self._constraints), self.conditions.rules, self._centred)
            if varying
            else None
        )


class Space(Variables):
    """Parameters in name order."""

    def __init__(
        self,
        distributions: dict[str, BaseDistribution],
        constraints: list[str],
        rules: Rules,
        centred: bool,
    ) -> None:
        self.distributions = distributions
        self.constraints = constraints
        self.shares = {n: found for n, found in distributions.items() if isinstance(found, Share)}
        self.axes = {name: variable_of(found) for name, found in distributions.items()}
        self.recorded = {name: recorded_range(found) for name, found in distributions.items()}
        self._large = {n: axis for n, axis in self.axes.items() if isinstance(axis, LargeInteger)}
        self._names = hashlib.blake2b(ascii(list(self.axes)).encode(), digest_size=8).digest()
        self._pack = struct.Struct(f"<{len(self.axes)}d").pack
        self._converters = [
            (name, found.to_external_repr)
            for name, found in distributions.items()
            if not isinstance(found, FloatDistribution)
        ]
        super().__init__(list(self.axes.values()), centred=centred)
        column = {name: index for index, name in enumerate(self.axes)}
        for name, (parent, off) in rules.items():
            if name in column and parent in column and _can_switch(axis := self.axes[parent]):
                labels = [int(axis.coordinate(v)) for v in off if axis.nearest(v) == v]
                self.box.switches[column[name]] = column[parent], tuple(labels)

    def describe(self) -> str:
        ranges = [(name, distribution_to_json(d)) for name, d in self.distributions.items()]
        return repr((ranges, self.constraints, self.box.switches))

    def fingerprint(self, values: Values) -> int:
        """A digest of a proposal, the same in every process. 53 bits survive any JSON reader."""
        digest = hashlib.blake2b(self._names + self._pack(*values.values()), digest_size=7)
        return int.from_bytes(digest.digest()) >> 3

    def external(self, values: Values) -> dict[str, Any]:
        """The parameters as an objective gets them. A share must wait until its range is known."""
        params = values | {name: convert(values[name]) for name, convert in self._converters}
        return {n: v for n, v in params.items() if n not in self.shares} if self.shares else params

    def leads_to(self, values: Values, record: Record) -> bool:
        """Whether a proposal would be given the very parameters of this complete trial."""
        for name, used in record.values.items():
            value = values.get(name, used)
            if name in self.shares:
                value = self.shares[name].value_in(record.ranges[name], value)
            if value != used:
                return False
        return record.complete

    def decode(self, x: Floats) -> list[Values]:
        points = [dict(zip(self.axes, row, strict=True)) for row in self.from_box(x).tolist()]
        for name, axis in self._large.items():  # The array of floats has rounded these.
            for values in points:
                values[name] = axis.nearest(values[name])
        return points

    def encode(self, points: Sequence[Values]) -> Floats:
        rows = [list(map(values.__getitem__, self.axes)) for values in points]
        return self.box.repair(self.to_box(rows))


def _can_switch(axis: Variable) -> bool:
    count = axis.n_values
    return axis.categorical or (count is not None and count <= MAX_BRANCHES and not axis.log)


def _cover(old: Any, new: Any) -> Any:
    """A distribution with the values of both, or `new` if they are of different kinds."""
    kind: Any
    for kind in (IntDistribution, FloatDistribution):
        if isinstance(old, kind) and isinstance(new, kind) and old.log == new.log:
            return kind(min(old.low, new.low), max(old.high, new.high), log=new.log)
    return new
