"""A space with every kind of named variable, and a function of it."""

import numpy as np

from meta_adapters import Binary, Choice, Integer, Permutation, Real

SPACE = {
    "rate": Real(1e-5, 1, log=True),
    "gap": Real(-0.3, 0.75, step=0.1),
    "layers": Integer(1, 8),
    "width": Integer(2, 200, log=True),
    "wood": Choice(["oak", "ash", None]),
    "weights": Real(0, 1, size=2),
    "mask": Binary(size=3),
    "route": Permutation(4),
    "depth": (0, 3),
}
START = {
    "rate": 0.001, "gap": 0.3, "layers": 2, "width": 7, "wood": None, "weights": [0.1, 0.9],
    "mask": [True, False, False], "route": [1, 3, 0, 2], "depth": 1.1,
}  # fmt: skip


def cost(p):
    """Of a dict, or of a dict of columns."""
    return (
        (np.log10(p["rate"]) + 4) ** 2
        + abs(p["gap"] - 0.5)
        + abs(p["layers"] - 6) / 2
        + abs(np.log(p["width"] / 40))
        + (p["wood"] != "ash")
        + np.abs(p["weights"] - 0.7).sum(axis=-1)
        + (p["mask"] != [False, True, True]).sum(axis=-1)
        + np.abs(p["route"] - [2, 0, 3, 1]).sum(axis=-1) / 2
        + (p["depth"] - 2) ** 2
    )


def two_costs(p):
    return np.stack([cost(p), p["depth"] + p["layers"]], axis=-1)


def few_layers(p):
    return p["layers"] - 4


def plain(p):
    """In a form that == compares."""
    return {name: v.tolist() if isinstance(v, np.ndarray) else v for name, v in p.items()}


def assert_in_space(p):
    types = [float, float, int, int, type(p["wood"]), *[np.ndarray] * 3, float]
    assert (list(p), [type(value) for value in p.values()]) == (list(SPACE), types)
    assert 1e-5 <= p["rate"] <= 1 and 1 <= p["layers"] <= 8 and 2 <= p["width"] <= 200
    assert p["gap"] in [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert p["wood"] in ("oak", "ash", None) and 0 <= p["depth"] <= 3
    assert (p["mask"].dtype, p["mask"].shape, p["weights"].shape) == (bool, (3,), (2,))
    assert (p["route"].dtype.kind, sorted(p["route"])) == ("i", [0, 1, 2, 3])
