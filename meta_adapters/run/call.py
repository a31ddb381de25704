"""The checked arguments of one call of `minimize` or `pareto`."""

import inspect
import os
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from meta_adapters.algorithms import lookup
from meta_adapters.core.arrays import Rng
from meta_adapters.core.box import Box
from meta_adapters.core.checks import check_flag, check_optional_int
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import refuse_unknown, workers_hint
from meta_adapters.run.limits import Limits
from meta_adapters.run.monitor import Monitor
from meta_adapters.run.objective import Constraints, Function, Objective, read_functions
from meta_adapters.run.workers import Workers

EVALUATIONS_PER_VARIABLE = 1000


class Call:
    def __init__(
        self,
        *,
        several: bool,
        fun: Function,
        bounds: Any,
        algorithm: str | type[Optimizer],
        budget: int | None,
        seed: int | Rng | None,
        args: Any,
        ineq: Constraints,
        eq: Constraints,
        eq_tol: float,
        x0: ArrayLike | None,
        integrality: ArrayLike | None,
        max_time: float | None,
        log: str | os.PathLike[str] | None,
        vectorized: bool,
        executor: Executor | None,
        workers: int | None,
        callback: Callable[[Any], object] | None,
        progress: bool,
        options: dict[str, Any],
        target: float | None = None,
    ) -> None:
        if not callable(fun):
            raise TypeError(f"fun={fun!r} is not callable: give a function of one point.")
        if callback is not None and not callable(callback):
            raise TypeError(f"callback={callback!r} is not callable: give a function of a result.")
        if log is not None and not (isinstance(log, str | os.PathLike) and os.fspath(log)):
            raise TypeError(f'log={log!r} is not a path: give one, such as "run.csv".')
        if executor is not None and not hasattr(executor, "submit"):
            raise TypeError(f"executor={executor!r} has no submit method: give an Executor.")
        if workers is not None and executor is None and not vectorized:
            raise ValueError(
                f"workers={workers!r} has no executor to run on: give executor= too, or "
                "vectorized=True for batches that are multiples of it."
            )
        check_optional_int("workers", workers, 1)
        check_flag("vectorized", vectorized)
        check_flag("progress", progress)
        self.algorithm = lookup(algorithm)
        if several and not self.algorithm.takes_several_objectives:
            raise ValueError(
                f"algorithm={self.algorithm.__name__!r} takes one objective: use Prism, or "
                "combine the objectives and use meta_adapters.minimize."
            )
        _check_names(self.algorithm, options, several)
        self.limits = Limits(target, max_time)
        self.monitor = Monitor(callback, progress)
        constraints = read_functions("ineq", ineq), read_functions("eq", eq)
        args = args if isinstance(args, tuple) else (args,)  # As scipy does.
        self.objective = Objective(fun, *constraints, args, vectorized, several)
        self.box = Box(bounds, integrality)
        self.budget = EVALUATIONS_PER_VARIABLE * self.box.dim if budget is None else budget
        self.seed, self.x0, self.log, self.rule = seed, x0, log, Feasibility(eq_tol)
        self.pool = None if executor is None else Workers(executor, workers)
        self.multiple = workers or 1  # Of the batches, without an executor.
        hint = workers_hint(self.algorithm.options_class, self.pool.fixed if self.pool else workers)
        self._options = options | hint

    def new_optimizer(self, seed: int | Rng | None, budget: int, x0: ArrayLike | None) -> Optimizer:
        """This checks the remaining arguments."""
        return self.algorithm(
            self.box, budget=budget, seed=seed, x0=x0, eq_tol=self.rule.eq_tol, **self._options
        )


def _check_names(algorithm: type[Optimizer], options: dict[str, Any], several: bool) -> None:
    """The algorithm would refuse these too, but could suggest none of the call's own names."""
    accepted = inspect.signature(algorithm).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in accepted.values()):
        hidden = {"several", "options", *["target"] * several}
        own = [name for name in inspect.signature(Call).parameters if name not in hidden]
        refuse_unknown(algorithm.__name__, options, [*own, *accepted])
