"""Races on spoilt values: what the entrant sees, and what is scored."""

import shutil

import numpy as np
import pytest
from bench_helpers import FIXTURE, bowl, evaluator_of, found, made_up_run, outcomes, points

from meta_adapters.bench import Report, race
from meta_adapters.bench.evaluator import BudgetSpent
from meta_adapters.bench.perturbation import Perturbation
from meta_adapters.bench.store import read_runs
from meta_adapters.cli import main
from meta_adapters.problems import Problem

THIRD = np.full((2000, 1), 1 / 3)


def evaluator(spoil, budget=10_000, retry=False, **more):
    line = Problem("line", lambda x: x[:, 0] + 100, [(0, 1)], **{"best_known": 100, **more})
    return evaluator_of(line, budget, seed=1, perturbation=Perturbation.parse(spoil), retry=retry)


def one_run(problem, entrant, spoil, budget=60):
    [run] = race(problem, entrant, spoil=spoil, budget=budget, seeds=1, workers=1).runs
    assert (run.crash, run.evaluations) == (None, budget)
    return run


@pytest.mark.parametrize(
    ("spoil", "seen"),
    [
        ("exact", 4 / 3),
        ("digits", 1.33333),
        ("Digits = 2", 1.3),
        ("float32", 1.3333333730697632),
    ],
)
def test_the_entrant_sees_one_plus_the_error_rounded(spoil, seen):
    assert evaluator(spoil).evaluate(THIRD[:1])[0].item() == pytest.approx(seen, abs=1e-13)


def test_with_constraints_the_values_themselves_are_spoilt():
    parts = evaluator("digits=4", ineq=lambda x: -x, eq=lambda x: 2 * x).evaluate(THIRD[:1])
    assert [part.item() for part in parts] == [100.3, -0.3333, 0.6667]


@pytest.mark.parametrize(("spoil", "level"), [("jitter", 1e-6), ("noise", 0.05)])
def test_noise_is_relative(spoil, level):
    assert evaluator(spoil).evaluate(THIRD)[0].std() == pytest.approx(level * 4 / 3, rel=0.1)


def test_roughness_belongs_to_the_point():
    near = THIRD + 1e-13 * np.arange(2000)[:, None]
    seen = evaluator("rough=1e-4").evaluate(near)[0]
    assert seen.std() == pytest.approx(1e-4 * 4 / 3, rel=0.1)
    assert np.array_equal(evaluator("rough=1e-4").evaluate(near[::-1])[0], seen[::-1])


def test_a_failed_call_gives_nothing_and_retries_are_charged():
    f, g, _ = evaluator("nan", ineq=lambda x: -x).evaluate(THIRD)
    assert np.isnan(f).mean() == pytest.approx(0.1, abs=0.02)
    assert np.array_equal(np.isnan(f), np.isnan(g[:, 0]))
    patient = evaluator("nan=0.5", budget=5000, retry=True)
    assert np.isfinite(patient.evaluate(THIRD)[0]).all()
    assert patient.evaluations == pytest.approx(4000, rel=0.05)
    with pytest.raises(BudgetSpent):
        patient.evaluate(THIRD)
    assert patient.evaluations == 5000


def test_the_point_that_looked_best_counts_until_one_is_recommended():
    judge = evaluator("digits=1")
    judge.evaluate([[0.9], [0.4], [0.1]])  # seen as 2, 1 and 1
    assert found(judge) == [(1, 100.9), (2, 100.4)]
    judge.recommend(np.array([0.7]))
    assert (found(judge)[-1], found(judge, "x"), judge.evaluations) == ((3, 100.7), [0.7], 3)


def test_an_infeasible_recommendation_scores_nothing():
    judge = evaluator("exact", ineq=lambda x: 0.5 - x)
    judge.evaluate([[0.6]])
    judge.recommend(np.array([0.25]))
    assert (found(judge), found(judge, "x"), judge.record.violation) == ([], None, 0.25)


@pytest.mark.parametrize(
    "entrant", ["OIO", "pymoo:OIO", "nevergrad:OIO", "optuna:OIO", "TPE", "nevergrad:CMA"]
)
def test_each_entry_point_recommends_through_failures(entrant):
    run = one_run(bowl(), entrant, "nan=0.3", budget=40)
    assert run.best == pytest.approx(((np.array(run.x) - 0.7) ** 2).sum())
    assert run.best == pytest.approx(min(value for _, value in run.trace))


@pytest.mark.parametrize("entrant", ["IPOP", "lq-CMA-ES", "BiteOpt", "SLSQP", "COBYQA", "L-BFGS-B"])
def test_failures_cost_a_peer_evaluations_but_not_its_course(entrant):
    clean, failing = bowl(), bowl()
    one_run(clean, entrant, "exact")
    one_run(failing, entrant, "nan=0.3")
    shared = len(points(failing))
    assert 25 < shared < 55
    assert np.array_equal(points(failing), points(clean)[:shared])


@pytest.mark.parametrize(("spoil", "evaluated"), [("noise", False), ("jitter", True)])
def test_pycma_recommends_its_mean_under_real_noise_only(spoil, evaluated):
    problem = bowl()
    run = one_run(problem, "IPOP", spoil)
    assert (run.x in points(problem)[:61].tolist()) == evaluated


def test_a_tuning_task_is_scored_on_its_best_trial():
    options = {"budget": 6, "seeds": 1, "workers": 1, "include": "svr-diabetes"}
    plain, spoilt = (race("tuning", "Random", spoil=s, **options).runs for s in (None, "float32"))
    assert (spoilt[0].x, spoilt[0].best) == (plain[0].x, plain[0].best)


@pytest.mark.parametrize(
    ("spoil", "score"), [(None, 26 / 51), ("digits=6", 26 / 31), ("noise=0.05", 1)]
)
def test_targets_end_where_the_condition_allows(spoil, score):
    assert Report([made_up_run("A", "p", 9e-4, spoil=spoil)]).scores == {"A": pytest.approx(score)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spoil": "digts"}, "Did you mean 'digits'"),
        ({"spoil": "digits=2.5"}, "1 to 17 digits"),
        ({"spoil": "nan=10%"}, "such as nan=0.1"),
        ({"spoil": "float32=2"}, "has no level"),
        ({"spoil": 6}, "must be text"),
        ({"budget": 5, "budget_per_variable": 5}, "give one"),
        ({"budget_per_variable": 0}, "budget_per_variable=0"),
        ({"entrants": "SLSQP(step=0)"}, "0 < step < 0.5"),
    ],
)
def test_bad_conditions_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        race(bowl(), **arguments)


def test_a_spoilt_race_resumes_and_keeps_other_conditions_out(tmp_path):
    options = {"budget": 80, "seeds": 2, "workers": 1, "results": tmp_path / "runs.jsonl"}
    first = race(bowl(), "IPOP", spoil="noise", **options)
    again = bowl()
    assert outcomes(race(again, "IPOP", spoil="noise=5e-2", **options).runs) == outcomes(first.runs)
    assert len(points(again)) < 5
    with pytest.raises(ValueError, match=r"spoil noise=0\.05, but"):
        race(bowl(), "IPOP", spoil="jitter", **options)


def test_a_version_1_file_takes_new_runs(tmp_path):
    path = shutil.copy(FIXTURE, tmp_path / "runs.jsonl")
    old = read_runs(path)
    entrants = ["ConstrainedOIO", "SLSQP"]
    race("cec2006", entrants, include="g06", budget=600, seeds=1, workers=1, results=path)
    *kept, new = read_runs(path)
    assert (kept, new.entrant) == (old, "scipy:SLSQP")


def test_cutest_from_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = "bench --suite cutest --include hs18 hs19 hs71 --exclude held-out --spoil digits"
    more = "--entrants SLSQP(step=1e-4) --seeds 1 --workers 1 --no-html --markdown"
    assert main([*words.split(), *more.split()]) == 0
    runs = read_runs(tmp_path / "bench-results" / "cutest-100-per-variable-digits-6.jsonl")
    assert {run.problem: run.evaluations for run in runs} == {
        "cutest-hs18": 200,
        "cutest-hs71": 400,
    }
    output = capsys.readouterr().out
    assert "| 100.0% | 100.0% |" in output
    assert "within a relative 0.0001" in output


def test_the_standard_error_is_over_instances_within_each_function():
    # Scores of 1 and 0 on f's two instances, whatever the seed, and always 0 on g.
    values = {"f-i1": 0.0, "f-i2": 1e3, "g-i1": 1e3, "g-i2": 1e3}
    runs = [made_up_run("A", p, value, seed=s) for p, value in values.items() for s in (1, 2)]
    assert Report(runs).standard_errors == {"A": 0.25}
    assert "| 0.250 | 0.250 |" in Report(runs).markdown()
    assert np.isnan(Report(runs[:1]).standard_errors["A"])
