"""Reads checkpoints of format 1, which pickled every private object under its own name.

Only the fields of those objects are read. None of their methods runs.
"""

import importlib
import sys
import types

import numpy as np

from meta_adapters.core.checkpoint import State, warn_of_warm_start
from meta_adapters.core.points import Points
from meta_adapters.core.progress import Progress
from meta_adapters.core.ranking import FAILED

_NOT_SETTINGS = ("box", "generation", "generation_size")
# The private classes that format 1 names, by module.
_CLASSES = {
    "core": {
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
    "nevergrad": {"nevergrad.bridge": "Outcome", "nevergrad.leaves": "NumericLeaf SoftmaxLeaf"},
}


class Relic:
    """Stands in for a class that is gone, and holds the fields that were pickled."""

    def __new__(cls, *fields: object) -> "Relic":
        return super().__new__(cls)


def keep_resolving(part: str) -> None:
    """Make the classes that format 1 names in this part of the package importable."""
    for module_name, classes in _CLASSES[part].items():
        path = f"meta_adapters.{module_name}"
        try:
            module = importlib.import_module(path)
        except ModuleNotFoundError:
            module = sys.modules[path] = types.ModuleType(path)
        for name in classes.split():
            vars(module).setdefault(name, Relic)


def labelled(state: State) -> State:
    """An adapter's state of format 1 was its bare fields."""
    is_bare = isinstance(state, dict) and ("_core" in state or "_search" in state)
    return {"format": 1, "fields": state} if is_bare else state


def upgrade(fields: State) -> State:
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
    run = {
        "box": {"bounds": pairs, **kinds},
        "budget": fields["budget"],
        "progress": progress.to_plain(),
    }
    return {"revision": None, "settings": settings, "run": run}


def upgrade_pymoo(fields: State) -> State:
    core, roster = fields.pop("_core"), fields.pop("_roster", None)
    rank = fields.pop("_opt_key", FAILED)
    fields.pop("_space", None)
    individuals = vars(roster)["_by_point"] if roster else {}
    bridge = {"individuals": individuals, "rank": rank, "evaluator": None}
    return _around(core) | {"settings": fields, "bridge": bridge}


def upgrade_nevergrad(fields: State) -> State:
    singles, space = fields.pop("_search"), vars(fields.pop("_space"))
    best = next(map(vars, fields.pop("_elite")), None)
    del fields["_seen_infeasible"]
    if best and not singles:  # Caught between two searches, so no optimizer has warned.
        warn_of_warm_start(fields["name"])
    bridge = {
        "sides": space["_sides"],
        "best": best and ((best["violation"], best["loss"]), best["candidate"], best["g"]),
        "waiting": singles and vars(singles)["_waiting"],
        "open": None,
    }
    return _around(singles and vars(singles)["core"]) | {"settings": fields, "bridge": bridge}


def _around(optimizer: object) -> State:
    """The optimizer inside an adapter was unpickled first: it has started warm, and warned."""
    state = optimizer and optimizer.__getstate__()
    return state if isinstance(state, dict) else {"run": None}


def _good_points(fields: State) -> Points | None:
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
