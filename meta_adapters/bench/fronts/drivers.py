"""One start of an entrant through its own entry point, with the evaluations counted outside it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import optuna
import pymoo.core.problem
import pymoo.optimize
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA

import meta_adapters.optuna
import meta_adapters.pymoo
from meta_adapters.bench.drivers.common import Turn
from meta_adapters.bench.fronts.problem import FrontProblem
from meta_adapters.bench.referee import BudgetSpent
from meta_adapters.problems.problem import Array

_PYMOO = {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA, "GDE3": GDE3, "Prism": meta_adapters.pymoo.Prism}
# optuna refuses a constraint that is NaN.
_WORST_VIOLATION = 1e100
_NAMES_CONSTRAINTS = hasattr(optuna.Trial, "set_constraint")  # Older releases take a function.


class Tally:
    """Evaluates for an entrant, keeps every result, and ends the run at the budget."""

    def __init__(self, problem: FrontProblem, budget: int) -> None:
        self.problem, self.evaluations = problem, 0
        self.f = np.full((budget, problem.n_obj), np.nan)
        self.g = np.full((budget, problem.n_ineq), np.nan)

    @property
    def remaining(self) -> int:
        return len(self.f) - self.evaluations

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        """A batch that overruns the budget counts up to it. Points outside the box never score."""
        f, g = self.problem.evaluate(x)
        lower, upper = self.problem.bounds.T
        inside = ((lower <= x) & (x <= upper)).all(axis=1, keepdims=True)
        paid = min(len(x), self.remaining)
        rows = slice(self.evaluations, self.evaluations + paid)
        self.f[rows], self.g[rows] = np.where(inside, f, np.nan)[:paid], g[:paid]
        self.evaluations += paid
        if not self.remaining:
            raise BudgetSpent
        return f, g


def _core(tally: Tally, turn: Turn) -> None:
    optimizer = meta_adapters.Prism(
        tally.problem.bounds, budget=tally.remaining, seed=turn.seed, **turn.options
    )
    while optimizer.remaining:
        batch = optimizer.ask()
        optimizer.tell(batch, *tally.evaluate(batch.x))


class _PymooProblem(pymoo.core.problem.Problem):  # type: ignore[misc]
    def __init__(self, tally: Tally) -> None:
        source, self.tally = tally.problem, tally
        lower, upper = source.bounds.T
        super().__init__(source.dim, source.n_obj, source.n_ineq, xl=lower, xu=upper)

    def _evaluate(self, x: Array, out: dict[str, Array], *args: Any, **kwargs: Any) -> None:
        out["F"], g = self.tally.evaluate(x)
        if self.n_ieq_constr:
            out["G"] = g


def _pymoo(tally: Tally, turn: Turn) -> None:
    algorithm = _PYMOO[turn.entrant.name](**turn.options)
    termination = ("n_evals", tally.remaining)
    pymoo.optimize.minimize(_PymooProblem(tally), algorithm, termination, seed=turn.seed)


def _optuna(tally: Tally, turn: Turn) -> None:
    ranges = list(enumerate(tally.problem.bounds.tolist()))
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        directions = [optuna.study.StudyDirection.MINIMIZE] * tally.problem.n_obj
        study = optuna.create_study(directions=directions, sampler=_sampler(tally, turn))
        while True:
            trial = study.ask()
            x = [trial.suggest_float(f"x{index:04d}", *ends) for index, ends in ranges]
            f, g = tally.evaluate(np.array([x]))
            limits = np.fmin(g[0], _WORST_VIOLATION).tolist()
            if _NAMES_CONSTRAINTS:
                for index, limit in enumerate(limits):
                    trial.set_constraint(f"c{index}", limit)
            else:
                trial.set_user_attr("limits", limits)
            study.tell(trial, f[0].tolist())
    finally:
        optuna.logging.set_verbosity(verbosity)


def _sampler(tally: Tally, turn: Turn) -> optuna.samplers.BaseSampler:
    options = turn.options
    if tally.problem.n_ineq and not _NAMES_CONSTRAINTS:
        options["constraints_func"] = lambda trial: trial.user_attrs["limits"]
    if turn.entrant.name == "TPE":
        return optuna.samplers.TPESampler(seed=turn.seed, **options)
    if turn.entrant.name == "NSGA-II":
        if "pop_size" in options:
            options["population_size"] = options.pop("pop_size")
        return optuna.samplers.NSGAIISampler(seed=turn.seed, **options)
    if dict(turn.entrant.options).get("hint", True):
        options["n_trials"] = tally.remaining
    return meta_adapters.optuna.PrismSampler(seed=turn.seed, **options)


DRIVERS: dict[str, Callable[[Tally, Turn], None]] = {
    "core": _core,
    "pymoo": _pymoo,
    "optuna": _optuna,
}
