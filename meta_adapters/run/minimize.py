"""The one-call interfaces, for one objective and for several."""

import contextlib
import copy
import os
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.core.arrays import Rng
from meta_adapters.core.batch import Result
from meta_adapters.core.front import Front
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.run.call import Call
from meta_adapters.run.log.resume import resume
from meta_adapters.run.log.writer import Log
from meta_adapters.run.loops import spend
from meta_adapters.run.objective import Constraints, Function
from meta_adapters.run.state import Run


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
    x0: Any = None,
    integrality: ArrayLike | None = None,
    target: float | None = None,
    max_time: float | None = None,
    log: str | os.PathLike[str] | None = None,
    catch: type[BaseException] | Sequence[type[BaseException]] = (),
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
        bounds: One (lower, upper) pair per variable. Equal bounds fix a variable. For Prism, None
            or an infinity leaves a side open. Or a dict of named variables, such as `Real` and
            `Choice`: the functions then get a dict, and the result has it as `params`.
        algorithm: A name, in any letter case, or a class.
        budget: The number of evaluations to spend. The default is 1,000 per variable. With
            `target`, `max_time` or a callback to end the run, it may be infinite.
        seed: Fixes the run. With an executor, the order in which results arrive matters too.
        args: A tuple of further arguments for `fun` and the constraints.
        ineq: A function, or a list of them, whose values are ≤ 0 at a feasible point.
        eq: Likewise, with values within `eq_tol` of 0.
        eq_tol: The tolerance of `eq`.
        x0: A starting point, or rows of them, evaluated first; with names, a dict or a list of
            dicts. It also gives open sides their place and first scale.
        integrality: True for each integer variable.
        target: Stop at the first feasible value at or below this.
        max_time: Start no evaluation after this many seconds.
        log: A CSV file that gets a row per evaluation. The same call on it resumes the run.
        catch: A class of exceptions, or a tuple of them, that fail an evaluation and not the run.
        vectorized: The functions take shape (n, dim), or with names a dict of columns, and
            return one value or row per point.
        executor: Any `concurrent.futures` executor. It is left running.
        workers: Tasks to keep in flight on the executor. The default is its own size. With
            `vectorized` and no executor, batches are multiples of it. Prism plans for it.
        callback: Gets the best result after each batch. Return True to stop.
        progress: Show a progress line on standard error.
        **options: The algorithm's options, such as `pop_size`.

    An exception during the run, KeyboardInterrupt included, propagates with the best result
    so far as its `result` attribute.
    """
    return cast(Result, _solve(Call(locals(), several=False)))


def pareto(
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
    x0: Any = None,
    integrality: ArrayLike | None = None,
    max_time: float | None = None,
    log: str | os.PathLike[str] | None = None,
    catch: type[BaseException] | Sequence[type[BaseException]] = (),
    vectorized: bool = False,
    executor: Executor | None = None,
    workers: int | None = None,
    callback: Callable[[Front], object] | None = None,
    progress: bool = False,
    **options: Any,
) -> Front:
    """Minimise two to 15 objectives at once, and return the points that trade them off.

    Args:
        fun: Maps a point of shape (dim,) to a vector of objectives. A NaN in it, or one NaN or
            infinity in its place, marks a failure. With `vectorized`, it returns a row per point.
        algorithm: Only Prism takes several objectives.
        callback: Gets the front so far after each batch. Return True to stop.

    The other arguments are those of `minimize`. An exception during the run propagates with the
    front so far as its `result` attribute.
    """
    return cast(Front, _solve(Call(locals(), several=True)))


def _solve(call: Call) -> Result | Front:
    if call.log is None:
        return _carry_out(Run(call, call.new_optimizer(call.seed, call.budget, call.x0)))
    # Bad arguments are refused before the file is made, and without using the user's generator.
    call.new_optimizer(copy.deepcopy(call.seed), call.budget, call.x0)
    with contextlib.closing(Log(call.log, call.box, call.objective, call.rule)) as log:
        return _carry_out(resume(call, log))


def _carry_out(run: Run) -> Result | Front:
    try:
        spend(run)
        if run.log_error is not None:
            raise run.log_error
    except BaseException as error:
        run.stop_reason = "exception"
        _attach(error, run.result())
        raise
    finally:
        run.show_progress(end="\n")
    run.stop_reason = run.stop_reason or "budget"
    result = run.result()
    assert result is not None
    if run.call.objective.catch and np.isnan(result.fun).all():
        first = f" The first exception was {run.first_caught}." if run.first_caught else ""
        warnings.warn(f"No evaluation succeeded: all {result.nfev:,} failed.{first}", stacklevel=4)
    return result


def _attach(error: BaseException, result: Result | Front | None) -> None:
    vars(error)["result"] = result
    if isinstance(result, Front):
        error.add_note(
            f"The front of {result.nfev} evaluations, {len(result)} points, is in this "
            "exception's `result`."
        )
    elif result is not None:
        point = f"params={result.params}" if result.params else f"x={result.x.tolist()}"
        error.add_note(
            f"The best of {result.nfev} evaluations, also in this exception's `result`: "
            f"fun={result.fun!r}, feasible={result.feasible}, {point}"
        )
