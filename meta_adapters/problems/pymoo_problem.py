"""A `Problem` as pymoo sees it. `problem.py` imports this module, so it is not imported here."""

from typing import Any

import numpy as np

from meta_adapters._extras import require

_Base: Any = require("pymoo.core.problem", "pymoo", "Problem.to_pymoo", "pymoo").Problem
_kinds: Any = require("pymoo.core.variable", "pymoo", "Problem.to_pymoo", "pymoo")


class PymooProblem(_Base):  # type: ignore[misc]
    """With `named`, it has pymoo's `vars`, unless all variables are bits.

    Otherwise the integers of a mixed problem look continuous, and are rounded on evaluation.
    """

    def __init__(self, problem: Any, named: bool = False) -> None:
        self.source = problem
        whole = np.zeros(problem.dim, bool) if problem.integrality is None else problem.integrality
        bits = named and problem.categorical.all() and (problem.bounds[:, 1] == 1).all()
        kinds = zip(problem.bounds.tolist(), problem.categorical, whole, strict=True)
        variables = {f"x{i}": _variable(*k) for i, k in enumerate(kinds) if named and not bits}
        super().__init__(
            n_var=problem.dim,
            n_obj=problem.n_obj,
            n_ieq_constr=problem.n_ineq,
            n_eq_constr=problem.n_eq,
            xl=problem.bounds[:, 0].copy(),
            xu=problem.bounds[:, 1].copy(),
            vtype=bool if bits else int if whole.all() else float,
            vars=variables or None,
        )

    def name(self) -> str:
        return str(self.source.name)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        if getattr(self, "vars", None):
            x = [[point[name] for name in self.vars] for point in x]
        out.update({k: v for k, v in zip("FGH", self.source.evaluate(x), strict=True) if v.size})

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Any:
        return self.source.best_known

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> Any:
        return self.source.x_best


def _variable(bounds: list[float], categorical: bool, whole: bool) -> Any:
    if categorical:
        return _kinds.Choice(options=list(range(int(bounds[1]) + 1)))
    if whole:
        return _kinds.Integer(bounds=(int(np.ceil(bounds[0])), int(np.floor(bounds[1]))))
    return _kinds.Real(bounds=tuple(bounds))
