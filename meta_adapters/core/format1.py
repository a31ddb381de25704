"""Reads checkpoints of format 1, which pickled every private object under its own name.

Only the fields of those objects are read. None of their methods runs.
"""

import importlib
import sys
import types
from typing import Any

import numpy as np

from meta_adapters.core.checkpoint import Progress
from meta_adapters.core.points import Points

_NOT_SETTINGS = ("box", "generation", "generation_size")


class Relic:
    """Stands in for a class that is gone, and holds the fields that were pickled."""

    def __new__(cls, *fields: object) -> "Relic":
        return super().__new__(cls)


def keep_resolving(package: str, names: dict[str, str]) -> None:
    """Make the classes that format 1 names, listed by module, importable if they are gone."""
    for module_name, classes in names.items():
        path = f"{package}.{module_name}"
        try:
            module = importlib.import_module(path)
        except ModuleNotFoundError:
            module = sys.modules[path] = types.ModuleType(path)
        for name in classes.split():
            vars(module).setdefault(name, Relic)


def keep_core_resolving() -> None:
    keep_resolving(
        "meta_adapters",
        {
            "core.box": "Box CentredBox",
            "core.feasibility": "Feasibility",
            "core.ledger": "Ledger",
            "core.rounds": "Plan Round",
            "core.singles": "Singles",
            "algorithms.constrained_oio": "Draws",
            "algorithms.prism.axes": "Axes",
            "algorithms.prism.covariance": "Covariance",
            "algorithms.prism.descent": "Descent",
            "algorithms.prism.differential": "Differential",
            "algorithms.prism.quadratic": "Quadratic",
            "algorithms.prism.restarts": "Restarts",
            "algorithms.prism.sampling": "Sampling",
            "algorithms.prism.scheduler": "Scheduler",
            "algorithms.prism.surrogate": "Surrogate",
        },
    )


def upgrade(fields: dict[str, Any], algorithm: str) -> dict[str, Any]:
    """The plain data of today's format, with no revision and no exact state."""
    box, ledger = vars(fields["box"]), vars(fields["_ledger"])
    pairs = np.column_stack([box["lower"], box["upper"]])
    settings = {k: v for k, v in fields.items() if k[0] != "_" and k not in _NOT_SETTINGS}
    if settings["bounds"] is fields["box"]:
        settings["bounds"] = pairs
    progress = Progress(
        fields["_rng"], ledger["feasibility"], ledger["count"], fields["_spent"],
        fields["_next_round"], fields["generation"], ledger["n_constraints"], ledger["best"],
        _good_points(fields),
    )  # fmt: skip
    kinds = {name: box[name] for name in ("integer", "categorical", "switches", "levels")}
    return {
        "algorithm": algorithm,
        "revision": None,
        "settings": settings,
        "box": {"bounds": pairs, **kinds},
        "progress": progress.to_plain(),
    }


def _good_points(fields: dict[str, Any]) -> Points | None:
    best, free, current = fields["_ledger"].best, fields["_free"], fields["_round"]
    if best is None:
        return None
    held = fields["_recent"] if "_recent" in fields else [fields["_members"]]
    parts = [best]
    for points in filter(len, [*held, *(part[0] for part in (current.parts if current else ()))]):
        x = best.x.repeat(len(points), axis=0)
        x[:, slice(None) if free is None else free] = points.x
        parts.append(points.at(x))
    return Points.join(parts).distinct()
