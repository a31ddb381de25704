"""The checked arguments of one call of `minimize` or `pareto`."""

import inspect
import math
import os
from types import SimpleNamespace
from typing import Any

from meta_adapters.algorithms import lookup
from meta_adapters.core.arrays import Rng
from meta_adapters.core.checks import check_flag, check_optional_int
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import refuse_unknown, workers_hint
from meta_adapters.core.space import Space, read_space
from meta_adapters.run.monitor import Monitor
from meta_adapters.run.objective import Objective
from meta_adapters.run.workers import Workers

EVALUATIONS_PER_VARIABLE = 1000


class Call:
    """`arguments` has each parameter of the public function by its name."""

    def __init__(self, arguments: dict[str, Any], *, several: bool) -> None:
        given = SimpleNamespace(**{"target": None, **arguments})
        self.box = box = read_space(given.bounds, given.integrality)
        self.objective = Objective(given, several, box.layout if isinstance(box, Space) else None)
        self.monitor = Monitor(given.callback, given.progress, given.target, given.max_time)
        self.seed, self.x0, self.rule = given.seed, given.x0, Feasibility(given.eq_tol)
        self.log = log = given.log
        if log is not None and not (isinstance(log, str | os.PathLike) and os.fspath(log)):
            raise TypeError(f'log={log!r} is not a path: give one, such as "run.csv".')
        if (workers := given.workers) and given.executor is None and not given.vectorized:
            raise ValueError(
                f"workers={workers!r} has no executor to run on: give executor= too, or "
                "vectorized=True for batches that are multiples of it."
            )
        check_optional_int("workers", workers, 1)
        check_flag("vectorized", given.vectorized)
        self.pool = None if given.executor is None else Workers(given.executor, workers)
        self.multiple: int = workers or 1  # Of the batches, without an executor.
        self.algorithm = algorithm = lookup(given.algorithm)
        if several and not algorithm.takes_several_objectives:
            raise ValueError(
                f"algorithm={algorithm.__name__!r} takes one objective: use Prism, or "
                "combine the objectives and use meta_adapters.minimize."
            )
        # The algorithm would refuse unknown names too, but could suggest none of the call's own.
        accepted = inspect.signature(algorithm).parameters
        if not any(each.kind is each.VAR_KEYWORD for each in accepted.values()):
            own = [name for name in arguments if name != "options"]
            refuse_unknown(algorithm.__name__, given.options, [*own, *accepted])
        hint = workers_hint(algorithm.options_class, self.pool.fixed if self.pool else workers)
        self._options = given.options | hint
        self.default_budget = EVALUATIONS_PER_VARIABLE * self.box.dim
        self.budget = self.default_budget if given.budget is None else given.budget
        can_end = self.monitor.has_limits or given.callback is not None
        if not (can_end and isinstance(self.budget, float) and self.budget == math.inf):
            check_optional_int("budget", self.budget, 1)

    def new_optimizer(self, seed: int | Rng | None, budget: Any, x0: Any) -> Optimizer:
        """This checks the remaining arguments."""
        settings = {"seed": seed, "x0": x0, "eq_tol": self.rule.eq_tol, **self._options}
        return self.algorithm(self.box, budget=None if budget == math.inf else budget, **settings)
