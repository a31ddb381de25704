"""Ask and tell, `minimize`, `pareto`, and scipy's method, which is built on `minimize`."""

import warnings
from concurrent.futures import Executor, Future

import numpy as np
import scipy.optimize

import meta_adapters
import meta_adapters.scipy

from .common import Answer, next_to_end, options_of, overlap
from .names import Names


def space_arguments(run, problem):
    if run.named:
        return {"bounds": Names(problem.space).space}
    return {"bounds": problem.space.bounds, "integrality": problem.space.whole}


def answer_of(run, problem, result):
    if run.named:
        Names(problem.space).check(result)
    recommended = result.recommended.x if isinstance(result, meta_adapters.Result) else None
    return Answer(result.nfev, np.atleast_2d(result.x), result.fun, result.feasible, recommended)


def through_ask_tell(run, problem, folder):
    def tell(optimizer, parts):
        batch = meta_adapters.Batch.join(parts)
        if names:
            names.check(batch)
        told = list(map(problem, batch.x))
        g = [each.g for each in told] if run.n_ineq else None
        h = [each.h for each in told] if run.n_eq else None
        optimizer.tell(batch, [each.loss for each in told], g, h)

    names = run.named and Names(problem.space)
    optimizer = getattr(meta_adapters, run.algorithm)(
        budget=run.budget, seed=run.seed, x0=problem.starts or None,
        **space_arguments(run, problem), **options_of(run),
    )  # fmt: skip
    size = None if run.in_flight == 1 else 1
    optimizer = overlap(
        run, problem, optimizer, lambda optimizer: optimizer.ask(size), tell, lambda part: part.x
    )
    if run.length == run.budget:
        assert not len(optimizer.ask()), "points are proposed beyond the budget"
    return answer_of(run, problem, optimizer.front if run.n_objectives > 1 else optimizer.best)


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
        self.names = run.named and Names(problem.space)
        self.arguments = run.options | {"seed": run.seed, "vectorized": run.vectorized}
        if run.catch:
            self.arguments["catch"] = ArithmeticError
            warnings.filterwarnings("ignore", "Caught |No evaluation succeeded")
        if run.in_flight > 1 and run.vectorized and run.order == "all":
            self.arguments["workers"] = run.in_flight
        elif run.in_flight > 1:
            self.arguments["executor"] = self.cluster
        if run.pause:
            self.arguments["log"] = folder / "run.csv"
        self.stops = [run.pause, run.length] if run.pause else [run.length]

    def fun(self, x):
        if self.names:
            x = self.names.points(x) if self.run.vectorized else self.names.point(x)
        self._latest = list(map(self.problem, np.atleast_2d(x)))
        if self.run.catch and any(np.isnan(each.f).any() for each in self._latest):
            for each in self._latest:  # It fails every point of the call.
                each.f[:] = np.nan
            raise FloatingPointError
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
            call.fun, algorithm=run.algorithm, budget=run.budget, x0=problem.starts or None,
            ineq=call.ineq if run.n_ineq else None, eq=call.eq if run.n_eq else None,
            callback=lambda _, stop=stop: call.should_stop(stop),
            **space_arguments(run, problem), **call.arguments,
        )  # fmt: skip
    return answer_of(run, problem, result)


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
            options={"maxfev": run.budget, "integrality": problem.space.whole, **call.arguments},
        )  # fmt: skip
    return Answer(result.nfev, [result.x], result.fun, recommended=result.recommended)
