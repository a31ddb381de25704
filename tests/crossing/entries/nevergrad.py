import warnings

import nevergrad as ng
import numpy as np

import meta_adapters.nevergrad

from .common import Answer, overlap


def nevergrad_parameter(run, index, start):
    v = run.variables[index]
    if v.kind == "fixed":
        return v.low
    if v.kind == "categorical":
        options = [{index: label} for label in range(v.high + 1)]
        for child, other in enumerate(run.variables):
            if other.branch and other.branch[0] == index:
                options[other.branch[1]][child] = nevergrad_parameter(run, child, start)
        kind = ng.p.TransitionChoice if index % 3 == 2 else ng.p.Choice
        return kind([ng.p.Dict(**{str(i): p for i, p in option.items()}) for option in options])
    init = None if start is None else start[index]
    if v.kind == "bit" and index % 2:
        return ng.p.Choice([0, 1])
    if "log" in v.kind:
        log = ng.p.Log(init=init, lower=v.low, upper=v.high)
        return log.set_integer_casting() if v.is_whole else log
    if v.is_open and init is None:
        init = 2.0
    low, high = (side if np.isfinite(side) else None for side in (v.low, v.high))
    scalar = ng.p.Scalar(init=init, lower=low, upper=high)
    return scalar.set_integer_casting() if v.is_whole else scalar


def nevergrad_point(value, dim):
    if not isinstance(value, dict):
        return np.array(value, dtype=float)
    x, nested = np.full(dim, np.nan), [value]
    while nested:
        for name, part in nested.pop().items():
            if isinstance(part, dict):
                nested.append(part)
            else:
                x[int(name)] = part
    return x


class CheapConstraint:
    """Of the space alone, so that a pickle holds no copy of the evaluations."""

    def __init__(self, space):
        self.space = space

    def __call__(self, value):
        return self.space.allows(nevergrad_point(value, len(self.space.low)))


def through_nevergrad(run, problem, folder):
    def tell(optimizer, candidates):
        for candidate in candidates:
            told = problem(nevergrad_point(candidate.value, dim))
            # nevergrad's own penalty adds the violations up, and may overflow.
            with np.errstate(over="ignore" if told.g.max(initial=0) > 1e307 else "warn"):
                optimizer.tell(candidate, told.loss, told.g.tolist() if run.n_ineq else None)

    warnings.simplefilter("ignore", ng.errors.NevergradWarning)
    warnings.filterwarnings("ignore", module="nevergrad")  # Its own sums of infinities.
    space, dim = problem.space, len(run.variables)
    start = problem.starts[0] if problem.starts else None
    if {v.kind for v in run.variables} == {"bit"}:
        parameter = ng.p.TransitionChoice([0, 1], repetitions=dim)
    elif {v.kind for v in run.variables} == {"real"}:
        init = (space.low + space.high) / 2 if start is None else start
        parameter = ng.p.Array(init=init, lower=space.low, upper=space.high)
    else:
        roots = [i for i, v in enumerate(run.variables) if not v.branch]
        parameter = ng.p.Dict(**{str(i): nevergrad_parameter(run, i, start) for i in roots})
    if run.cheap_constraint:
        parameter.register_cheap_constraint(CheapConstraint(space))
    parameter.random_state = np.random.RandomState(run.seed)
    kind = getattr(meta_adapters.nevergrad, run.algorithm)
    optimizer = kind(parameter, run.budget, run.in_flight if run.hint else 1, **run.options)
    optimizer = overlap(
        run,
        problem,
        optimizer,
        lambda optimizer: [optimizer.ask()],
        tell,
        lambda candidate: nevergrad_point(candidate.value, dim),
    )
    best = optimizer.pareto_front()
    points = [nevergrad_point(candidate.value, dim) for candidate in best]
    is_noisy = any("noise" in name for name in run.spoilers)
    if run.n_objectives == 1 and is_noisy:  # It may recommend a point that was never told.
        return Answer(len(problem.evaluations), recommended=points[0])
    # nevergrad clips a single loss, so that is looked up by the point.
    losses = [candidate.losses for candidate in best] if run.n_objectives > 1 else None
    return Answer(len(problem.evaluations), points, losses)
