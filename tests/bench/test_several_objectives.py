"""Races with several objectives."""

from dataclasses import replace

import numpy as np
import optuna
import pytest
from bench_helpers import evaluator_of, found

from meta_adapters.bench import Report, WallClock, race
from meta_adapters.bench.evaluator import BudgetSpent
from meta_adapters.bench.perturbation import Perturbation
from meta_adapters.problems import BestFront, Problem

LINE = BestFront.through(np.array([[0.0, 1], [0.5, 0.5], [1, 0]]))


def plain(**more):
    """Its objectives are its variables."""
    return Problem("plain", lambda x: x, [(0, 1)] * 2, n_obj=2, **more)


def one_run(entrant, problems="constrained", include="bnh-folded", budget=14, **more):
    terms = {"budget": budget, "seeds": 1, "workers": 1, "isolate": False, **more}
    [run] = race(problems, entrant, include=include, **terms).runs
    return run


def test_nothing_scores_past_the_budget_the_box_or_a_constraint():
    evaluator = evaluator_of(plain(best_front=LINE, ineq=lambda x: 0.1 - x[:, 1]), 4)
    evaluator.evaluate([[0.5, 0.5], [-1, 0.2], [0.2, 0.1 - 1e-12]])
    with pytest.raises(BudgetSpent):
        evaluator.evaluate([[0, 1], [0, 0.2]])
    assert found(evaluator, "front") == [[0.5, 0.5], [0, 1]]
    assert dict(found(evaluator)) == pytest.approx({1: 10 / 46, 2: 10 / 46, 4: 5 / 46})


def test_on_spoilt_values_what_looks_best_counts_until_a_front_is_recommended():
    evaluator = evaluator_of(plain(best_front=LINE), 9, perturbation=Perturbation("digits", 1))
    assert evaluator.evaluate([[0.54, 0.5], [0.46, 0.56]])[0].tolist() == [[0.5, 0.5], [0.5, 0.6]]
    assert found(evaluator, "front") == [[0.54, 0.5]]
    evaluator.recommend(np.array([[0.0, 1], [1, 0]]))
    assert found(evaluator, "missing") == pytest.approx(25 / 46)


@pytest.mark.parametrize(
    "entrant",
    [
        *(
            "Prism",
            "pymoo:Prism",
            "optuna:Prism",
            "nevergrad:Prism",
            "optuna:TPE",
            "optuna:NSGA-II(pop_size=4)",
        ),
        *("pymoo:NSGA-II", "pymoo:SMS-EMOA(pop_size=4)", "pymoo:GDE3(pop_size=4)"),
        *("pymoo:NSGA-III(pop_size=4)", "pymoo:C-TAEA(pop_size=4)", "baseline:RandomSearch"),
    ],
)
def test_every_entrant_spends_the_same_budget_and_repeats_itself(entrant):
    run = one_run(entrant)
    assert (run.entrant, run.crash, run.evaluations) == (entrant, None, 14)
    assert run.missing == one_run(entrant).missing < 0.6


@pytest.mark.parametrize("entrant", ["optuna:Prism", "optuna:NSGA-II(pop_size=4)"])
def test_constraints_reach_optuna_in_its_older_way_too(entrant, monkeypatch):
    # Names seed Prism's generator, and optuna calls a function's constraints "0", "1" and so on.
    named = optuna.Trial.set_constraint
    monkeypatch.setattr(optuna.Trial, "set_constraint", lambda t, key, g: named(t, key[1:], g))
    expected = one_run(entrant, include="tnk-folded")
    monkeypatch.setattr("meta_adapters.bench.drivers.optuna._NAMES_CONSTRAINTS", False)
    assert replace(one_run(entrant, include="tnk-folded"), seconds=expected.seconds) == expected
    assert expected.crash is None


def test_an_entrant_that_stops_starts_again_and_a_crash_keeps_its_points(monkeypatch):
    def brief(evaluator, turn):
        if evaluator.evaluations == 3:
            raise KeyError("lost")
        evaluator.evaluate(np.random.default_rng(turn.seed).uniform(1, 2, (1, 2)))

    monkeypatch.setattr("meta_adapters.bench.drivers.core.drive", brief)
    run = one_run("Prism")
    assert (run.evaluations, run.crash) == (3, "KeyError: 'lost'")
    assert run.missing < 1 and len(run.front) > 1
    assert Report([run]).tables()[-1].rows == [("Prism", run.crash, "1")]


@pytest.mark.parametrize(
    "entrant", ["Prism", "pymoo:NSGA-II(pop_size=8)", "nevergrad:Prism", "TPE"]
)
def test_equalities_integers_workers_and_spoilt_values_work_together(entrant):
    bounds, kinds = [(0, 4)] * 2 + [(0, 1)], [True, True, False]
    problem = Problem(
        "sum", lambda x: x[:, :2] + x[:, 2:], bounds, None, lambda x: x[:, :2].sum(1) - 4, kinds,
        n_obj=2,
    )  # fmt: skip
    run = one_run(entrant, problem, (), 40, in_flight=4, spoil="digits=3")
    assert (run.crash, run.evaluations, run.violation) == (None, 40, 0)
    assert 9 < run.elapsed < 25
    assert len(run.front) > 1


def test_without_a_best_front_the_race_pools_its_own(tmp_path):
    terms = {"budget": 20, "seeds": 1, "workers": 1, "results": tmp_path / "r.jsonl"}
    bowls = Problem("bowls", lambda x: np.hstack([x**2, (x - 1) ** 2]), [(-4, 5)], n_obj=2)
    assert race(bowls, "Random", **terms).scores == pytest.approx({"optuna:Random": 1}, abs=1e-5)
    scores = race(bowls, "Random, Prism", **terms).scores
    assert scores["optuna:Random"] < 0.8 < scores["Prism"]
    assert Report.load(terms["results"]).scores == scores


def test_a_point_that_gives_up_much_for_nothing_does_not_stretch_the_pooled_front():
    line = np.linspace([0, 1], [1, 0], 30)
    template = one_run("RandomSearch", plain(), (), 2)
    fronts = {"whole": [*line.tolist(), [-1e-9, 1e6]], "half": line[:15].tolist()}
    report = Report(
        replace(template, entrant=name, front=f, missing=None) for name, f in fronts.items()
    )
    assert report.scores == pytest.approx({"whole": 1, "half": 0.75}, abs=0.02)


def test_workers_have_a_wall_clock_where_the_best_front_is_known(tmp_path):
    def races(problem):
        return [race(problem, "Random", budget=8, seeds=1, workers=1, in_flight=n) for n in (1, 4)]

    assert "| optuna:Random | 4 |" in WallClock(races(plain(best_front=LINE))).markdown()
    with pytest.raises(ValueError, match="best_front"):
        WallClock(races(plain()))
