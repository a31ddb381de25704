"""Synthetic tasks in which each branch has parameters of its own. The least loss is 0."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from meta_adapters.bench.tuning.space import Choice, Number, Parameter, Task

BRANCHES = 12
WORST_FLOOR = 0.3


@dataclass(frozen=True)
class Layers(Task):
    """An integer n chooses n widths that no other n shares. The instance sets the best of each."""

    instance: int
    best_known = 0.0

    @property
    def name(self) -> str:
        return f"layers-i{self.instance}"

    @cached_property
    def space(self) -> list[Parameter]:
        counts = range(1, BRANCHES + 1)
        widths = [
            Number(f"width{n}_{i}", 0.0, 1.0, when={"layers": [n]})
            for n in counts
            for i in range(n)
        ]
        return [Number("layers", 1, BRANCHES), *widths]

    def loss(self, parameters: dict[str, Any]) -> float:
        rng = np.random.default_rng(self.instance)
        best_count, best_width = rng.integers(3, 9), rng.uniform(0.2, 0.8)
        count, *widths = parameters.values()
        return float(
            abs(count - best_count) / 4 + 10 * np.mean((np.array(widths) - best_width) ** 2)
        )


@dataclass(frozen=True)
class Models(Task):
    """Model selection: three shared parameters, and a dozen models with eight each.

    Two of a model's parameters depend on its solver. Models differ in their least loss and in how
    much tuning they need, and parameters in how much they matter. The instance draws all these.
    """

    instance: int
    best_known = 0.0

    @property
    def name(self) -> str:
        return f"models-i{self.instance}"

    @cached_property
    def space(self) -> list[Parameter]:
        models = [f"m{index}" for index in range(BRANCHES)]
        space: list[Parameter] = [
            Choice("model", models),
            Choice("scaler", ("none", "standard", "minmax")),
            Number("features", 1, 40),
            Number("sample", 0.1, 1.0),
        ]
        for model in models:
            own, solver = {"model": [model]}, f"{model}_solver"
            space += [
                Number(f"{model}_rate", 1e-5, 1.0, log=True, when=own),
                Number(f"{model}_penalty", 1e-6, 1e2, log=True, when=own),
                Number(f"{model}_size", 4, 512, log=True, when=own),
                Number(f"{model}_depth", 1, 10, when=own),
                Number(f"{model}_dropout", 0.0, 1.0, when=own),
                Choice(solver, ("sgd", "adam"), when=own),
                Number(f"{model}_momentum", 0.0, 1.0, when={solver: ["sgd"]}),
                Number(f"{model}_beta", 0.0, 1.0, when={solver: ["adam"]}),
            ]
        return space

    def loss(self, parameters: dict[str, Any]) -> float:
        floors, terms = self._landscape
        misfit = sum(
            weight * _distance(parameter, parameters[parameter.name], best) ** 2
            for parameter, best, weight in terms
            if parameter.name in parameters
        )
        floor = floors[int(parameters["model"][1:])]
        return float(floor + (1 - floor) * misfit / (1 + misfit))  # It saturates, as errors do.

    @cached_property
    def _landscape(self) -> tuple[list[float], list[tuple[Parameter, Any, float]]]:
        rng = np.random.default_rng(self.instance)
        floors = rng.permutation(np.linspace(0, WORST_FLOOR, BRANCHES)).tolist()
        terms = [(p, p.at(rng.random()), rng.lognormal(-1, 1)) for p in self.space[1:]]
        return floors, terms


def suite(instances: Iterable[int]) -> list[Task]:
    return [kind(instance) for instance in instances for kind in (Layers, Models)]


def _distance(parameter: Parameter, a: Any, b: Any) -> float:
    """As a share of the range. Labels that differ are half of it apart."""
    if isinstance(parameter, Choice):
        return 0.5 * float(a != b)
    a, b, low, high = (np.log if parameter.log else np.array)([a, b, parameter.low, parameter.high])
    return float((a - b) / (high - low))
