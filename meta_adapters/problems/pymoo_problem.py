"""A `Problem` as pymoo sees it. `problem.py` imports this module, so it is not imported here."""

from typing import Any

from meta_adapters._extras import require
from meta_adapters.core.arrays import Floats

_Base: Any = require("pymoo.core.problem", "pymoo", "Problem.to_pymoo", "pymoo").Problem


class PymooProblem(_Base):  # type: ignore[misc]
    """Integer variables of a mixed problem look continuous and are rounded on evaluation."""

    def __init__(self, problem: Any) -> None:
        all_integer = problem.integrality is not None and problem.integrality.all()
        super().__init__(
            n_var=problem.dim,
            n_obj=problem.n_obj,
            n_ieq_constr=problem.n_ineq,
            n_eq_constr=problem.n_eq,
            xl=problem.bounds[:, 0].copy(),
            xu=problem.bounds[:, 1].copy(),
            vtype=int if all_integer else float,
        )
        self.source = problem

    def name(self) -> str:
        return str(self.source.name)

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out.update({k: v for k, v in zip("FGH", self.source.evaluate(x), strict=True) if v.size})

    def _calc_pareto_front(self, *args: Any, **kwargs: Any) -> Any:
        return self.source.best_known

    def _calc_pareto_set(self, *args: Any, **kwargs: Any) -> Any:
        return self.source.x_best
