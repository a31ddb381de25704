"""Runs a draw through each entry point, as a user would. Late results are simulated."""

import logging
import pickle
import warnings
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

import nevergrad as ng
import numpy as np
import optuna
import scipy.optimize
from pymoo.core import variable as pymoo_variable
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem

import meta_adapters
import meta_adapters.nevergrad
import meta_adapters.optuna
import meta_adapters.pymoo
import meta_adapters.scipy


class Answer(NamedTuple):
    """`x` and `f` have a row for the best point, or one for each point of the front."""

    nfev: int
    x: Any = None
    f: Any = None
    feasible: bool | None = None
    recommended: Any = None


def next_to_end(run, problem, pending):
    """Takes them out of `pending`."""
    if run.order == "all":
        return [pending.pop(0) for _ in range(len(pending))]
    return [pending.pop(problem.rng.randrange(len(pending)) if run.order == "any" else 0)]


def overlap(run, problem, optimizer, ask, tell):
    """Keeps the evaluations in flight. `ask` gives a list. Returns the optimizer at the end."""
    pending, n_asked, pause = [], 0, run.pause
    while pending or n_asked < run.length:
        while len(pending) < run.in_flight and n_asked < run.length:
            asked = ask(optimizer)
            assert len(asked), f"nothing is proposed after {n_asked} points"
            pending, n_asked = pending + list(asked), n_asked + len(asked)
        tell(optimizer, next_to_end(run, problem, pending))
        if pause and len(problem.evaluations) >= pause:
            (optimizer, pending), pause = pickle.loads(pickle.dumps((optimizer, pending))), None
    return optimizer


def options_of(run):
    is_hinted = run.hint and run.algorithm == "Prism"
    return run.options | ({"workers": run.in_flight} if is_hinted else {})


def answer_of(result):
    recommended = result.recommended.x if isinstance(result, meta_adapters.Result) else None
    return Answer(result.nfev, np.atleast_2d(result.x), result.fun, result.feasible, recommended)


def through_ask_tell(run, problem, folder):
    def tell(optimizer, parts):
        batch = meta_adapters.Batch.join(parts)
        told = list(map(problem, batch.x))
        g = [each.g for each in told] if run.n_ineq else None
        h = [each.h for each in told] if run.n_eq else None
        optimizer.tell(batch, [each.loss for each in told], g, h)

    optimizer = getattr(meta_adapters, run.algorithm)(
        problem.space.bounds, budget=run.budget, seed=run.seed, x0=problem.starts or None,
        integrality=problem.space.whole, **options_of(run),
    )  # fmt: skip
    size = None if run.in_flight == 1 else 1
    optimizer = overlap(run, problem, optimizer, lambda optimizer: optimizer.ask(size), tell)
    if run.length == run.budget:
        assert not len(optimizer.ask()), "points are proposed beyond the budget"
    return answer_of(optimizer.front if run.n_objectives > 1 else optimizer.best)


class Cluster(Executor):
    """Evaluates at once, and holds each result back until its turn."""

    def __init__(self, run, problem):
        self.run, self.problem, self.pending = run, problem, []
        self._max_workers = run.in_flight

    def submit(self, function, *arguments):
        future = Future()
        future.set_running_or_notify_cancel()
        self.pending.append((future, function(*arguments)))
        if len(self.problem.evaluations) >= self.run.budget:
            self.finish()
        elif len(self.pending) >= self.run.in_flight:
            for ended, result in next_to_end(self.run, self.problem, self.pending):
                ended.set_result(result)
        return future

    def finish(self):
        while self.pending:
            future, result = self.pending.pop()
            future.set_result(result)


class OneCall:
    """The functions and arguments that `minimize`, `pareto` and scipy's method have in common."""

    def __init__(self, run, problem, folder):
        self.run, self.problem, self._latest = run, problem, []
        self.cluster = Cluster(run, problem)
        self.arguments = run.options | {
            "seed": run.seed,
            "integrality": problem.space.whole,
            "vectorized": run.vectorized,
        }
        if run.in_flight > 1 and run.vectorized and run.order == "all":
            self.arguments["workers"] = run.in_flight
        elif run.in_flight > 1:
            self.arguments["executor"] = self.cluster
        if run.pause:
            self.arguments["log"] = folder / "run.csv"
        self.stops = [run.pause, run.length] if run.pause else [run.length]

    def fun(self, x):
        self._latest = list(map(self.problem, np.atleast_2d(x)))
        return self._column("loss")

    def ineq(self, x):
        return self._column("g")

    def eq(self, x):
        return self._column("h")

    def should_stop(self, stop):
        if is_over := stop <= len(self.problem.evaluations) and stop < self.run.budget:
            self.cluster.finish()
        return is_over

    def _column(self, name):
        values = [getattr(each, name) for each in self._latest]
        return np.array(values) if self.run.vectorized else values[0]


def through_minimize(run, problem, folder):
    call = OneCall(run, problem, folder)
    solve = meta_adapters.pareto if run.n_objectives > 1 else meta_adapters.minimize
    for stop in call.stops:
        result = solve(
            call.fun, problem.space.bounds, run.algorithm, run.budget, x0=problem.starts or None,
            ineq=call.ineq if run.n_ineq else None, eq=call.eq if run.n_eq else None,
            callback=lambda _, stop=stop: call.should_stop(stop), **call.arguments,
        )  # fmt: skip
    return answer_of(result)


def through_scipy(run, problem, folder):
    """scipy calls a constraint with one point, so it is looked up by that."""

    def latest(x):
        return next(each for each in reversed(problem.evaluations) if (each.x == x).all())

    def callback(x):
        if call.should_stop(stop):
            raise StopIteration

    call = OneCall(run, problem, folder)
    constraints = [{"type": "ineq", "fun": lambda x: -latest(x).g}] * bool(run.n_ineq)
    constraints += [{"type": "eq", "fun": lambda x: latest(x).h}] * bool(run.n_eq)
    for stop in call.stops:  # noqa: B007 (the callback reads it)
        result = scipy.optimize.minimize(
            call.fun, problem.starts[0], method=getattr(meta_adapters.scipy, run.algorithm),
            bounds=problem.space.bounds, constraints=constraints, callback=callback,
            options={"maxfev": run.budget, **call.arguments},
        )  # fmt: skip
    return Answer(result.nfev, [result.x], result.fun, recommended=result.recommended)


class PymooProblem(ElementwiseProblem):
    """It only describes the problem. `through_pymoo` sets the values."""

    def __init__(self, run, space):
        counts = {"n_obj": run.n_objectives, "n_ieq_constr": run.n_ineq, "n_eq_constr": run.n_eq}
        self.is_mixed = space.whole.any() and (run.hint or not space.whole.all())
        if self.is_mixed:
            super().__init__(vars=dict(enumerate(map(self._variable, run.variables))), **counts)
        else:
            vtype = int if space.whole.all() else float
            super().__init__(
                n_var=len(space.low), xl=space.low, xu=space.high, vtype=vtype, **counts
            )

    @staticmethod
    def _variable(v):
        if v.kind == "categorical":
            return pymoo_variable.Choice(options=list(range(v.high + 1)))
        kind = pymoo_variable.Integer if v.is_whole else pymoo_variable.Real
        return kind(bounds=tuple(side if np.isfinite(side) else None for side in (v.low, v.high)))

    def point(self, x):
        return np.array(list(x.values()) if self.is_mixed else x, dtype=float)


def through_pymoo(run, problem, folder):
    def tell(algorithm, individuals):
        for one in individuals:
            _, one.F, one.G, one.H = problem(described.point(one.X))
        algorithm.tell(infills=Population.create(*individuals))

    warnings.filterwarnings("ignore", module="pymoo")  # Its own sums of infinities.
    described = PymooProblem(run, problem.space)
    starts = [dict(enumerate(x)) if described.is_mixed else x for x in problem.starts]
    algorithm = getattr(meta_adapters.pymoo, run.algorithm)(x0=starts or None, **options_of(run))
    termination = ("n_evals", run.budget) if run.budget else ("time", 1e9)
    algorithm.setup(described, termination=termination, seed=run.seed)
    algorithm = overlap(run, problem, algorithm, lambda algorithm: algorithm.ask(), tell)
    if run.length == run.budget:
        assert not algorithm.has_next(), "the run goes on beyond the budget"
    algorithm.result()  # In the middle of a generation, the front is that of the last one.
    best = algorithm.opt
    points = [described.point(one.X) for one in best]
    return Answer(algorithm.evaluator.n_eval, points, best.get("F"))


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
    if v.kind == "log":
        return ng.p.Log(init=init, lower=v.low, upper=v.high)
    if v.is_open and init is None:
        init = 2.0
    low, high = (side if np.isfinite(side) else None for side in (v.low, v.high))
    scalar = ng.p.Scalar(init=init, lower=low, upper=high)
    return scalar.set_integer_casting() if v.is_whole else scalar


def nevergrad_point(value, dim):
    if isinstance(value, np.ndarray):
        return value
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
    if {v.kind for v in run.variables} == {"real"}:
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
    optimizer = overlap(run, problem, optimizer, lambda optimizer: [optimizer.ask()], tell)
    best = optimizer.pareto_front()
    points = [nevergrad_point(candidate.value, dim) for candidate in best]
    is_noisy = any("noise" in name for name in run.spoilers)
    if run.n_objectives == 1 and is_noisy:  # It may recommend a point that was never told.
        return Answer(len(problem.evaluations), recommended=points[0])
    # nevergrad clips a single loss, so that is looked up by the point.
    losses = [candidate.losses for candidate in best] if run.n_objectives > 1 else None
    return Answer(len(problem.evaluations), points, losses)


def optuna_point(run, trial):
    x = np.full(len(run.variables), np.nan)
    for i, v in enumerate(run.variables):
        if v.branch and x[v.branch[0]] != v.branch[1]:
            continue
        low = v.low if v.floor is None else x[v.floor]
        if v.kind == "categorical":
            x[i] = trial.suggest_categorical(str(i), range(v.high + 1))
        elif v.is_whole:
            x[i] = trial.suggest_int(str(i), int(low), v.high)
        else:
            x[i] = trial.suggest_float(str(i), low, v.high, log=v.kind == "log")
        assert low <= x[i] <= v.high, f"{x[i]} is outside the range asked for"
    return x


def optuna_constraints(trial):
    return trial.user_attrs["g"]


def through_optuna(run, problem, folder):
    """The study finds its best trials itself, so there is no answer of ours to judge."""

    def ask(study):
        trial = study.ask()
        return [(trial, optuna_point(run, trial))]

    def tell(study, trials):
        for trial, x in trials:
            told = problem(x)
            if np.isnan([*told.f, *told.g]).any():
                study.tell(trial, state=optuna.trial.TrialState.FAIL)
            else:
                trial.set_user_attr("g", told.g.tolist())
                study.tell(trial, told.loss)

    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    logging.getLogger("optuna").setLevel(logging.WARNING)
    sampler = getattr(meta_adapters.optuna, f"{run.algorithm}Sampler")(
        run.seed, n_trials=run.budget, constraints_func=optuna_constraints if run.n_ineq else None,
        **options_of(run),
    )  # fmt: skip
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * run.n_objectives)
    for x in problem.starts:
        values = [
            int(n) if v.is_whole else n for v, n in zip(run.variables, x.tolist(), strict=True)
        ]
        study.enqueue_trial({str(i): value for i, value in enumerate(values)})
    study = overlap(run, problem, study, ask, tell)
    return Answer(sum(trial.state.is_finished() for trial in study.get_trials(deepcopy=False)))


ENTRIES = {
    "ask_tell": through_ask_tell,
    "minimize": through_minimize,
    "scipy": through_scipy,
    "pymoo": through_pymoo,
    "nevergrad": through_nevergrad,
    "optuna": through_optuna,
}
