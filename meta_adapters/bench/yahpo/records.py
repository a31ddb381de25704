"""What is known of each YAHPO task without its data: the best loss, and random search's regret."""

import json
from functools import cache
from pathlib import Path

import numpy as np

# Written by `survey`. For each task: the best loss known, then the regrets after `TRIALS`.
TABLE = Path(__file__).with_name("records.json")
TRIALS = (1, 3, 10, 30, 100, 300, 1000, 3000)
EPOCHS = 52  # Of a whole training run in lcbench.


@cache
def table() -> dict[str, list[float]]:
    return dict(json.loads(TABLE.read_text(encoding="utf-8")))


def parts() -> dict[str, str]:
    """Every third task, by scenario and then by the data set's number, is for development."""
    return {name: "held-out" if row % 3 else "development" for row, name in enumerate(table())}


def reference(name: str, trials: float) -> tuple[float, float]:
    """The best loss known, and random search's expected regret. NaN where the table has none."""
    if name not in table():
        return np.nan, np.nan
    best, *regrets = table()[name]
    return best, float(np.interp(np.log(trials), np.log(TRIALS), regrets, np.nan, np.nan))
