"""What each algorithm's revision stands for. `python tests/golden.py` records what is new."""

import io
import json
import pickle
import zlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from helpers import BOX, sphere

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.core.box import Box
from meta_adapters.core.optimizer import driver_of

FILE = Path(__file__).parent / "fixtures" / "golden.json"
BLOCK = 10  # Points that share one recorded number.
CATEGORIES = Box([(-5, 5), (-5, 5), (0, 3), (0, 4)], categorical=[0, 0, 1, 1])
CONDITIONS = Box(CATEGORIES.sides, categorical=CATEGORIES.categorical)
CONDITIONS.switches = {0: (2, (0, 1)), 1: (2, (1, 3))}
OPEN_SIDES = [(None, None), (-5, None), (None, 5), (-5, 5)]


@dataclass
class Run:
    evaluations: int  # Few, because round-off grows.
    options: dict = field(default_factory=dict)
    bounds: object = field(default_factory=BOX.copy)
    at_once: int = 1
    constrained: bool = False
    digits: int = 17
    objectives: int = 1
    noise: float = 0.0
    fails: bool = False
    seed: int = 1
    compared: int | None = None  # Later points depend on the processor, and only fields count.
    tolerance: float = 1e-3

    def suits(self, algorithm):
        return (self.objectives == 1 or algorithm.takes_several_objectives) and (
            self.bounds is not OPEN_SIDES or algorithm.open_sides
        )

    def in_use(self, x):
        """Without the variables that are switched off, whose values round-off may decide."""
        x = x.copy()
        for child, (parent, labels) in getattr(self.bounds, "switches", {}).items():
            x[np.isin(x[:, parent], labels), child] = 0
        return x

    def values(self, x, rng):
        if self.bounds is OPEN_SIDES:
            x = x - [30, 20, -20, 0]
        first = sphere(x) + (x.sum(axis=1) - 3) ** 2
        values = np.column_stack([first, sphere(x[:, ::-1]), sphere(-x)][: self.objectives])
        values += self.noise * rng.standard_normal(values.shape)
        if self.fails:
            values[(x[:, 3] > 3) | (rng.random(len(x)) < 0.1)] = np.nan
        return [[float(f"{value:.{self.digits}g}") for value in row] for row in values]


RUNS = {
    "short": Run(60, {"budget": 120}),
    "long": Run(60, {"budget": 20_000}),
    "rounded": Run(300, {"budget": 2000}, digits=3, compared=80, tolerance=1e-2),
    "parallel": Run(240, {"budget": 2000}, at_once=24),
    "constrained": Run(40, constrained=True),
    "integers": Run(600, {"budget": 2000, "integrality": True}, at_once=3, constrained=True),
    "categories": Run(40, {"budget": 120}, CATEGORIES),
    "long categories": Run(120, {"budget": 5000}, CATEGORIES, at_once=4),
    "conditions": Run(30, {"budget": 120}, CONDITIONS, seed=2),
    "noise": Run(300, {"budget": 2000}, noise=3.0),
    "failures": Run(90, {"budget": 2000}, fails=True),
    "open sides": Run(90, {"budget": 2000}, OPEN_SIDES),
    "front": Run(40, {"budget": 300}, objectives=2, compared=30),
    "constrained front": Run(240, {"budget": 2000}, constrained=True, objectives=2, compared=100),
    "parallel front": Run(120, {"budget": 600, "workers": 8}, at_once=8, objectives=3),
}


class FieldNames(pickle.Pickler):
    """Collects the classes and fields of an exact state."""

    def __init__(self):
        super().__init__(io.BytesIO())
        self.names = set()

    def reducer_override(self, held):
        kind = type(held)
        if kind.__module__.startswith("meta_adapters."):
            fields = getattr(held, "_fields", None) or getattr(held, "__dict__", ["table"])
            self.names.update(f"{kind.__module__}.{kind.__name__}.{name}" for name in fields)
        return NotImplemented


def follow(algorithm, run):
    """A digest of the run's stored fields, and a summary of its points."""
    optimizer, points = algorithm(run.bounds, seed=run.seed, **run.options), []
    fields, rng = FieldNames(), np.random.default_rng(2)
    while optimizer.nfev < run.evaluations:
        batch = optimizer.ask(run.at_once)[::-1]
        x = run.in_use(batch.x)
        optimizer.tell(batch, run.values(x, rng), 2 - x[:, :1] if run.constrained else None)
        points += (x @ [1, 2, 3, 5]).tolist()
        if optimizer.nfev % 6 == 0:
            fields.clear_memo()
            fields.dump(driver_of(optimizer))
    return {
        "layout": f"{zlib.crc32(' '.join(sorted(fields.names)).encode()):08x}",
        "points": np.reshape(points[: run.compared], (-1, BLOCK)).mean(axis=1).round(6).tolist(),
    }


def measure(algorithm):
    runs = {label: follow(algorithm, run) for label, run in RUNS.items() if run.suits(algorithm)}
    return {"revision": algorithm.revision, "runs": runs}


def changed(now, recorded):
    """The labels of the recorded runs whose points or fields are no longer the same."""
    return [
        label
        for label, was in recorded["runs"].items()
        if (run := now["runs"].get(label)) is None
        or (run["layout"], len(run["points"])) != (was["layout"], len(was["points"]))
        or not np.allclose(run["points"], was["points"], atol=RUNS[label].tolerance)
    ]


if __name__ == "__main__":
    golden = json.loads(FILE.read_text()) if FILE.exists() else {}
    for name, algorithm in ALGORITHMS.items():
        now, recorded = measure(algorithm), golden.get(name)
        if recorded is None or now["revision"] > recorded["revision"]:
            golden[name] = now
        elif labels := changed(now, recorded):
            print(f"{name} has changed in {labels}: raise its revision, then run this again.")
        else:
            recorded["runs"] = now["runs"] | recorded["runs"]
    rows = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in golden.items())
    FILE.write_text("{\n" + ",\n".join(rows) + "\n}\n")
