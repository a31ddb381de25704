"""All that the adapter takes from nevergrad's private members, and the check that they still work.

The hooks named `_internal_*` are nevergrad's documented way to write an optimizer.
"""

import copy
import math
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.optimization import base
from nevergrad.optimization.multiobjective import HypervolumePareto

from meta_adapters.core.arrays import Floats
from meta_adapters.core.points import Points

SQUASHING = ("arctan", "tanh", "gaussian")


@contextmanager
def _relying() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise ImportError(
            f"nevergrad {ng.__version__} has changed private members that {__name__} relies on "
            f"({type(error).__name__}: {error}): upgrade meta_adapters, or install "
            "nevergrad 1.0.12."
        ) from error


with _relying():
    from nevergrad.parametrization import _datalayers as layers
    from nevergrad.parametrization._layering import Int


class Layers:
    """What a Data parameter does to the array that it stores, in order to get its value."""

    def __init__(self, data: Any) -> None:
        operations = layers.Operation.filter_from(data)
        is_bounded = bool(operations) and isinstance(operations[0], layers.BoundLayer)
        bound: Any = operations[0] if is_bounded else None
        later, casts = operations[is_bounded:], Int.filter_from(data)
        self.bounds = bound.bounds if bound else (None, None)
        squashes = getattr(bound, "_method", "") in SQUASHING
        self.squash: Any = bound._transform if squashes else None
        self.is_softmax = any(isinstance(cast, layers.SoftmaxSampling) for cast in casts)
        # An integer stays one through offsets only; a TransitionChoice has an offset of −0.5.
        self.is_integer = bool(casts) and all(isinstance(step, layers.Add) for step in later)
        self.offset = sum(step.forward(0.0) for step in later) if self.is_integer else 0.0
        powers = [step for step in later if isinstance(step, layers.Exponent)]
        self.log_base = abs(math.log(powers[0].forward(1.0))) if powers else 0.0
        # Besides a bound, only itself and a cast to an array; and a sigma that does not evolve.
        self.is_plain = len(data._layers) <= 2 + is_bounded and not data.parameters.dimension


def stored(data: Any) -> Floats:
    array: Floats = data._value
    return array


def store(data: Any, array: Floats) -> None:
    """set_standardized_data would round, and add a fifth to the cost of an evaluation."""
    del data.value
    data._value = array


def revalued(candidate: Any, estimate: Points) -> Any:
    one = copy.copy(candidate)
    one._losses = estimate.objectives[0]
    return one


def plain_child(parent: Any, array: Floats) -> Any:
    """A frozen child of a frozen, plain Array. `spawn_child` is a third of an evaluation's cost.

    It shares the parent's sigma, which cannot change.
    """
    stack = [object.__new__(type(layer)) for layer in parent._layers]
    child = stack[0]
    for new, old in zip(stack, parent._layers, strict=True):
        new.__dict__ = {**vars(old), "_layers": stack}
    vars(child).update(
        uid=uuid.uuid4().hex, parents_uids=[parent.uid], _generation=parent.generation + 1,
        heritage=dict(parent.heritage), loss=None, _losses=None, _meta={}, _value=array,
        _constraint_checkers=list(parent._constraint_checkers),
        _subobjects=parent._subobjects.new(child),
    )  # fmt: skip
    return child


class Host(base.Optimizer):  # type: ignore[misc]
    """nevergrad's Optimizer, without the work that the core makes needless."""

    def take_over_ranking(self) -> None:
        self._penalize_cheap_violations = True  # Rejected candidates then reach the tell hook.
        self._no_hypervolume = True

    def ask_unchecked(self) -> Any:
        """A candidate, or None if nevergrad's `ask` has work to do.

        That checks each candidate's constraints even once it knows that there are none.
        """
        is_free = self.skip_constraints and not self.parametrization._constraint_checkers
        if not is_free or self._suggestions or self._callbacks:
            return None
        candidate = self._internal_ask_candidate()
        self._asked.add(candidate.uid)
        self._num_ask += 1
        if not candidate._frozen:
            candidate.value  # noqa: B018 (bounds and choices are settled on the first read)
            candidate.freeze()
        return candidate

    def forget_number_of_losses(self) -> None:
        self._num_objectives = 0

    def _preprocess_multiobjective(self, candidate: Any) -> float:
        """In place of a hypervolume for each result, keep the lowest losses, which loggers read."""
        if self._hypervolume_pareto is None:  # type: ignore[has-type]
            self._hypervolume_pareto = HypervolumePareto(upper_bounds=candidate.losses)
        ends = self._hypervolume_pareto._pf.get_raw()
        ends.append(candidate)
        rows = np.fmin([end.losses for end in ends], np.inf).argmin(axis=0)
        ends[:] = [ends[row] for row in set(rows.tolist())]
        return 0.0


class Configured(base.ConfiguredOptimizer):  # type: ignore[misc]
    """An algorithm with options set. `set_name(name, register=True)` registers it."""

    def __init__(self, optimizer: Any, options: dict[str, Any]) -> None:
        # The base constructor needs one keyword of this constructor per option, so is not called.
        optimizer(1, None, 1, **options)
        self._OptimizerClass = optimizer
        self._as_config = False
        self._config = dict(options)
        settings = ", ".join(f"{name}={value!r}" for name, value in sorted(options.items()))
        self.name = f"{optimizer.__name__}({settings})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Stored under the algorithm's public name."""
        return self._OptimizerClass.configured, (), vars(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Configured):
            return NotImplemented
        return (self._OptimizerClass, self._config) == (other._OptimizerClass, other._config)


def check() -> None:
    """Raise ImportError if this release of nevergrad has changed what is used here."""
    with _relying():
        data = ng.p.Array(init=[0.5]).set_bounds(-5, 5, "tanh")
        data.random_state = np.random.RandomState(0)  # Or numpy's global one would be drawn from.
        plain = base.Optimizer(data)
        for name in (
            "_penalize_cheap_violations", "_no_hypervolume", "_suggestions", "_callbacks", "_asked",
            "_num_ask", "_num_objectives", "_hypervolume_pareto", "_preprocess_multiobjective",
        ):  # fmt: skip
            getattr(plain, name)
        child = data.spawn_child()
        store(child, Layers(child).squash.backward(stored(child) * 0 + 2))
        if child._constraint_checkers or not np.allclose(child.value, 2):
            raise ValueError("a parameter does not show the value that it was given")
        child.freeze()
        quick = plain_child(data, stored(child))
        if vars(quick).keys() != vars(child).keys() or not np.allclose(quick.value, 2):
            raise ValueError("a parameter has other fields than were expected")
        HypervolumePareto()._pf.get_raw()
        Configured(Host, {})(data).name  # noqa: B018
