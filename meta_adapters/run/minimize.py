"""The one-call interface."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from meta_adapters.algorithms import lookup
from meta_adapters.core.arrays import Rng
from meta_adapters.core.batch import Result
from meta_adapters.core.box import Box
from meta_adapters.core.checks import check_flag, check_optional_int
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import workers_hint
from meta_adapters.run.limits import Limits
from meta_adapters.run.loops import run_parallel, run_serial
from meta_adapters.run.monitor import Monitor
from meta_adapters.run.objective import Constraints, Function, Objective, read_functions
from meta_adapters.run.state import Run
from meta_adapters.run.workers import Workers

EVALUATIONS_PER_VARIABLE = 1000


def minimize(
    fun: Function,
    bounds: Any,
    algorithm: str | type[Optimizer] = "Prism",
    budget: int | None = None,
    seed: int | Rng | None = None,
    *,
    args: Any = (),
    ineq: Constraints = None,
    eq: Constraints = None,
    eq_tol: float = 1e-4,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
    target: float | None = None,
    max_time: float | None = None,
    vectorized: bool = False,
    executor: Executor | None = None,
    workers: int | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Minimise `fun` within `bounds`, and return the best point evaluated, feasibility first.

    Args:
        fun: Maps a point of shape (dim,) to a number. NaN marks a failed evaluation.
        bounds: One finite (lower, upper) pair per variable. Equal bounds fix a variable.
        algorithm: A name, in any letter case, or a class.
        budget: The number of evaluations to spend. The default is 1,000 per variable.
        seed: Fixes the run. With an executor, the order in which results arrive matters too.
        args: A tuple of further arguments for `fun` and the constraints.
        ineq: A function, or a list of them, whose values are ≤ 0 at a feasible point.
        eq: Likewise, with values within `eq_tol` of 0.
        eq_tol: The tolerance of `eq`.
        x0: A starting point, or rows of them, evaluated first.
        integrality: True for each integer variable.
        target: Stop at the first feasible value at or below this.
        max_time: Start no evaluation after this many seconds.
        vectorized: The functions take shape (n, dim) and return one value or row per point.
        executor: Any `concurrent.futures` executor. It is left running.
        workers: Tasks to keep in flight on the executor. The default is its own size. With
            `vectorized` and no executor, batches are multiples of it. Prism plans for it.
        callback: Gets the best result after each batch. Return True to stop.
        progress: Show a progress line on standard error.
        **options: The algorithm's options, such as `pop_size`.

    An exception during the run, KeyboardInterrupt included, propagates with the best result
    so far as its `result` attribute.
    """
    if not callable(fun):
        raise TypeError(f"fun={fun!r} is not callable: give a function of one point.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback={callback!r} is not callable: give a function of a Result.")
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
    limits = Limits(target, max_time)
    constraints = read_functions("ineq", ineq), read_functions("eq", eq)
    args = args if isinstance(args, tuple) else (args,)  # As scipy does.
    objective = Objective(fun, *constraints, args, vectorized)
    box = Box(bounds, integrality)
    if budget is None:
        budget = EVALUATIONS_PER_VARIABLE * box.dim
    pool = None if executor is None else Workers(executor, workers)
    chosen = lookup(algorithm)
    options |= workers_hint(chosen.options_class, pool.fixed if pool else workers)
    optimizer = chosen(box, budget=budget, seed=seed, x0=x0, eq_tol=eq_tol, **options)

    run = Run(optimizer, limits, Monitor(callback, progress))
    try:
        if pool is None:
            run_serial(run, objective, workers or 1)
        else:
            run_parallel(run, objective, pool)
    except BaseException as error:
        run.stop_reason = "exception"
        _attach(error, run.result())
        raise
    finally:
        run.monitor.close(run)
    run.stop_reason = run.stop_reason or "budget"
    result = run.result()
    assert result is not None
    return result


def _attach(error: BaseException, best: Result | None) -> None:
    vars(error)["result"] = best
    if best is not None:
        error.add_note(
            f"The best of {best.nfev} evaluations, also in this exception's `result`: "
            f"fun={best.fun!r}, feasible={best.feasible}, x={best.x.tolist()}"
        )
