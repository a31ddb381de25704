"""The results file of a race with several objectives: a JSON object a line, only appended to."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from meta_adapters.bench.results import parsed_lines, whole_lines

VERSION = 1
# Tells these lines from those of a race with one objective, which have versions of their own.
_KIND = "fronts"


@dataclass(frozen=True)
class Run:
    """One entrant on one instance with one seed. docs/fronts.md describes each field."""

    entrant: str
    suite: str
    problem: str
    instance: int
    seed: int
    budget: int
    definition: str
    evaluations: int
    seconds: float
    crash: str | None
    missing: float
    front: list[list[float]]
    packages: dict[str, str]

    @property
    def key(self) -> tuple[str, str, int, int]:
        return self.entrant, self.problem, self.instance, self.seed


def read_runs(path: Path) -> list[Run]:
    """The runs that count: not discarded, not torn, and the last of any that were run twice."""
    runs: dict[object, Run] = {}
    for _, entry in parsed_lines(path, whole_lines(path)[0], _parse):
        if isinstance(entry, str):
            runs = {key: run for key, run in runs.items() if run.entrant != entry}
        else:
            runs[entry.key] = entry
    return list(runs.values())


def append_run(path: Path, run: Run) -> None:
    _append(path, asdict(run))


def discard_entrant(path: Path, entrant: str) -> None:
    _append(path, {"discard": entrant})


def _append(path: Path, record: dict[str, Any]) -> None:
    line = json.dumps({"version": VERSION, "kind": _KIND, **record}, separators=(",", ":"))
    with path.open("ab") as file:
        file.write(f"{line}\n".encode())


def _parse(line: str) -> Run | str:
    """A run, or the name of an entrant to discard."""
    try:
        record = json.loads(line)
    except ValueError:
        record = None
    if not isinstance(record, dict) or record.get("kind") != _KIND:
        raise ValueError("not a run of `meta-adapters fronts`; name a file that it wrote")
    if record.get("version") != VERSION:
        raise ValueError(
            f"format version {record.get('version')!r}, but this meta_adapters reads {VERSION}; "
            "upgrade"
        )
    if isinstance(record.get("discard"), str):
        return str(record["discard"])
    for name, is_valid in _FIELD_CHECKS.items():
        if name not in record or not is_valid(record[name]):
            raise ValueError(f"the field {name!r} is not valid; delete the line to run it again")
    return Run(**{name: record[name] for name in _FIELD_CHECKS})


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _is_table(rows: Any) -> bool:
    return isinstance(rows, list) and all(
        isinstance(row, list) and len(row) == len(rows[0]) and all(map(_is_number, row))
        for row in rows
    )


_FIELD_CHECKS: dict[str, Callable[[Any], bool]] = {
    **dict.fromkeys(("entrant", "suite", "problem", "definition"), lambda v: isinstance(v, str)),
    **dict.fromkeys(("instance", "seed", "budget", "evaluations"), lambda v: type(v) is int),
    "seconds": _is_number,
    "crash": lambda v: v is None or isinstance(v, str),
    "missing": lambda v: _is_number(v) and 0 < v <= 1,
    "front": _is_table,
    "packages": lambda v: isinstance(v, dict),
}
