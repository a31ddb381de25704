"""Ours, through `minimize` or `pareto`."""

from functools import partial
from typing import Any

import numpy as np

import meta_adapters
from meta_adapters.bench.drivers.common import Turn, blocks
from meta_adapters.bench.evaluator import Evaluator, Parts, Recommendation


def drive(evaluator: Evaluator, turn: Turn) -> Recommendation:
    parts = Parts(evaluator)
    bounds: dict[str, Any] = {"bounds": evaluator.bounds, "integrality": evaluator.integrality}
    f, g, h = parts.f, parts.g, parts.h
    if evaluator.order or evaluator.categorical.any():
        bounds = {"bounds": _space(evaluator)}
        f, g, h = (partial(_on_columns, part) for part in (f, g, h))
    solve: Any = meta_adapters.pareto if evaluator.n_obj > 1 else meta_adapters.minimize
    result = solve(
        f,
        algorithm=turn.solver.name,
        budget=evaluator.remaining,
        seed=turn.seed,
        ineq=g if evaluator.n_ineq else None,
        eq=h if evaluator.n_eq else None,
        vectorized=True,
        **bounds,
        **turn.options,
    )
    return np.asarray((result if evaluator.n_obj > 1 else result.recommended).x)


def _space(evaluator: Evaluator) -> dict[str, Any]:
    """Named variables, in the order of the problem's columns."""
    kinds: list[Any] = [meta_adapters.Permutation(evaluator.order)] if evaluator.order else []
    for place, labels in blocks(evaluator):
        if labels:
            kinds.append(meta_adapters.Choice(range(labels), size=place.stop - place.start))
            continue
        for index, (low, high) in enumerate(evaluator.bounds[place].tolist(), place.start):
            kinds.append((low, high))
            if evaluator.integrality is not None and evaluator.integrality[index]:
                kinds[-1] = meta_adapters.Integer(np.ceil(low), np.floor(high))
    return {f"x{number}": kind for number, kind in enumerate(kinds)}


def _on_columns(function: Any, columns: dict[str, Any]) -> Any:
    return function(np.column_stack(list(columns.values())).astype(float))
