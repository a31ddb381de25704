"""Runs the commands of races.toml, and keeps their results in results/."""

import functools
import lzma
import shlex
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import replace
from pathlib import Path

from meta_adapters.bench import Report
from meta_adapters.bench.metrics import against_pooled_fronts
from meta_adapters.bench.store import Run, append_run, read_runs

FOLDER = Path(__file__).parent / "results"
RACES: dict[str, list[str]] = tomllib.loads(FOLDER.with_name("races.toml").read_text("utf-8"))
OVERHEAD, PAPERS = FOLDER / "overhead.txt", FOLDER / "papers.csv"


@functools.cache
def report(name: str, *entrants: str) -> Report:
    with tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder, "runs.jsonl")
        unpacked.write_bytes(lzma.decompress(_archive(name).read_bytes()))
        return Report.load(unpacked, entrants or None)


def measure(name: str, data: Path | None) -> None:
    commands = [
        [sys.executable, "-m", "meta_adapters.bench"]
        + [word.replace("DATA", str(data)) for word in shlex.split(command)]
        for command in RACES[name]
    ]
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "output")
        if name == "overhead":
            tables = [subprocess.check_output([*words, "--markdown"]) for words in commands]
            OVERHEAD.write_bytes(b"".join(tables))
        elif name == "papers":
            lines: list[str] = []
            for words in commands:
                subprocess.run([*words, "--csv", output], check=True)
                lines += output.read_text("utf-8").splitlines(keepends=True)[bool(lines) :]
            PAPERS.write_text("".join(lines), "utf-8")
        else:
            for words in commands:
                subprocess.run([*words, "--results", output, "--no-html"], check=True)
            keep(name, output)


def keep(name: str, results: Path) -> None:
    """Stores a results file without what no table or plot reads, which is most of its size."""
    runs = sorted(against_pooled_fronts(read_runs(results)), key=lambda r: (r.entrant, r.case))
    with tempfile.TemporaryDirectory() as folder:
        thinned = Path(folder, "runs.jsonl")
        for run in runs:
            append_run(thinned, _thinned(name, run))
        _archive(name).write_bytes(lzma.compress(thinned.read_bytes()))


def _thinned(name: str, run: Run) -> Run:
    has_curve = name == "bbob" and run.entrant.split(":")[1] in ("Prism", "CMA-ES", "PSO", "DE")
    has_front = name == "fronts-200" and run.suite == "engineering"
    front = run.front and run.front[: None if has_front else 1]
    return replace(
        run,
        x=None,
        times=None,
        seconds=round(run.seconds, 3),
        trace=run.trace if has_curve else run.trace[:1] + run.trace[1:][-1:],
        front=front and [[round(value, 3) for value in point] for point in front],
    )


def _archive(name: str) -> Path:
    return FOLDER / f"{name}.jsonl.xz"
