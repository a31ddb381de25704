"""Carries out a call, from its first evaluation or from its log."""

import contextlib
import copy

from meta_adapters.core.batch import Result
from meta_adapters.core.front import Front
from meta_adapters.run.call import Call
from meta_adapters.run.log.resume import resume
from meta_adapters.run.log.writer import Log
from meta_adapters.run.loops import run_parallel, run_serial
from meta_adapters.run.state import Run


def solve(call: Call) -> Result | Front:
    if call.log is None:
        return _spend(Run(call, call.new_optimizer(call.seed, call.budget, call.x0)))
    # Bad arguments are refused before the file is made, and without using the user's generator.
    call.new_optimizer(copy.deepcopy(call.seed), call.budget, call.x0)
    with contextlib.closing(Log(call.log, call.box.dim, call.objective, call.rule)) as log:
        return _spend(resume(call, log))


def _spend(run: Run) -> Result | Front:
    try:
        if run.call.pool is None:
            run_serial(run)
        else:
            run_parallel(run, run.call.pool)
        if run.log_error is not None:
            raise run.log_error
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


def _attach(error: BaseException, result: Result | Front | None) -> None:
    vars(error)["result"] = result
    if isinstance(result, Front):
        error.add_note(
            f"The front of {result.nfev} evaluations, {len(result)} points, is in this "
            "exception's `result`."
        )
    elif result is not None:
        error.add_note(
            f"The best of {result.nfev} evaluations, also in this exception's `result`: "
            f"fun={result.fun!r}, feasible={result.feasible}, x={result.x.tolist()}"
        )
