"""The names under which a release pickled its problems, as in a checkpoint of pymoo's."""

import sys
import types
from functools import partial
from typing import Any

import numpy as np

from meta_adapters.problems import cec, cec2010, cutest


class Moved(types.SimpleNamespace):
    """One function of a shifted or rotated problem."""

    def __call__(self, x: Any) -> Any:
        step = x - self.target
        original = self.source + (step if self.matrix is None else step @ self.matrix)
        inside = original if self.box is None else np.clip(original, *self.box.T)
        values = self.function(inside)
        return np.ravel(values) + ((original - inside) ** 2).sum(1) if self.penalize else values


def _cec2006(number: int, columns: Any, x: Any) -> Any:
    f, g, h = cec._values_2006(number, x)
    return np.column_stack([f, h, g])[:, columns]


def _cec2010(number: int, shift: Any, matrix: Any, part: str, x: Any) -> Any:
    return cec2010._values(number, shift, matrix, x)[("objective", "ineq", "eq").index(part)]


def _cutest(part: int, name: str, x: Any) -> Any:
    return cutest._values(name, x)[part]


def keep_resolving() -> None:
    parts = enumerate(("_objective", "_inequalities", "_equalities"))
    names: dict[str, dict[str, Any]] = {
        "transforms": {"Moved": Moved},
        "cec2005": {"_evaluate": cec._values_2005, "_inflate": cec._inflate},
        "cec2006": {"_columns": _cec2006},
        "cec2010": {"_evaluate": _cec2010},
        "cec2017": {"_evaluate": cec._values_2017},
        "cutest": {name: partial(_cutest, part) for part, name in parts},
    }
    for module, members in names.items():
        path = f"{__package__}.{module}"
        vars(sys.modules.setdefault(path, types.ModuleType(path))).update(members)
