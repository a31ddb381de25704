"""Runs nevergrad's real benchmark command. Opt-in: see docs/frameworks/nevergrad.md."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import pytest

import meta_adapters
from meta_adapters.algorithms import ALGORITHMS

SWITCH = "META_ADAPTERS_TEST_NEVERGRAD_BENCHMARK"


@pytest.mark.skipif(SWITCH not in os.environ, reason=f"needs 6 GB of packages: set {SWITCH}=1")
@pytest.mark.timeout(1800)
def test_the_plan_runs_repeatably_and_plots(tmp_path):
    plan = Path(meta_adapters.__file__).parent / "bench" / "nevergrad_plan.py"

    def run(output, *more):
        command = [sys.executable, "-m", "nevergrad.benchmark", "meta_adapters_race"]
        command += [f"--imports={plan}", "--seed=1", "--num_workers=2", f"--output={output}"]
        subprocess.run([*command, *more], cwd=tmp_path, check=True)
        with (tmp_path / output).open() as file:
            return list(csv.DictReader(file))

    def losses(rows):
        return {(row["optimizer_name"], row["seed"], row["loss"]) for row in rows}

    rows = run("race.csv", "--plot=plots")
    assert {row["error"] for row in rows} == {""}
    assert {row["optimizer_name"] for row in rows} >= {*ALGORITHMS, "CMA"}
    assert (tmp_path / "plots" / "fight_all.png").stat().st_size > 10_000
    assert losses(run("again.csv", f"--cap_index={len(ALGORITHMS)}")) < losses(rows)
