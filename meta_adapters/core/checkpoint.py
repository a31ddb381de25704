"""Checkpoints: plain data that any release can go on from, and the exact state as opaque bytes.

docs/stored-state.md lists the fields.
"""

import contextlib
import pickle
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from meta_adapters.core.arrays import Rng
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.points import Points

FORMAT = 2


class Progress(NamedTuple):
    """How far a run has come, whatever its algorithm. Points have all variables."""

    generator: Rng
    feasibility: Feasibility
    nfev: int = 0
    spent: int = 0  # Pending points included.
    rounds: int = 0
    generation: int = 0
    n_constraints: tuple[int, int] | None = None
    best: Points | None = None
    good: Points | None = None

    def to_plain(self) -> dict[str, Any]:
        rule = self.feasibility
        return self._asdict() | {
            "feasibility": (rule.eq_tol, rule.ineq_tol, rule.slack),
            "best": self.best and self.best.table,
            "good": self.good and self.good.table,
        }

    @staticmethod
    def from_plain(plain: dict[str, Any], dim: int) -> "Progress":
        fields = {name: plain[name] for name in Progress._fields}
        n_ineq, n_eq = fields["n_constraints"] or (0, 0)
        for name in ("best", "good"):
            if fields[name] is not None:
                table = np.array(fields[name], float).reshape(len(fields[name]), -1)
                if table.shape[1] != 2 + dim + n_ineq + n_eq:
                    raise ValueError(f"{name} has shape {table.shape}")
                fields[name] = Points(table, dim, n_ineq)
        if not 0 <= fields["nfev"] <= fields["spent"]:
            raise ValueError(f"nfev={fields['nfev']} and spent={fields['spent']}")
        fields["feasibility"] = Feasibility(*fields["feasibility"])
        return Progress(**fields)


def seal(exact: object) -> bytes:
    """zlib adds a checksum, so damage shows before anything is unpickled."""
    return zlib.compress(pickle.dumps(exact, protocol=5), 1)


def unseal(sealed: bytes) -> Any:
    return pickle.loads(zlib.decompress(sealed))


@contextlib.contextmanager
def reading(state: Any) -> Iterator[None]:
    """Refuse a later format, and report whatever goes wrong in reading `state` as damage."""
    found = state.get("format") if isinstance(state, dict) else None
    if isinstance(found, int) and found > FORMAT:
        raise ValueError(
            f"This checkpoint has format {found}, and this release reads formats up to "
            f"{FORMAT}: upgrade meta_adapters."
        )
    try:
        if found not in range(1, FORMAT + 1):
            raise ValueError(f"format={found!r}")
        yield
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, zlib.error) as bad:
        raise ValueError(
            f"This checkpoint is damaged ({type(bad).__name__}: {bad}): load an earlier copy."
        ) from bad


def warn_of_warm_start(algorithm: str) -> None:
    warnings.warn(
        f"This checkpoint is from another revision of {algorithm}. It keeps its best point, "
        "counts and budget, and the search starts warm from its good points.",
        stacklevel=3,
    )
