"""The CEC 2017 bound-constrained suite (Awad et al.), from minionpy."""

from functools import cache, partial
from typing import Any

from meta_adapters._extras import require
from meta_adapters.problems.problem import Array, Problem

FUNCTIONS = (1, *range(3, 31))  # the organisers withdrew F2
DIMS = (10, 30, 50, 100)  # minionpy lacks data for some functions at 2 and 20


def cec2017(number: int, dim: int) -> Problem:
    """Function F1 or F3 to F30, in the organisers' numbering."""
    if dim not in DIMS:
        raise ValueError(f"dim={dim} is not available for cec2017; use one of {DIMS}")
    source = _definition(number, dim)
    return Problem(
        f"cec2017-f{number:02d}", partial(_evaluate, number), source.bounds, best_known=source.f_opt
    )


@cache
def _definition(number: int, dim: int) -> Any:
    return require("minionpy", "minionpy", "CEC 2017").CEC2017Functions(number, dim)


def _evaluate(number: int, x: Array) -> list[float]:
    return list(_definition(number, x.shape[1])(x.tolist())) if len(x) else []
