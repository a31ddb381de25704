"""All that the adapter takes from pymoo's private members, and the check that they still work.

pymoo's public way of making an individual and setting its values costs more than a whole search.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pymoo
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

# The methods of Algorithm that the bridge overrides or calls.
HOOKS = (
    "_initialize", "_initialize_infill", "_initialize_advance",
    "_infill", "_advance", "_set_optimum", "_post_advance",
)  # fmt: skip


class DirectEvaluator(Evaluator):  # type: ignore[misc]
    def eval(self, problem: Any, pop: Any, *options: Any, **kwargs: Any) -> Any:
        """A population of new individuals needs no look for values that are there already."""
        is_usual = not options and kwargs.keys() <= {"algorithm"} and self.callback is None
        individuals = pop.tolist() if is_usual and isinstance(pop, Population) else []
        if individuals and not any(one.evaluated for one in individuals):
            self._eval(problem, pop, self.evaluate_values_of, **kwargs)
            self.n_eval += len(individuals)
            return pop
        return super().eval(problem, pop, *options, **kwargs)

    def _eval(self, problem: Any, pop: Any, evaluate_values_of: Any, **kwargs: Any) -> None:
        individuals = pop.tolist()
        out = problem.evaluate(
            np.array([one.X for one in individuals]),
            return_values_of=evaluate_values_of,
            return_as_dictionary=True,
            **kwargs,
        )
        names = set(out)
        for name in names - {"F", "G", "H"}:
            pop.set(name, out[name])
        for name in names & {"F", "G", "H"}:
            field = "_" + name
            # A problem without constraints has G and H of no columns, as a new individual has.
            if out[name].size:
                for one, row in zip(individuals, out[name], strict=True):
                    one.__dict__[field] = row
        for one in individuals:
            one.evaluated |= names


def new_population(points: Iterable[Any], data: Iterable[dict[str, Any]]) -> Any:
    """Copying the fields of one blank individual takes a fifth of the time of making each."""
    blank, individuals = vars(Individual()), []
    for x, own in zip(points, data, strict=True):
        individual = Individual.__new__(Individual)
        individual.__dict__ = {**blank, "_X": x, "data": own, "evaluated": set()}
        individuals.append(individual)
    return population_of(individuals)


def population_of(individuals: list[Any]) -> Any:
    return np.fromiter(individuals, dtype=object, count=len(individuals)).view(Population)


class _Echo(Problem):  # type: ignore[misc]
    def _evaluate(self, x: Any, out: dict[str, Any]) -> None:
        out["F"], out["G"], out["H"] = x.T


def check() -> None:
    """Raise ImportError if this release of pymoo has changed what is used here."""
    try:
        for name in HOOKS:
            getattr(Algorithm, name)
        vars(Evaluator)["_eval"]
        pop = new_population([np.arange(3.0)], [{"mark": 3}])
        DirectEvaluator().eval(_Echo(n_var=3, n_ieq_constr=1, n_eq_constr=1), pop)
        if np.hstack(pop[0].get("F", "G", "H", "mark")).tolist() != [0, 1, 2, 3]:
            raise ValueError("an individual does not show the values that it was given")
    except Exception as error:
        raise ImportError(
            f"pymoo {pymoo.__version__} has changed private members that {__name__} relies on "
            f"({type(error).__name__}: {error}): upgrade meta_adapters, or install pymoo 0.6.2."
        ) from error
