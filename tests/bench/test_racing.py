import csv
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from bench_helpers import FIXTURE, bowl, made_up_run, outcomes, points
from distributed import LocalCluster

from meta_adapters.bench import Report, race
from meta_adapters.bench.pool import run_all
from meta_adapters.bench.store import append_run, read_runs
from meta_adapters.cli import main


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new folder" / "results.jsonl"


def small_race(problem, entrants="OIO", **more):
    return race(problem, entrants, **{"budget": 40, "seeds": 2, "workers": 1, **more})


def test_a_plain_function_is_raced_and_its_best_point_returned():
    def distance(x):
        return abs(x[0] - 1) + abs(x[1])

    report = small_race(distance, ["OOBO", "scipy:DE"], bounds=[(-2, 2)] * 2)
    assert set(report.ranks) == {"OOBO", "scipy:DE"}
    assert [run.best for run in report.runs] == [distance(run.x) for run in report.runs]
    assert np.isnan(report.scores["OOBO"])


def test_adding_entrants_and_seeds_runs_only_what_is_missing(path):
    small_race(bowl(), results=path)
    problem = bowl()
    grown = small_race(problem, "OIO, OOBO", seeds=3, results=path)
    # Four new runs, one trial evaluation and one check that the function is still the same.
    assert len(points(problem)) == 4 * 40 + 2
    assert len(path.read_text().splitlines()) == 6
    assert outcomes(grown.runs) == outcomes(small_race(bowl(), "OOBO, OIO", seeds=3).runs)


def test_redo_discards_all_of_an_entrants_runs_and_no_others(path):
    small_race(bowl(), "OIO, OOBO", results=path)
    problem = bowl()
    small_race(problem, "OIO", seeds=1, results=path, redo=True)
    assert len(points(problem)) == 40 + 2
    assert [(r.entrant, r.seed) for r in read_runs(path)] == [("OOBO", 1), ("OOBO", 2), ("OIO", 1)]


@pytest.mark.parametrize(
    ("problem", "change", "message"),
    [
        (bowl(), {"budget": 41}, "budget 40.*budget 41"),
        (bowl(), {"in_flight": 2, "entrants": "optuna:OIO"}, "1 in flight.*2 in flight"),
        ("designs", {}, "suite custom.*suite designs"),
        (bowl(centre=0.5), {}, "a different bowl"),
        (bowl(ineq=lambda x: x), {}, "a different bowl"),
    ],
)
def test_different_settings_are_refused_and_the_file_is_untouched(path, problem, change, message):
    small_race(bowl(), results=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        small_race(problem, results=path, **change)
    assert path.read_bytes() == before


def test_other_package_versions_draw_a_warning(path):
    [run] = small_race(bowl(), seeds=1).runs
    path.parent.mkdir()
    append_run(path, replace(run, packages={"numpy": "1.0"}))
    with pytest.warns(UserWarning, match="other package versions"):
        report = small_race(bowl(), results=path)
    assert "numpy 1.0" in report.markdown(details=True)


@pytest.mark.parametrize("kept", [1, 5, 200, -2])
def test_a_torn_last_line_costs_one_run(path, kept):
    whole = small_race(bowl(), results=path)
    first, last = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(first + last[:kept])
    with pytest.warns(UserWarning, match="torn line"):
        small_race(bowl(), results=path)
    assert outcomes(read_runs(path)) == outcomes(whole.runs)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_saved_by_an_editor_still_resumes(path, encoding):
    small_race(bowl(), results=path)
    path.write_bytes(path.read_text().strip().replace("\n", "\r\n\r\n").encode(encoding))
    small_race(bowl(), seeds=3, results=path)
    assert [run.seed for run in read_runs(path)] == [1, 2, 3]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda line: "name,value", "line 2: not a run"),
        (lambda line: line[:50], "line 2: not a run"),
        (lambda line: line.replace('"version":1', '"version":9'), "version 9.*upgrade"),
        (lambda line: line.replace('"seed":1', '"seed":"1"'), "line 2: the field 'seed'"),
        (lambda line: line.replace('"budget":600', '"budget":9'), "lines 1 and 2 .* settings"),
    ],
)
def test_a_damaged_file_is_named_by_line_and_never_written_to(tmp_path, damage, message):
    lines = FIXTURE.read_text().splitlines()
    text = "\n".join([lines[0], damage(lines[1]), *lines[2:]])
    (path := tmp_path / "r.jsonl").write_text(text)
    with pytest.raises(ValueError, match=message):
        small_race(bowl(), results=path)
    assert path.read_text() == text


def test_a_version_1_file_reads_as_it_did_when_written():
    scores = Report.load(FIXTURE).scores
    assert list(scores) == ["scipy:COBYQA", "nevergrad:NGOpt", "ConstrainedOIO", "pymoo:DE"]
    assert list(scores.values()) == pytest.approx([0.788, 0.438, 0.340, 0.163], abs=5e-4)


def test_a_crash_is_recorded_and_the_race_goes_on():
    calls = []

    def fragile(x):
        calls.append(x)
        if len(calls) == 30:
            raise ZeroDivisionError("the solver diverged")
        return x[0]

    report = small_race(fragile, "scipy:DE", bounds=[(0, 1)])
    crashed, whole = report.runs
    assert (crashed.crash, crashed.evaluations) == ("ZeroDivisionError: the solver diverged", 28)
    assert crashed.trace
    assert (whole.crash, whole.evaluations) == (None, 40)
    assert "the solver diverged" in report.markdown()


def test_suites_dimensions_instances_and_patterns():
    report = small_race(
        "BBOB", dim=[2, 3], instances=[4], include=["f01", "bbob-f2*"], exclude="f2[1-4]", seeds=[9]
    )
    assert [run.seeded_instance for run in report.runs] == [
        (name, dim, "", 9) for name in ("bbob-f01-i4", "bbob-f20-i4") for dim in (2, 3)
    ]


@pytest.mark.parametrize(
    ("problems", "arguments", "message"),
    [
        ("bbbo", {}, "Did you mean 'bbob'"),
        ("designs", {"exclude": ["sprng"]}, "Did you mean 'spring'"),
        ("designs", {"exclude": ["*"]}, "leaves no problem"),
        ("designs", {"budget": 0}, "budget=0"),
        ("designs", {"budget": 1e3}, "give an integer"),
        ("designs", {"seeds": []}, "at least one"),
        ("designs", {"seeds": 10**9}, "fewer seeds"),
        ("designs", {"workers": 0}, "workers=0"),
        ("designs", {"in_flight": 8, "entrants": "COBYQA"}, "one point at a time"),
        ("designs", {"durations": "equl"}, "Did you mean 'equal'"),
        ("designs", {"entrants": "scipy:DE(strategy=nope)"}, "check its options"),
        ("tuning", {"dim": 3}, "does not apply"),
        (sum, {}, "give bounds"),
        (lambda x: x[5], {"bounds": [(0, 1)]}, "fails at .* IndexError"),
        (lambda x: x, {"bounds": [(0, 1)] * 2}, "one value per row"),
        ([bowl(), bowl()], {}, "share a name"),
        (bowl(), {"dim": 3}, "suite only"),
        (42, {}, "must be a suite"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(path, problems, arguments, message):
    with pytest.raises(ValueError, match=message):
        small_race(problems, results=path, **arguments)
    assert not path.exists()


def test_processes_and_a_dask_cluster_give_the_runs_of_one_process():
    noisy = bowl(noise=lambda f, rng: f + rng.normal(size=len(f)))
    expected = outcomes(small_race(noisy, seeds=4).runs)
    assert outcomes(small_race(noisy, seeds=4, workers=2).runs) == expected
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options) as cluster:
        report = small_race(noisy, seeds=4, workers=None, address=cluster.scheduler_address)
    assert outcomes(report.runs) == expected


def test_the_pool_pairs_jobs_with_results_from_other_processes():
    done = dict(run_all(lambda n: (n * n, os.getpid()), range(6), workers=1, isolate=True))
    assert {job: square for job, (square, _) in done.items()} == {n: n * n for n in range(6)}
    assert os.getpid() not in {pid for _, pid in done.values()}


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.slow
def test_the_same_command_resumes_after_kill_9(tmp_path, monkeypatch):
    # While the file `stall` exists, the third run never ends.
    (tmp_path / "own.py").write_text(
        "import itertools, os, time\n"
        "calls = itertools.count()\n"
        "def f(x):\n"
        "    if next(calls) == 100 and os.path.exists('stall'):\n"
        "        os.rename('stall', 'stalled')\n"
        "        time.sleep(200)\n"
        "    return float(x @ x)\n"
    )
    (tmp_path / "stall").touch()
    words = "bench --function own.py:f --bounds -1 2 --dim 3 --entrants OIO --budget 40 --seeds 4"
    command = [sys.executable, "-m", "meta_adapters.bench", *words.split(), "--workers=1"]
    with subprocess.Popen([*command, "--no-html"], cwd=tmp_path) as process:
        while not (tmp_path / "stalled").exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGKILL)
    path = tmp_path / "bench-results" / "own-f-40.jsonl"
    survivors = path.read_text()
    assert len(survivors.splitlines()) == 2
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    assert main([*command[3:], "--no-html"]) == 0
    assert path.read_text().startswith(survivors)
    assert [json.loads(line)["seed"] for line in path.read_text().splitlines()] == [1, 2, 3, 4]


def test_csv_has_a_row_per_run_and_no_formulas(tmp_path):
    runs = [made_up_run("A", "=1+1", -2.0, best_known=-3.0), made_up_run("B", "=1+1", None)]
    Report(runs).save_csv(tmp_path / "r.csv")
    with (tmp_path / "r.csv").open(newline="") as file:
        rows = [(row["problem"], row["best"], row["error"]) for row in csv.DictReader(file)]
    assert rows == [("'=1+1", "-2.0", "1.0"), ("'=1+1", "", "")]
