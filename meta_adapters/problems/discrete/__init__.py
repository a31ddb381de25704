"""Problems on bits, categories and orders. Each instance draws its own data."""

import zlib
from functools import lru_cache, partial

import numpy as np

from meta_adapters.problems.discrete import kinds
from meta_adapters.problems.problem import Array, Problem, Values

_PBO = [f"pbo-f{number:02d}" for number in (1, 2, 7, 9, 10, 14, 17, 18, 19, 20, 22, 23, 24, 25)]
# Each suite's kinds for development, and those that are held out.
_DEVELOPMENT = {
    "bits": (*_PBO, "knapsack"),
    "categories": ("colouring", "pair-costs", "generalised-assignment"),
    "orders": ("tour", "flow-shop", "quadratic-assignment", "linear-ordering"),
    "mixed": ("moving-centre", "sparse-fit"),
}
_HELD_OUT = {
    "bits": ("pbo-f03", "pbo-f06", "pbo-f13", "pbo-f21", "auction", "lot-sizing"),
    "categories": ("exams", "roster", "folding"),
    "orders": ("open-stacks", "time-windows", "rotor-balance"),
    "mixed": ("touring-circles", "sizing"),
}
MEMBERS = {suite: _DEVELOPMENT[suite] + _HELD_OUT[suite] for suite in _DEVELOPMENT}
PARTS = {kind: "development" for members in _DEVELOPMENT.values() for kind in members}
PARTS |= {kind: "held-out" for members in _HELD_OUT.values() for kind in members}


def discrete(kind: str, instance: int) -> Problem:
    _, labels, order, reals = _drawn(kind, instance)
    return Problem(
        f"{kind}-i{instance}",
        partial(_values, kind, instance),
        [(0, order - 1)] * order + [(0, count - 1) for count in labels] + [(-5, 5)] * reals,
        categorical=[False] * order + [True] * len(labels) + [False] * reals,
        order=order,
        joint=True,
    )


# Closures do not pickle, so problems hold only a name and each process draws its own.
@lru_cache(maxsize=256)
def _drawn(kind: str, instance: int) -> kinds.Drawn:
    rng = np.random.default_rng([instance, zlib.crc32(kind.encode())])
    if kind.startswith("pbo"):
        return kinds.pbo(int(kind[-2:]), rng)
    return kinds.Drawn(*getattr(kinds, kind.replace("-", "_"))(rng))


def _values(kind: str, instance: int, x: Array) -> Values:
    function, labels, order, reals = _drawn(kind, instance)
    whole = x[:, : order + len(labels)].astype(int)
    values = function(whole, x[:, -reals:]) if reals else function(whole)
    f, g = values if isinstance(values, tuple) else (values, x[:, :0])
    return f, np.column_stack([g]).astype(float), x[:, :0]
