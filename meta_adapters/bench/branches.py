"""Synthetic tasks in which each branch has parameters of its own. The least loss is 0."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from meta_adapters.bench.task import Choice, Number, Parameter, Task

BRANCHES = 12
WORST_FLOOR = 0.3


def layers(instance: int) -> Task:
    """An integer n chooses n widths that no other n shares. The instance sets the best of each."""
    rng = np.random.default_rng(instance)
    best_count, best_width = rng.integers(3, 9), rng.uniform(0.2, 0.8)

    def loss(parameters: dict[str, Any]) -> float:
        count, *widths = parameters.values()
        misfit = np.mean((np.array(widths) - best_width) ** 2)
        return float(abs(count - best_count) / 4 + 10 * misfit)

    space = [Number("layers", 1, BRANCHES)]
    for n in range(1, BRANCHES + 1):
        space += [Number(f"width{n}_{i}", 0.0, 1.0, when={"layers": [n]}) for i in range(n)]
    return Task(f"layers-i{instance}", space, loss, best_known=0.0)


def models(instance: int) -> Task:
    """Model selection: three shared parameters, and a dozen models with eight each.

    Two of a model's parameters depend on its solver. Models differ in their least loss and in how
    much tuning they need, and parameters in how much they matter. The instance draws all these.
    """
    names = [f"m{index}" for index in range(BRANCHES)]
    space: list[Parameter] = [
        Choice("model", names),
        Choice("scaler", ("none", "standard", "minmax")),
        Number("features", 1, 40),
        Number("sample", 0.1, 1.0),
    ]
    for model in names:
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
    rng = np.random.default_rng(instance)
    floors = rng.permutation(np.linspace(0, WORST_FLOOR, BRANCHES)).tolist()
    terms = [(p, p.at(rng.random()), rng.lognormal(-1, 1)) for p in space[1:]]
    return Task(f"models-i{instance}", space, partial(_models_loss, floors, terms), best_known=0.0)


def suite(instances: Iterable[int] = (1,)) -> list[Task]:
    return [kind(instance) for instance in instances for kind in (layers, models)]


def _models_loss(floors: list[float], terms: list[Any], values: dict[str, Any]) -> float:
    used = [(p, best, weight) for p, best, weight in terms if p.name in values]
    misfit = sum(weight * _distance(p, values[p.name], best) ** 2 for p, best, weight in used)
    floor = floors[int(values["model"][1:])]
    return float(floor + (1 - floor) * misfit / (1 + misfit))  # It saturates, as errors do.


def _distance(parameter: Parameter, a: Any, b: Any) -> float:
    """As a share of the range. Labels that differ are half of it apart."""
    if isinstance(parameter, Choice):
        return 0.5 * float(a != b)
    a, b, low, high = (np.log if parameter.log else np.array)([a, b, parameter.low, parameter.high])
    return float((a - b) / (high - low))
