"""The results file: one JSON object a line, each a whole run, only ever appended to."""

import codecs
import csv
import json
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from meta_adapters.bench.clock import DURATIONS
from meta_adapters.bench.spoil import Spoil

VERSION = 2
_LINE_START = '{"version":'
# The fields that version 2 added, with the values that a run of version 1 implies.
_NEW_IN_VERSION_2 = {
    "per_variable": False,
    "spoil": None,
    "durations": "uniform",
    "elapsed": None,
    "waves": None,
    "times": None,
}

_Entry = TypeVar("_Entry")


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

    def evaluations(self, dim: int) -> int:
        return self.budget * (dim if self.per_variable else 1)


@dataclass(frozen=True)
class Run:
    """One entrant on one problem with one seed. docs/bench.md describes each field."""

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

    @property
    def settings(self) -> Settings:
        return Settings(
            self.suite, self.budget, self.in_flight, self.per_variable, self.spoil, self.durations
        )

    @property
    def case(self) -> tuple[str, int, str]:
        return self.problem, self.dim, self.variant

    @property
    def heat(self) -> tuple[str, int, str, int]:
        """A problem and a seed: the runs that are compared with each other."""
        return *self.case, self.seed

    @property
    def best(self) -> float:
        """The value that is scored: infinity unless its point is feasible."""
        return self.trace[-1][1] if self.trace else math.inf

    @property
    def time(self) -> float:
        """Simulated time. Where none is stored, it is that of workers that are never idle."""
        return self.evaluations / self.in_flight if self.elapsed is None else self.elapsed

    @property
    def trace_times(self) -> list[float]:
        return self.times or [count / self.in_flight for count, _ in self.trace]


def read_runs(path: Path) -> list[Run]:
    """The runs that count: not discarded, and the last of any that were run twice."""
    lines, torn = whole_lines(path)
    if torn:
        warnings.warn(f"{path} ends in a torn line, which is left out", stacklevel=2)
    runs: dict[object, Run] = {}
    first: dict[object, tuple[int, object]] = {}
    for number, entry in parsed_lines(path, lines, _parse):
        if isinstance(entry, str):
            runs = {key: run for key, run in runs.items() if run.entrant != entry}
            continue
        definition = entry.definition + " with no best known value" * (entry.best_known is None)
        for topic, value in (("settings", entry.settings), (entry.case, definition)):
            earlier, expected = first.setdefault(topic, (number, value))
            if value != expected:
                subject = "settings" if topic == "settings" else f"definitions of {entry.problem}"
                raise ValueError(
                    f"{path}: lines {earlier} and {number} have different {subject} "
                    f"({expected} against {value}); keep them in separate files"
                )
        runs[entry.entrant, entry.heat] = entry
    return list(runs.values())


def parsed_lines(
    path: Path, lines: list[str], parse: Callable[[str], _Entry]
) -> Iterator[tuple[int, _Entry]]:
    """Each line that is not blank, with its number. An error names the file and the line."""
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            entry = parse(line)
        except ValueError as error:
            raise ValueError(f"{path}, line {number}: {error}") from error
        yield number, entry


def prepare_for_appending(path: Path) -> None:
    """Create the file, or leave it as UTF-8 that ends in a whole line."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    lines, _ = whole_lines(path)
    clean = "".join(f"{line}\n" for line in lines).encode()
    # Another race may have appended since, which needs no repair.
    stored = path.read_bytes()
    if not (stored.startswith(clean) and (not stored or stored.endswith(b"\n"))):
        spare = path.with_name(f"{path.name}.{os.getpid()}.tmp")
        spare.write_bytes(clean)
        spare.replace(path)


def append_run(path: Path, run: Run) -> None:
    _append(path, asdict(run))


def discard_entrant(path: Path, entrant: str) -> None:
    """Void the entrant's earlier runs. They stay in the file."""
    _append(path, {"discard": entrant})


def write_csv(path: Path, runs: Iterable[Run]) -> None:
    """One row per run, without the traces."""
    columns = [field.name for field in fields(Run) if field.name not in ("trace", "times")]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*columns, "best", "error"])
        for run in runs:
            best = run.best if run.trace else None
            error = None if best is None or run.best_known is None else best - run.best_known
            writer.writerow(map(_cell, [*(getattr(run, name) for name in columns), best, error]))


def _cell(value: object) -> object:
    if isinstance(value, list | dict):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value


def _append(path: Path, record: dict[str, Any]) -> None:
    line = json.dumps({"version": VERSION, **record}, separators=(",", ":"), allow_nan=False)
    # One write per line, so that two races can share a file.
    with path.open("ab") as file:
        file.write(f"{line}\n".encode())


def whole_lines(path: Path) -> tuple[list[str], bool]:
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
    """A run, or the name of an entrant to discard."""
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
    if record["version"] == 1:
        record |= _NEW_IN_VERSION_2
    # The true value of the point that looks best can rise.
    checks = _FIELD_CHECKS | ({} if record.get("spoil") else {"trace": _is_falling_trace})
    for name, is_valid in checks.items():
        if name not in record or not is_valid(record[name]):
            found = f"{record[name]!r:.40}" if name in record else "missing"
            raise ValueError(f"the field {name!r} is {found}; delete the line to run it again")
    if record["times"] is not None and len(record["times"]) != len(record["trace"]):
        raise ValueError("'times' and 'trace' differ in length; delete the line to run it again")
    values = {name: record[name] for name in _FIELD_CHECKS}
    values["trace"] = [tuple(point) for point in values["trace"]]
    return Run(**values)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _is_trace(value: Any) -> bool:
    if not isinstance(value, list):
        return False
    if not all(isinstance(p, list) and len(p) == 2 and all(map(_is_number, p)) for p in value):
        return False
    return all(a[0] < b[0] for a, b in pairwise(value))


def _is_falling_trace(value: Any) -> bool:
    return _is_trace(value) and all(a[1] > b[1] for a, b in pairwise(value))


def _is_spoil(value: Any) -> bool:
    try:
        return value is None or value == str(Spoil.parse(value))
    except ValueError:
        return False


_FIELD_CHECKS: dict[str, Callable[[Any], bool]] = {
    **dict.fromkeys(
        ("suite", "problem", "variant", "definition", "entrant"), lambda v: isinstance(v, str)
    ),
    **dict.fromkeys(("budget", "in_flight", "dim"), lambda v: type(v) is int and v > 0),
    **dict.fromkeys(("seed", "evaluations", "restarts"), lambda v: type(v) is int and v >= 0),
    **dict.fromkeys(("best_known", "violation", "elapsed"), lambda v: v is None or _is_number(v)),
    **dict.fromkeys(("constrained", "per_variable"), lambda v: isinstance(v, bool)),
    "spoil": _is_spoil,
    "durations": lambda v: isinstance(v, str) and v in DURATIONS,
    "waves": lambda v: v is None or (type(v) is int and v >= 0),
    "times": lambda v: v is None or (isinstance(v, list) and all(map(_is_number, v))),
    "seconds": _is_number,
    "crash": lambda v: v is None or isinstance(v, str),
    "x": lambda v: v is None or isinstance(v, list | dict),
    "trace": _is_trace,
    "packages": lambda v: isinstance(v, dict),
}
