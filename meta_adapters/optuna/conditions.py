"""Infers which parameter switches each conditional one on and off."""

from collections import defaultdict

from meta_adapters.optuna.history import Values

# For each conditional parameter: its parent, and the parent's values for which it was not used.
Rules = dict[str, tuple[str, tuple[float, ...]]]


class Conditions:
    """A set of trials is an integer with a bit for each. The order of trials makes no difference.

    With `strict`, a parent must have been seen to switch its child off. Otherwise two
    parameters of one branch can each pass for the other's parent.
    """

    def __init__(self, strict: bool) -> None:
        self._strict = strict
        self._next_trial, self._finished = 1, 0
        self._using: defaultdict[str, int] = defaultdict(int)
        self._with_value: dict[str, dict[float, int]] = {}
        self._candidates: dict[str, list[str]] = {}  # Parents that no trial has ruled out yet.
        self.always_present: frozenset[str] | None = None
        self.rules: Rules = {}

    def observe(self, values: Values, parents: dict[str, bool], finished: bool) -> bool:
        """Take in a trial, and return whether the rules changed.

        `parents` tells for each possible parent whether it is categorical. A trial that has not
        `finished` asking for parameters shows which ones are on, but not which are off.
        """
        trial, self._next_trial = self._next_trial, self._next_trial << 1
        present = parents.keys() & values
        for parent in present:
            trials = self._with_value.setdefault(parent, {})
            trials[values[parent]] = trials.get(values[parent], 0) | trial
        for name in values:
            if name not in self._using:
                self._candidates[name] = sorted(present - {name}, key=lambda p: (not parents[p], p))
            self._using[name] |= trial
        if finished:
            self._finished |= trial
            always = self.always_present
            self.always_present = frozenset(values if always is None else values.keys() & always)
        conditional = self._using.keys() - (self.always_present or self._using.keys())
        found = {name: self._rule(name) for name in sorted(conditional)}
        before, self.rules = self.rules, {name: rule for name, rule in found.items() if rule}
        return self.rules != before

    def _rule(self, name: str) -> tuple[str, tuple[float, ...]] | None:
        """The first parent that alone tells whether `name` is used."""
        using, candidates = self._using[name], self._candidates[name]
        for parent in list(candidates):
            on, off = 0, []
            for value, trials in self._with_value[parent].items():
                if trials & using:
                    on |= trials
                else:
                    off.append(value)
            if using & ~on or on & self._finished & ~using:
                candidates.remove(parent)
            elif off or not self._strict:
                return parent, tuple(sorted(off))
        return None
