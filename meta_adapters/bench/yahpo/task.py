"""A YAHPO scenario on one data set, as a tuning task. Its loss is the error rate."""

import json
from collections.abc import Sequence
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from meta_adapters._extras import require
from meta_adapters.bench.task import Choice, Number, Parameter, Task
from meta_adapters.bench.yahpo import records
from meta_adapters.problems.problem import Array


class Layout(NamedTuple):
    """A network's inputs in order, the data set first, and where its accuracy comes out."""

    labels: tuple[str, ...]
    numbers: tuple[str, ...]
    fixed: dict[str, int]
    column: int
    full_marks: float


LAYOUTS = {
    "lcbench": Layout(
        ("OpenML_task_id",),
        (
            "epoch", "batch_size", "learning_rate", "momentum", "weight_decay", "num_layers",
            "max_units", "max_dropout",
        ),
        {"epoch": records.EPOCHS}, column=1, full_marks=100.0,
    ),
    "rbv2_xgboost": Layout(
        ("task_id", "booster", "num.impute.selected.cpo"),
        (
            "nrounds", "eta", "gamma", "lambda", "alpha", "subsample", "max_depth",
            "min_child_weight", "colsample_bytree", "colsample_bylevel", "rate_drop", "skip_drop",
            "trainsize", "repl",
        ),
        {"trainsize": 1, "repl": 10}, column=0, full_marks=1.0,
    ),
}  # fmt: skip
FILES = ("config_space.json", "encoding.json", "model.onnx")
_SOURCE = "a folder with lcbench/ or rbv2_xgboost/ from github.com/slds-lmu/yahpo_data"


class Scenario:
    def __init__(self, folder: Path) -> None:
        self.layout = layout = LAYOUTS[folder.name]
        config, self.codes = (json.loads((folder / name).read_bytes()) for name in FILES[:2])
        entries = {entry["name"]: entry for entry in config["hyperparameters"]}
        conditions = {
            rule["child"]: {rule["parent"]: rule.get("values") or [rule["value"]]}
            for rule in config["conditions"]
        }
        self.data_sets = sorted(entries[layout.labels[0]]["choices"], key=int)
        tuned = [name for name in (*layout.labels[1:], *layout.numbers) if name not in layout.fixed]
        self.space = [_parameter(entries[name], conditions.get(name, {})) for name in tuned]
        runtime = require("onnxruntime", "onnxruntime", "The YAHPO suite")
        options = runtime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._network = runtime.InferenceSession(str(folder / FILES[2]), options)

    def losses(self, data_set: str, trials: Sequence[dict[str, Any]]) -> Array:
        layout = self.layout
        rows = [{layout.labels[0]: data_set, **layout.fixed, **trial} for trial in trials]
        labels = [[self.codes[name][row[name]] for name in layout.labels] for row in rows]
        numbers = [[row.get(name, 0) for name in layout.numbers] for row in rows]
        inputs = {"x_cat": np.array(labels, np.int32), "x_cont": np.array(numbers, np.float32)}
        accuracy: Array = self._network.run(None, inputs)[0][:, layout.column].astype(float)
        return 1 - accuracy / layout.full_marks


class YahpoTask(Task):
    """It holds its folder and not the network, so that it pickles."""

    def __init__(self, folder: Path, data_set: str, epochs: int) -> None:
        self.folder, self.data_set = folder, data_set
        name, space = f"{folder.name}-{data_set}", scenario(folder).space
        super().__init__(name, space, self._loss, None, epochs, self._curve)

    def losses(self, trials: Sequence[dict[str, Any]]) -> Array:
        return scenario(self.folder).losses(self.data_set, trials)

    def _loss(self, parameters: dict[str, Any]) -> float:
        return float(self.losses([parameters])[0])

    def _curve(self, parameters: dict[str, Any]) -> Any:
        return self.losses([parameters | {"epoch": n + 1} for n in range(self.epochs)]).tolist()


def yahpo_suite(data: str | PathLike[str] | None = None, curves: bool = False) -> list[YahpoTask]:
    """The tasks of the scenarios in the folder `data`. With `curves`, lcbench's by epoch."""
    if data is None:
        raise ValueError(f"this suite needs data; give --data, {_SOURCE}")
    names = ["lcbench"] if curves else LAYOUTS
    folders = [folder for name in names if (folder := Path(data).resolve() / name).is_dir()]
    if not folders:
        raise ValueError(f"data={str(data)!r} has no {' or '.join(names)} folder; give {_SOURCE}")
    return [
        YahpoTask(folder, number, records.EPOCHS * curves)
        for folder in folders
        for number in scenario(folder).data_sets
    ]


@cache
def scenario(folder: Path) -> Scenario:
    try:
        return Scenario(folder)
    except ModuleNotFoundError:
        raise
    except Exception as error:  # onnxruntime's errors have no narrower base.
        raise ValueError(
            f"cannot read the data in {folder}: {type(error).__name__}: {error}. It needs "
            f"{', '.join(FILES)}; give {_SOURCE}"
        ) from error


def _parameter(entry: dict[str, Any], when: dict[str, list[object]]) -> Parameter:
    if entry["type"] == "categorical":
        return Choice(entry["name"], entry["choices"], when)
    kind = int if entry["type"] == "uniform_int" else float
    return Number(entry["name"], kind(entry["lower"]), kind(entry["upper"]), entry["log"], when)
