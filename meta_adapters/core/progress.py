"""What a search starts from: nothing but a generator, or a checkpoint's plain data."""

from typing import Any, NamedTuple

import numpy as np

from meta_adapters.core.arrays import Rng
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.points import Points


class Progress(NamedTuple):
    """How far a run has come, whatever its algorithm. Points have all variables."""

    generator: Rng
    feasibility: Feasibility = Feasibility()
    nfev: int = 0
    spent: int = 0  # Pending points included.
    rounds: int = 0
    generation: int = 0
    n_constraints: tuple[int, int] | None = None
    best: Points | None = None
    good: Points | None = None
    front: Points | None = None  # With several objectives.

    def to_plain(self) -> dict[str, Any]:
        rule = self.feasibility
        return self._asdict() | {
            "feasibility": (rule.eq_tol, rule.ineq_tol, rule.slack),
            "best": self.best and self.best.table,
            "good": self.good and self.good.table,
            "front": None if self.front is None else self.front.table,
            "n_objectives": self.best.n_objectives if self.best else 1,
        }

    @staticmethod
    def from_plain(plain: dict[str, Any], dim: int) -> "Progress":
        fields = {name: plain[name] for name in Progress._fields}
        n_ineq, n_eq = fields["n_constraints"] or (0, 0)
        n_objectives = plain["n_objectives"]
        for name in ("best", "good", "front"):
            if fields[name] is not None:
                table = np.array(fields[name], float, ndmin=2)
                if table.shape[1:] != (1 + dim + n_ineq + n_eq + n_objectives,):
                    raise ValueError(f"{name} has shape {table.shape}")
                fields[name] = Points(table, dim, n_ineq, n_objectives)
        if not 0 <= fields["nfev"] <= fields["spent"]:
            raise ValueError(f"nfev={fields['nfev']} and spent={fields['spent']}")
        fields["feasibility"] = Feasibility(*fields["feasibility"])
        return Progress(**fields)
