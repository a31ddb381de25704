"""A search space that optuna can sample by name and a box optimizer by coordinate."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optuna.trial import BaseTrial


@dataclass(frozen=True)
class Number:
    """A float, or an integer if `low` is one. `when` lists the parent values that switch it on."""

    name: str
    low: float
    high: float
    log: bool = False
    when: Mapping[str, Sequence[object]] = field(default_factory=dict)

    def suggest(self, trial: BaseTrial) -> float:
        if isinstance(self.low, int):
            return trial.suggest_int(self.name, self.low, int(self.high), log=self.log)
        return trial.suggest_float(self.name, self.low, self.high, log=self.log)

    def at(self, share: float) -> float:
        """The value `share` of the way along the range, spaced as optuna spaces it."""
        margin = 0.5 if isinstance(self.low, int) else 0.0
        low, high = self.low - margin, self.high + margin
        value = low * math.pow(high / low, share) if self.log else low + share * (high - low)
        return min(max(round(value) if margin else value, self.low), self.high)


@dataclass(frozen=True)
class Choice:
    """One of several unordered options."""

    name: str
    options: Sequence[str | int]
    when: Mapping[str, Sequence[object]] = field(default_factory=dict)

    def suggest(self, trial: BaseTrial) -> object:
        return trial.suggest_categorical(self.name, self.options)

    def at(self, share: float) -> object:
        return self.options[min(max(int(share * len(self.options)), 0), len(self.options) - 1)]


Parameter = Number | Choice


@dataclass(frozen=True)
class Task:
    """A loss of named parameters. Pass it to `study.optimize`.

    With `epochs`, a race charges for each epoch of `curve`, the loss after each, and may prune.
    """

    name: str
    space: Sequence[Parameter]
    loss: Callable[[dict[str, Any]], float]
    best_known: float | None = None
    epochs: int = 0
    curve: Callable[[dict[str, Any]], Iterable[float]] = lambda parameters: ()

    def __call__(self, trial: BaseTrial) -> float:
        return self.loss(self.suggest(trial))

    def suggest(self, trial: BaseTrial) -> dict[str, Any]:
        """Ask the trial for the active parameters only."""
        return self._active_values(lambda parameter: parameter.suggest(trial))

    def decode(self, point: Iterable[float]) -> dict[str, Any]:
        """The parameters at a point of the box [-1, 1], which has one axis per entry of `space`."""
        share = {axis.name: (float(x) + 1) / 2 for axis, x in zip(self.space, point, strict=True)}
        return self._active_values(lambda parameter: parameter.at(share[parameter.name]))

    def on_box(self, points: Iterable[Iterable[float]]) -> list[float]:
        return [self.loss(self.decode(point)) for point in points]

    def _active_values(self, value_of: Callable[[Parameter], object]) -> dict[str, Any]:
        """Ask `value_of` for each parameter whose condition the earlier values meet."""
        values: dict[str, Any] = {}
        for parameter in self.space:
            if all(values.get(parent) in allowed for parent, allowed in parameter.when.items()):
                values[parameter.name] = value_of(parameter)
        return values
