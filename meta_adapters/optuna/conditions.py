"""Infers which category switches each conditional parameter off."""

from collections import Counter, defaultdict

from meta_adapters.optuna.history import Values

Rules = dict[str, tuple[str, tuple[int, ...]]]


class Conditions:
    def __init__(self) -> None:
        self._uses: Counter[str] = Counter()
        # How often each parent had each label: in all trials, and in those that used a name.
        self._labels: defaultdict[str, Counter[float]] = defaultdict(Counter)
        self._labels_with: defaultdict[tuple[str, str], Counter[float]] = defaultdict(Counter)
        self._seen: set[tuple[frozenset[str], frozenset[tuple[str, float]]]] = set()
        self.always_present: frozenset[str] | None = None
        self.rules: Rules = {}

    def observe(self, values: Values, categorical: set[str]) -> bool:
        """Take in a complete trial. Returns whether the rules changed."""
        names = frozenset(values)
        if not categorical and names == self.always_present:
            return False
        labels = frozenset((parent, values[parent]) for parent in categorical & names)
        if (names, labels) in self._seen:
            return False
        self._seen.add((names, labels))
        self._uses.update(names)
        for parent, label in labels:
            self._labels[parent][label] += 1
            for name in names - {parent}:
                self._labels_with[name, parent][label] += 1
        self.always_present = names if self.always_present is None else names & self.always_present
        found = {name: self._rule(name) for name in sorted(self._uses.keys() - self.always_present)}
        before, self.rules = self.rules, {name: rule for name, rule in found.items() if rule}
        return self.rules != before

    def _rule(self, name: str) -> tuple[str, tuple[int, ...]] | None:
        """The first parent that alone tells whether `name` is used, and its labels that say no."""
        for parent in sorted(self._labels):
            every, on = self._labels[parent], self._labels_with[name, parent]
            if on.total() == self._uses[name] and all(on[label] == every[label] for label in on):
                return parent, tuple(sorted(int(label) for label in every.keys() - on.keys()))
        return None
