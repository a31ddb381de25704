"""The results file: one JSON object a line, each a whole run, only ever appended to."""

import codecs
import csv
import json
import math
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

from meta_adapters.bench.clock import DURATIONS
from meta_adapters.bench.perturbation import Perturbation

VERSION = 2
# The `kind` of a line with several objectives, and the suite in its settings.
FRONTS = "fronts"
_FRONT_FIELDS = {"instance": 0, "missing": None, "front": None}
_LINE_START = '{"version":'
# What a line of version 1 implies for the fields that it lacks.
_VERSION_1: dict[str, Any] = {"per_variable": False, "durations": "uniform"}
_VERSION_1 |= dict.fromkeys(("spoil", "elapsed", "waves", "times"))
_VERSION_1_FRONTS = {"in_flight": 1, "dim": 0, "variant": "", "constrained": False, "restarts": 0}


@dataclass(frozen=True)
class Settings:
    """What all runs in one file share."""

    suite: str
    budget: int
    in_flight: int
    per_variable: bool = False
    spoil: str | None = None
    durations: str = "uniform"

    def __str__(self) -> str:
        budget = f"{self.budget}{' per variable' * self.per_variable}"
        spoil = f", spoil {self.spoil}" if self.spoil else ""
        uneven = f", {self.durations} durations" * (self.durations != "uniform")
        return f"suite {self.suite}, budget {budget}, {self.in_flight} in flight{uneven}{spoil}"

    @property
    def several(self) -> bool:
        return self.suite == FRONTS

    def evaluations(self, dim: int) -> int:
        return self.budget * (dim if self.per_variable else 1)


@dataclass(frozen=True)
class Run:
    """One solver on one problem with one seed. docs/reference/formats.md has the fields."""

    suite: str
    budget: int
    in_flight: int
    per_variable: bool
    spoil: str | None
    durations: str
    problem: str
    dim: int
    variant: str
    definition: str
    constrained: bool
    best_known: float | None
    entrant: str
    seed: int
    evaluations: int
    restarts: int
    seconds: float
    elapsed: float | None
    waves: int | None
    crash: str | None
    violation: float | None
    x: list[float] | dict[str, Any] | None
    trace: list[tuple[int, float]]
    times: list[float] | None
    packages: dict[str, str]
    instance: int = 0
    missing: float | None = None
    front: list[list[float]] | None = None

    @property
    def settings(self) -> Settings:
        suite = self.suite if self.front is None else FRONTS
        return Settings(
            suite, self.budget, self.in_flight, self.per_variable, self.spoil, self.durations
        )

    @property
    def case(self) -> tuple[str, int, str]:
        """A front's numbered instances have one dimension, which version 1 did not store."""
        return self.problem, self.instance or self.dim, self.variant

    @property
    def seeded_instance(self) -> tuple[str, int, str, int]:
        """A problem and a seed: the runs that are compared with each other."""
        return *self.case, self.seed

    @property
    def best(self) -> float:
        """What is scored: a front's missing share, or a value, infinite unless it is feasible."""
        return self.missing or (self.trace[-1][1] if self.trace else math.inf)

    @property
    def time(self) -> float:
        """Simulated time. Where none is stored, it is that of workers that are never idle."""
        return self.evaluations / self.in_flight if self.elapsed is None else self.elapsed

    @property
    def trace_times(self) -> list[float]:
        return self.times or [count / self.in_flight for count, _ in self.trace]


def read_runs(path: Path) -> list[Run]:
    """The runs that count: not discarded, and the last of any that were run twice."""
    lines, torn = _whole_lines(path)
    if torn:
        warnings.warn(f"{path} ends in a torn line, which is left out", stacklevel=2)
    runs: dict[object, tuple[int, Run]] = {}
    for number, line in enumerate(lines, 1):
        try:
            entry = _parse(line) if line.strip() else None
        except ValueError as error:
            raise ValueError(f"{path}, line {number}: {error}") from error
        if isinstance(entry, str):
            runs = {key: kept for key, kept in runs.items() if kept[1].entrant != entry}
        elif entry is not None:
            runs[entry.entrant, entry.case, entry.seed, entry.settings] = number, entry
    first: dict[object, tuple[int, object]] = {}
    for number, run in runs.values():
        definition = run.definition + " with no best known value" * (run.best_known is None)
        for topic, value in (("settings", run.settings), (run.case, definition)):
            earlier, expected = first.setdefault(topic, (number, value))
            if value != expected:
                subject = "settings" if topic == "settings" else f"definitions of {run.problem}"
                raise ValueError(
                    f"{path}: lines {earlier} and {number} have different {subject} "
                    f"({expected} against {value}); keep them in separate files"
                )
    return [run for _, run in runs.values()]


def prepare_for_appending(path: Path) -> None:
    """Create the file, or leave it as UTF-8 that ends in a whole line."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    lines, _ = _whole_lines(path)
    clean = "".join(f"{line}\n" for line in lines).encode()
    # Another race may have appended since, which needs no repair.
    stored = path.read_bytes()
    if not (stored.startswith(clean) and (not stored or stored.endswith(b"\n"))):
        spare = path.with_name(f"{path.name}.{os.getpid()}.tmp")
        spare.write_bytes(clean)
        spare.replace(path)


def append_run(path: Path, run: Run) -> None:
    record = {name: value for name, value in asdict(run).items() if name not in _FRONT_FIELDS}
    append(path, record if run.front is None else {"kind": FRONTS, **asdict(run)})


def write_csv(path: Path, runs: Sequence[Run]) -> None:
    """One row per run, without the traces and fronts."""
    left_out = ["trace", "times", *(["front"] if runs[0].settings.several else _FRONT_FIELDS)]
    columns = [field.name for field in fields(Run) if field.name not in left_out]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*columns, "best", "error"])
        for run in runs:
            best = run.best if run.best < math.inf else None
            error = None if best is None or run.best_known is None else best - run.best_known
            writer.writerow(map(_cell, [*(getattr(run, name) for name in columns), best, error]))


def _cell(value: object) -> object:
    if isinstance(value, list | dict):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value


def append(path: Path, record: dict[str, Any]) -> None:
    """`{"discard": label}` voids that solver's earlier runs, which stay in the file."""
    line = json.dumps({"version": VERSION, **record}, separators=(",", ":"), allow_nan=False)
    # One write per line, so that two races can share a file.
    with path.open("ab") as file:
        file.write(f"{line}\n".encode())


def _whole_lines(path: Path) -> tuple[list[str], bool]:
    """The file's lines without a torn last one, and whether there was one."""
    raw = path.read_bytes()
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise ValueError(f"{path} is not a results file: it is not UTF-8 text") from error
    # A power cut can leave zero bytes in place of the last line.
    *lines, tail = text.rstrip("\0").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if not tail:
        return lines, False
    try:
        json.loads(tail)
    except ValueError:
        if tail.startswith(_LINE_START) or _LINE_START.startswith(tail):
            return lines, True
    return [*lines, tail], False


def _parse(line: str) -> Run | str:
    """A run, or the label of a solver to discard."""
    try:
        record = json.loads(line)
    except ValueError:
        record = None
    if not isinstance(record, dict) or type(record.get("version")) is not int:
        raise ValueError("not a run; delete the line, or name a file that a race wrote")
    if not 1 <= record["version"] <= VERSION:
        raise ValueError(
            f"format version {record['version']!r}, but this meta_adapters reads 1 to {VERSION}; "
            "upgrade"
        )
    if isinstance(record.get("discard"), str):
        return str(record["discard"])
    if record.get("kind") != FRONTS:
        record |= _FRONT_FIELDS
    elif record["version"] == 1:
        record |= _VERSION_1_FRONTS | {"best_known": 0.0, "violation": None, "x": None}
        record["trace"] = [[record.get("evaluations"), record.get("missing")]]
    if record["version"] == 1:
        record |= _VERSION_1
    # Of the point that looks best, the true value can rise. A front's volume can stall.
    falls = not record.get("spoil") and record.get("kind") != FRONTS
    for name, check in [*reversed(_TYPE_CHECKS), *_VALUE_CHECKS, *[("trace", _is_falling)] * falls]:
        if name not in record or not check(record[name]):
            found = f"{record[name]!r:.40}" if name in record else "missing"
            raise ValueError(f"the field {name!r} is {found}; delete the line to run it again")
    if record["times"] is not None and len(record["times"]) != len(record["trace"]):
        raise ValueError("'times' and 'trace' differ in length; delete the line to run it again")
    record["trace"] = [tuple(point) for point in record["trace"]]
    return Run(**{name: record[name] for name, _ in _TYPE_CHECKS})


def _type_check(kind: Any) -> Callable[[Any], bool]:
    """Whether JSON's value has this annotation. Numbers must be finite, and integers count."""
    origin, parts = get_origin(kind), list(map(_type_check, get_args(kind)))
    if origin is UnionType:
        return lambda value: any(check(value) for check in parts)
    if origin is list:
        return lambda value: type(value) is list and all(map(parts[0], value))
    if origin is tuple:  # an entry of a trace
        return lambda value: type(value) is list and len(value) == 2 and all(map(parts[1], value))
    if kind is float:
        return lambda value: type(value) in (int, float) and math.isfinite(value)
    return lambda value: type(value) is (origin or kind) and (kind is not int or value >= 0)


def _is_falling(trace: list[list[float]]) -> bool:
    return all(a[1] > b[1] for a, b in pairwise(trace))


def _is_perturbation(value: Any) -> bool:
    try:
        return value is None or value == str(Perturbation.parse(value))
    except ValueError:
        return False


_TYPE_CHECKS = [(field.name, _type_check(field.type)) for field in fields(Run)]
_VALUE_CHECKS: list[tuple[str, Callable[[Any], bool]]] = [
    ("budget", bool),
    ("in_flight", bool),
    ("spoil", _is_perturbation),
    ("durations", DURATIONS.__contains__),
    ("trace", lambda trace: all(a[0] < b[0] for a, b in pairwise(trace))),
    ("missing", lambda share: share is None or 0 < share <= 1),
    ("front", lambda rows: len(set(map(len, rows or ()))) <= 1),
]
