import warnings

import numpy as np
from pymoo.core import variable as pymoo_variable
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.repair import Repair
from pymoo.operators.sampling.rnd import PermutationRandomSampling

import meta_adapters.pymoo

from .common import Answer, options_of, overlap


class PymooProblem(ElementwiseProblem):
    """It only describes the problem. `through_pymoo` sets the values."""

    def __init__(self, run, space):
        counts = {"n_obj": run.n_objectives, "n_ieq_constr": run.n_ineq, "n_eq_constr": run.n_eq}
        kinds = {v.kind for v in run.variables}
        is_array = kinds == {"order"} or (space.whole.all() and run.seed % 3)
        self.is_mixed = space.whole.any() and not is_array
        if self.is_mixed:
            super().__init__(vars=dict(enumerate(map(self._variable, run.variables))), **counts)
        else:
            vtype = bool if kinds == {"bit"} else int if space.whole.all() else float
            super().__init__(
                n_var=len(space.low), xl=space.low, xu=space.high, vtype=vtype, **counts
            )

    @staticmethod
    def _variable(v):
        if v.kind == "bit":
            return pymoo_variable.Binary()
        if v.kind == "categorical":
            return pymoo_variable.Choice(options=list(range(v.high + 1)))
        kind = pymoo_variable.Integer if v.is_whole else pymoo_variable.Real
        return kind(bounds=tuple(side if np.isfinite(side) else None for side in (v.low, v.high)))

    def point(self, x):
        return np.array(list(x.values()) if self.is_mixed else x, dtype=float)


class FixedFirst(Repair):
    """Gives the first variable one value. An order is rotated to that end."""

    def __init__(self, first):
        super().__init__()
        self.first = first

    def _do(self, problem, rows, **kwargs):
        for x in rows:
            if self.first.kind == "order":
                x[:] = np.roll(x, -list(x).index(self.first.best))
            else:
                x[0] = type(x[0])(self.first.best)
        return rows


def through_pymoo(run, problem, folder):
    def tell(algorithm, individuals):
        for one in individuals:
            _, one.F, one.G, one.H = problem(described.point(one.X))
        algorithm.tell(infills=Population.create(*individuals))

    warnings.filterwarnings("ignore", module="pymoo")  # Its own sums of infinities.
    described = PymooProblem(run, problem.space)
    starts = [dict(enumerate(x)) if described.is_mixed else x for x in problem.starts]
    settings = options_of(run) | ({"repair": FixedFirst(run.variables[0])} if run.repair else {})
    if len(problem.space.order):
        settings["sampling"] = PermutationRandomSampling()
    algorithm = getattr(meta_adapters.pymoo, run.algorithm)(x0=starts or None, **settings)
    termination = ("n_evals", run.budget) if run.budget else ("time", 1e9)
    algorithm.setup(described, termination=termination, seed=run.seed)
    algorithm = overlap(
        run,
        problem,
        algorithm,
        lambda algorithm: algorithm.ask(),
        tell,
        lambda one: described.point(one.X),
    )
    if run.length == run.budget:
        assert not algorithm.has_next(), "the run goes on beyond the budget"
    algorithm.result()  # In the middle of a generation, the front is that of the last one.
    best = algorithm.opt
    points = [described.point(one.X) for one in best]
    return Answer(algorithm.evaluator.n_eval, points, best.get("F"))
