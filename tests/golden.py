"""What each algorithm's revision stands for. `python tests/golden.py` records a raised revision."""

import io
import json
import pickle
import zlib
from pathlib import Path

import numpy as np
from helpers import BOX, sphere

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.core.optimizer import driver_of

FILE = Path(__file__).parent / "fixtures" / "golden.json"
BLOCK = 10  # Points that share one recorded number.
# Short, because round-off grows: (options, points per ask, constrained, digits, evaluations).
RUNS = {
    "short": ({"budget": 120}, 1, False, 17, 60),
    "long": ({"budget": 20_000}, 1, False, 17, 60),
    "rounded": ({"budget": 2000}, 1, False, 3, 300),
    "parallel": ({"budget": 2000}, 24, False, 17, 240),
    "constrained": ({}, 1, True, 17, 60),
    "integers": ({"budget": 2000, "integrality": [1, 1, 1, 1]}, 3, True, 17, 600),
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


def measure(algorithm):
    trajectories, fields = {}, FieldNames()
    for label, (options, at_once, constrained, digits, evaluations) in RUNS.items():
        optimizer, points = algorithm(BOX, seed=1, **options), []
        while optimizer.nfev < evaluations:
            batch = optimizer.ask(at_once)[::-1]
            values = sphere(batch.x) + (batch.x.sum(axis=1) - 3) ** 2
            rounded = [float(f"{value:.{digits}g}") for value in values]
            optimizer.tell(batch, rounded, 2 - batch.x[:, :1] if constrained else None)
            points += (batch.x @ [1, 2, 3, 5]).tolist()
            if optimizer.nfev % 6 == 0:
                fields.clear_memo()
                fields.dump(driver_of(optimizer))
        trajectories[label] = np.reshape(points, (-1, BLOCK)).mean(axis=1).round(6).tolist()
    layout = f"{zlib.crc32(' '.join(sorted(fields.names)).encode()):08x}"
    return {"revision": algorithm.revision, "layout": layout, "points": trajectories}


def agree(now, recorded):
    pairs = [(now["points"][label], recorded["points"].get(label, np.inf)) for label in RUNS]
    return now["layout"] == recorded["layout"] and all(np.allclose(*p, atol=1e-3) for p in pairs)


if __name__ == "__main__":
    golden = json.loads(FILE.read_text()) if FILE.exists() else {}
    for name, algorithm in ALGORITHMS.items():
        now, recorded = measure(algorithm), golden.get(name)
        if recorded is None or now["revision"] > recorded["revision"]:
            golden[name] = now
        elif not agree(now, recorded):
            print(f"{name} has changed: raise its revision, then run this again.")
    rows = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in golden.items())
    FILE.write_text("{\n" + ",\n".join(rows) + "\n}\n")
