"""Simulated workers, and real ones that die."""

import faulthandler
import itertools
import math
import os
import shutil
import signal
import sys

import dask
import numpy as np
import pytest
from bench_helpers import FIXTURE, bowl, outcomes
from distributed import LocalCluster

from meta_adapters.bench import Report, WallClock, race
from meta_adapters.bench.clock import DURATIONS, Clock
from meta_adapters.bench.pool import run_all
from meta_adapters.bench.store import read_runs
from meta_adapters.cli import main
from meta_adapters.problems import Problem


def small_race(entrant, problem=None, **more):
    return race(problem or bowl(), entrant, **{"budget": 40, "seeds": 1, "workers": 1, **more})


@pytest.mark.parametrize("kind", DURATIONS)
def test_durations_have_a_mean_of_one(kind):
    clock = Clock(8, kind)
    drawn = np.array([clock.duration() for _ in range(10_000)])
    assert drawn.mean() == pytest.approx(1, abs=0.05)
    assert (drawn.max() > 10, drawn.std() == 0) == (kind == "heavy-tailed", kind == "equal")


def test_busy_workers_divide_the_time():
    [run] = small_race("nevergrad:OOBO", in_flight=8, durations="equal").runs
    assert (run.elapsed, run.waves) == (5, None)
    assert run.times == [math.ceil(count / 8) for count, _ in run.trace]


@pytest.mark.parametrize("entrant", ["pymoo:DE(pop_size=10)", "OOBO(pop_size=10)"])
def test_a_batch_takes_whole_waves(entrant):
    problem = bowl()
    report = small_race(entrant, problem, in_flight=8, durations="equal")
    waves = sum(math.ceil(len(batch) / 8) for batch in problem.batches[1:])
    assert (report.runs[0].waves, report.runs[0].elapsed) == (waves, waves)
    assert f"| {waves:.1f} | {40 / (8 * waves):.1%} |" in report.markdown()


def test_a_wave_waits_for_its_slowest_evaluation():
    clock, twin = Clock(4, batched=True), Clock(4)
    clock.run_batch(5)
    drawn = [twin.duration() for _ in range(5)]
    assert clock.ends == [max(drawn[:4])] * 4 + [max(drawn[:4]) + drawn[4]]


def test_the_score_by_time_starts_with_the_first_result_and_ends_at_the_score():
    report = small_race("TwoPointsDE", in_flight=8, durations="equal", spoil="digits")
    errors = report.standings.errors_by(np.array([0.9, 1, 5]), lambda run: run.trace_times)
    shares = report.standings.metric.share(errors[0, 0])
    assert 0 == shares[0] < shares[1] <= shares[2] == report.scores["nevergrad:TwoPointsDE"]


def test_several_worker_counts_give_a_file_each_and_one_plot(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = "bench --include f01 --budget 40 --seeds 2 --in-flight 1,8 --durations heavy-tailed"
    more = "--entrants Prism TwoPointsDE --workers 1 --no-html --markdown --results r.jsonl"
    assert main([*words.split(), *more.split(), "--plot-format", "svg"]) == 0
    assert sorted(os.listdir()) == ["r-8-in-flight.jsonl", "r-wall-clock.svg", "r.jsonl"]
    assert "8 workers" in (tmp_path / "r-wall-clock.svg").read_text()
    assert "| nevergrad:TwoPointsDE | 8 |" in capsys.readouterr().out


def test_only_like_races_share_a_wall_clock():
    with pytest.raises(ValueError, match="differ in in_flight and nothing else"):
        WallClock([small_race("OIO"), small_race("OIO", in_flight=4, budget=30)])


def test_a_version_2_file_reads_as_written_and_resumes(tmp_path):
    path = shutil.copy(FIXTURE.with_name("results-v2.jsonl"), tmp_path / "runs.jsonl")
    stored = read_runs(path)
    assert Report(stored).scores == pytest.approx(
        {"nevergrad:TwoPointsDE": 0.655, "OIO": 0.655}, abs=5e-4
    )
    terms = {"budget_per_variable": 50, "spoil": "noise", "durations": "heavy-tailed"}
    terms |= {"dim": 2, "instances": [1], "include": "f01", "in_flight": 4, "results": path}
    race("bbob", "pymoo:GA", seeds=1, workers=1, **terms)
    *kept, new = read_runs(path)
    assert (kept, new.entrant) == (stored, "pymoo:GA")


@pytest.mark.skipif(os.name != "posix", reason="needs SIGSEGV")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_segfault_costs_the_guilty_run_only(workers, tmp_path):
    parent = os.getpid()

    def fatal(x):
        if os.getpid() != parent:
            faulthandler.disable()
            os.kill(os.getpid(), signal.SIGSEGV)
        return x[:, 0]

    sound = [bowl("first"), bowl("second"), bowl("third")]
    field = [sound[0], Problem("fatal", fatal, [(0, 1)], best_known=0), *sound[1:]]
    report = small_race(
        "OIO", field, workers=workers, isolate=True, results=tmp_path / "runs.jsonl"
    )
    lost, *others = report.runs
    assert (lost.problem, lost.evaluations, lost.trace) == ("fatal", 0, [])
    assert lost.crash.startswith("WorkerDied: its process died")
    assert outcomes(others) == outcomes(small_race("OIO", sound).runs)
    assert Report.load(tmp_path / "runs.jsonl").runs == report.runs


def test_an_exit_is_a_crash_that_keeps_what_was_found():
    calls = itertools.count()

    def leaving(x):
        return sys.exit(3) if next(calls) == 20 else x[0]

    crashed, whole = small_race("scipy:DE", leaving, bounds=[(0, 1)], seeds=2).runs
    assert (crashed.crash, crashed.evaluations, whole.crash) == ("SystemExit: 3", 19, None)


@pytest.mark.skipif(sys.platform != "linux", reason="the patch reaches a forked worker only")
@pytest.mark.parametrize("words", ["bench --include f01", "fronts --include pump"])
def test_a_solver_that_kills_the_only_worker_loses_its_own_run(words, tmp_path, monkeypatch):
    monkeypatch.setattr("meta_adapters.bench.drivers.core.drive", lambda *_: os._exit(7))
    more = "--entrants Prism Random --budget 9 --seeds 1 --workers 1 --no-html --results"
    assert main([*words.split(), *more.split(), str(tmp_path / "r.jsonl")]) == 0
    lost, sound = read_runs(tmp_path / "r.jsonl")
    assert (lost.crash, lost.evaluations) == ("WorkerDied: its process died: EXIT(7)", 0)
    assert (sound.crash, sound.evaluations) == (None, 9)


def test_on_a_cluster_the_jobs_that_shared_a_dead_worker_still_finish():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
    ):
        done = run_all(
            lambda n: n * n if n else os._exit(1),
            range(4),
            address=cluster.scheduler_address,
            on_death=lambda job, death: str(death),
        )
        assert dict(done) == {0: "its Dask worker died", 1: 1, 2: 4, 3: 9}
