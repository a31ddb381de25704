"""A custom method for `scipy.optimize.minimize`, which runs `meta_adapters.minimize`."""

import dataclasses
import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from meta_adapters import minimize
from meta_adapters.core.batch import Result
from meta_adapters.core.checks import check_int
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import refuse_unknown
from meta_adapters.scipy.model import Model
from meta_adapters.scipy.space import read_constraints, read_space

# The arguments of `minimize` that scipy has its own way to give.
_SCIPYS_OWN = {"fun", "bounds", "algorithm", "budget", "args", "ineq", "eq", "x0", "callback"}
_OPTIONS = ["maxfev", "maxiter", "disp"] + [
    name
    for name, parameter in inspect.signature(minimize).parameters.items()
    if name not in _SCIPYS_OWN and parameter.kind is not parameter.VAR_KEYWORD
]
_SUCCESS, _INFEASIBLE, _NO_VALUE = 0, 1, 2
_STOPPED = 99  # As for scipy's own methods.
_ENDINGS = {
    "budget": "The budget of evaluations is spent.",
    "target": "The target is reached.",
    "max_time": "The time is up.",
    "callback": "The maximum number of iterations is reached.",
}


class Method:
    """An algorithm, to be given as `method=` to `scipy.optimize.minimize`.

    Its options are `maxfev`, `maxiter`, `seed` and `disp`, the algorithm's own, and those of
    `meta_adapters.minimize`, such as `log`, `target` and `executor`. Derivatives are not used.
    """

    def __init__(self, algorithm: type[Optimizer]) -> None:
        self.algorithm, self.__name__ = algorithm, algorithm.__name__

    def __repr__(self) -> str:
        return f"meta_adapters.scipy.{self.__name__}"

    def __call__(
        self,
        fun: Callable[..., Any] | None = None,
        x0: Any = None,
        args: Any = (),
        *,
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        tol: float | None = None,
        maxfev: float | None = None,
        maxiter: float | None = None,
        disp: bool = False,
        **options: Any,
    ) -> OptimizeResult:
        if not callable(fun) or x0 is None:
            raise TypeError(
                f"{self!r} needs a function and x0: write scipy.optimize.minimize(fun, x0, "
                f"method={self.__name__}, options={{...}})."
            )
        own = [field.name for field in dataclasses.fields(self.algorithm.options_class)]
        refuse_unknown(self.__name__, options, _OPTIONS + own)
        pairs, start = read_space(bounds, x0, options.get("integrality"))
        model = Model(fun, jac, args, read_constraints(constraints, len(start)))
        iterations = _Iterations(len(start), _count("maxiter", maxiter), callback)
        if tol is not None:
            warnings.warn(
                f"{self.__name__} does not use tol={tol!r}: it searches until maxfev. "
                "Set the option maxfev or target to stop sooner.",
                OptimizeWarning,
                stacklevel=3,
            )
        budget: Any = _count("maxfev", maxfev)
        limits = (iterations.limit, options.get("target"), options.get("max_time"))
        if maxfev == math.inf and any(limit not in (None, math.inf) for limit in limits):
            budget = math.inf
        best = minimize(
            model.objective,
            pairs,
            self.algorithm,
            budget,
            ineq=model.inequalities if model.has_inequality else None,
            eq=model.equalities if model.has_equality else None,
            x0=start,
            callback=iterations.after_batch,
            **options,
        )
        iterations.close(best)
        result = _report(best, iterations, model)
        if disp:
            print(
                f"{result.message}\n"
                f"         Current function value: {result.fun:.8g}\n"
                f"         Iterations: {result.nit}\n"
                f"         Function evaluations: {result.nfev}"
            )
        return result


class _Iterations:
    """Counts iterations and reports each to scipy's callback.

    A batch may be one point, so an iteration is the batches that first add up to 20 + 2·dim
    evaluations, like Prism's generation in pymoo.
    """

    def __init__(self, dim: int, limit: int | None, callback: Callable[..., Any] | None) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback={callback!r} is not callable: give a function.")
        self.size, self.limit, self.callback = 20 + 2 * dim, limit, callback
        self.wants_result = callback is not None and _wants_result(callback)
        self.count, self.nfev, self.is_stopped = 0, 0, False

    def after_batch(self, best: Result) -> bool:
        for nfev in () if self.nfev else vars(best)["_recalled"]:  # The batches of a resumed log.
            if self.nfev + self.size <= nfev < best.nfev and not self._is_over:
                self.count, self.nfev = self.count + 1, nfev
        if best.nfev >= self.nfev + self.size and not self._is_over:
            self._end_iteration(best)
        return self._is_over

    def close(self, best: Result) -> None:
        """The last iteration may be short."""
        if best.nfev > self.nfev and not self._is_over:
            self._end_iteration(best)

    @property
    def _is_over(self) -> bool:
        return self.is_stopped or self.count == self.limit

    def _end_iteration(self, best: Result) -> None:
        self.count, self.nfev = self.count + 1, best.nfev
        if self.callback is None:
            return
        try:
            if self.wants_result:
                self.callback(intermediate_result=self.result(best))
            else:
                self.callback(best.x.copy())
        except StopIteration:
            self.is_stopped = True

    def result(self, best: Result) -> OptimizeResult:
        result = OptimizeResult()
        result.update(x=best.x.copy(), fun=best.fun, nit=self.count, nfev=best.nfev)
        return result


def _wants_result(callback: Callable[..., Any]) -> bool:
    """scipy tells its two forms of callback apart by the parameter's name."""
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        return False


def _count(name: str, value: Any) -> int | None:
    """scipy's own methods take 1e4, and infinity for no limit."""
    if isinstance(value, float) and (value.is_integer() or value == math.inf):
        value = int(value) if value < math.inf else None
    return None if value is None else check_int(name, value, 1)


def _report(best: Result, iterations: _Iterations, model: Model) -> OptimizeResult:
    if iterations.is_stopped:
        status, message = _STOPPED, "`callback` raised `StopIteration`."
    elif not best.feasible and not math.isnan(best.fun):
        status, message = _INFEASIBLE, "No point met the constraints; x comes nearest."
    elif not best.fun < math.inf:
        status, message = _NO_VALUE, "Every evaluation failed or was infinite."
    else:
        status, message = _SUCCESS, _ENDINGS[str(best.stop_reason)]
    result = iterations.result(best)
    result.update(success=status == _SUCCESS, status=status, message=message, maxcv=0.0)
    # A feasible point may still miss an equality by up to eq_tol.
    if model.constraints and math.isnan(best.fun):  # The constraints may be what failed.
        result.update(maxcv=math.nan)
    elif model.constraints and (model.has_equality or not best.feasible):
        result.update(maxcv=model.largest_violation(best.x))
    result.update(history=best.history, recommended=best.recommended.x.copy())
    return result
