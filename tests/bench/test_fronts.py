"""The race with several objectives: its measure, its problems and its command."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pymoo.problems import get_problem

from meta_adapters.bench.cli import main
from meta_adapters.bench.fronts import drivers, problem
from meta_adapters.bench.fronts.entrants import read_entrants
from meta_adapters.bench.fronts.measure import LEAST_SHARE, BestFront
from meta_adapters.bench.fronts.racing import Job, run_job
from meta_adapters.bench.fronts.results import read_runs
from meta_adapters.bench.fronts.standings import Standings
from meta_adapters.bench.fronts.suites import case, published
from meta_adapters.bench.fronts.survey import _STAGES, survey, surveyed_front
from meta_adapters.bench.referee import BudgetSpent
from meta_adapters.problems.bbob import bbob

FIXTURE = Path(__file__).parent.parent / "fixtures" / "fronts-v1.jsonl"
RACE = "fronts --include pump --budget 30 --workers 1 --results r.jsonl --entrants"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_measure_by_hand():
    best = BestFront.through(np.array([[10, 4e9], [20, 2e9], [30, 0], [30, 5e9]]))
    assert best.volume == pytest.approx(0.46)
    assert best.missing(np.array([[20, 2e9]])) == pytest.approx(1 - 0.36 / 0.46)
    f, g = np.array([[20, 2e9], [10, 0], [np.nan, 0], [-np.inf, 0]]), np.array([[0, 1e-12, 0, 0]]).T
    assert best.missing(f, g) == pytest.approx(1 - 0.36 / 0.46)
    assert best.missing(f[2:]) == 1
    assert best.missing(f[1:2]) == LEAST_SHARE


@pytest.mark.parametrize(
    ("suite", "name", "along", "optimum", "gap"),
    [
        ("zdt", "zdt3", 1, 0, 1e-4),
        ("dtlz", "dtlz1-3obj", 2, 0.5, 0.005),
        ("dtlz", "dtlz2-3obj", 2, 0.5, 0.01),
        ("dtlz", "dtlz7-3obj", 2, 0, 0.01),
        ("wfg", "wfg2-2obj", 4, 0.35, 1e-4),
        ("wfg", "wfg3-2obj", 4, 0.35, 1e-4),
    ],
)
def test_the_optimal_points_of_pymoos_problem_almost_fill_its_front(
    suite, name, along, optimum, gap
):
    chosen = case(suite, name, 1)
    source = published(name.partition("-")[0], chosen.problem.dim, chosen.problem.n_obj)
    unit = np.full((40_000, source.dim), float(optimum))
    if along == 2:
        unit[:, :2] = np.mgrid[0:1:200j, 0:1:200j].reshape(2, -1).T
    else:
        unit[:, :along] = np.linspace(0, 1, len(unit))[:, None]
    f, _ = source.evaluate(unit * source.bounds[:, 1])
    assert LEAST_SHARE < chosen.best.missing(f) < gap


def test_bbob_biobj_on_two_spheres_whose_front_is_known():
    chosen = case("bbob-biobj", "f01-2d", 11)
    assert chosen.best.volume == pytest.approx(1.21 - 1 / 6, abs=1e-5)
    grid = np.mgrid[-5:5:150j, -5:5:150j].reshape(2, -1).T
    assert LEAST_SHARE < chosen.best.missing(chosen.problem.evaluate(grid)[0]) < 0.02
    # Reporting begins at COCO's instance 6, which pairs BBOB's instances 13 and 14.
    assert chosen.best.ideal.tolist() == [bbob(1, 2, i).best_known for i in (13, 14)]


@pytest.mark.parametrize(
    ("move", "optimum"),
    [
        (problem.from_lower_bound, 0),
        (problem.from_centre, 0.5),
        (problem.stretched, 0.35),
        (problem.folded, 0),
        (problem.folded, 1),
    ],
)
def test_instances_keep_an_optimum_but_not_its_place(move, optimum):
    bounds = np.array([(0.0, 1), (10, 20), (-4, 0)])
    plain = problem.FrontProblem("plain", bounds, 3, 0, lambda x: (x, x[:, :0]))
    line, places = np.linspace(0, 1, 2_001)[:, None], []
    for instance in (1, 2, 1):
        moved = problem.moved(plain, instance, move)
        x = moved.bounds[:, 0] + line * np.ptp(moved.bounds, axis=1)
        seen = (moved.evaluate(x)[0] - bounds[:, 0]) / np.ptp(bounds, axis=1)
        assert np.abs(seen - optimum).min(axis=0).max() < 1e-3
        assert move is problem.from_centre or (seen.min() >= 0 and seen.max() <= 1)
        places.append(line[np.abs(seen - optimum).argmin(axis=0), 0].tolist())
    assert places[0] == places[2] != places[1]
    assert all(0.04 < abs(place - 0.5) < 0.46 for place in np.ravel(places))


def test_constrained_problems_are_pymoos():
    ours = published("truss2d")
    x = np.random.default_rng(1).uniform(*ours.bounds.T, (5, 3))
    for mine, theirs in zip(ours.evaluate(x), get_problem("truss2d").evaluate(x), strict=True):
        assert mine.tolist() == theirs.tolist()


def test_a_surveyed_front_agrees_with_its_closed_form(monkeypatch):
    monkeypatch.setitem(_STAGES, 2, [(30, 30, 20_000), (300, 10, 100_000)])
    t = np.linspace(0, 5, 200_001)
    f, _ = published("bnh").evaluate(np.column_stack([t, np.minimum(t, 3)]))
    exact = BestFront.through(f).volume
    assert surveyed_front("bnh").volume == pytest.approx(exact, rel=1e-5)
    assert survey(published("bnh"), effort=0.003).volume == pytest.approx(exact, rel=1e-3)


def test_the_tally_scores_nothing_past_the_budget_or_the_box():
    tally = drivers.Tally(published("bnh"), 3)
    tally.evaluate(np.array([[1.0, 1], [1, 4]]))
    with pytest.raises(BudgetSpent):
        tally.evaluate(np.array([[2.0, 2], [0, 0]]))
    assert np.array_equal(tally.f, [[8, 32], [np.nan] * 2, [32, 18]], equal_nan=True)


def job(entrant, budget=14):
    return Job(read_entrants([entrant], budget)[0], "constrained", "bnh-folded", 1, 1, budget)


@pytest.mark.parametrize(
    "entrant",
    [
        *("Prism", "pymoo:Prism", "optuna:Prism", "optuna:TPE", "optuna:NSGA-II(pop_size=4)"),
        *("pymoo:NSGA-II", "pymoo:SMS-EMOA(pop_size=4)", "pymoo:GDE3(pop_size=4)"),
    ],
)
def test_every_entrant_spends_the_same_budget_and_repeats_itself(entrant):
    run = run_job(job(entrant))
    assert (run.entrant, run.crash, run.evaluations) == (entrant, None, 14)
    assert run.missing == run_job(job(entrant)).missing < 0.6


@pytest.mark.parametrize("entrant", ["optuna:Prism", "optuna:NSGA-II(pop_size=4)"])
def test_constraints_reach_optuna_in_its_older_way_too(entrant, monkeypatch):
    task = replace(job(entrant), problem="tnk-folded")
    # Names seed Prism's generator, and optuna calls a function's constraints "0", "1" and so on.
    named = drivers.optuna.Trial.set_constraint
    monkeypatch.setattr(
        drivers.optuna.Trial, "set_constraint", lambda t, key, g: named(t, key[1:], g)
    )
    expected = run_job(task)
    monkeypatch.setattr(drivers, "_NAMES_CONSTRAINTS", False)
    assert replace(run_job(task), seconds=expected.seconds) == expected
    assert expected.crash is None


def test_an_entrant_that_stops_starts_again_and_a_crash_keeps_its_points(monkeypatch):
    def brief(tally, turn):
        if tally.evaluations == 3:
            raise KeyError("lost")
        tally.evaluate(np.random.default_rng(turn.seed).uniform(1, 2, (1, 2)))

    monkeypatch.setitem(drivers.DRIVERS, "core", brief)
    run = run_job(job("Prism"))
    assert (run.evaluations, run.crash) == (3, "KeyError: 'lost'")
    assert run.missing < 1 and len(run.front) > 1
    assert Standings([run]).tables()[-1].rows == [("Prism", "1", "bnh-folded", run.crash)]


def test_stored_runs_are_not_repeated_and_redo_is_for_the_named_entrants(folder, capsys):
    path = folder / "r.jsonl"
    assert main([*RACE.split(), "pymoo:GDE3"]) == 0
    first = path.read_bytes()
    path.write_bytes(first + first[:50])
    assert main([*RACE.split(), "pymoo:GDE3", "pymoo:nsga-ii", "--plots", "out/p"]) == 0
    assert (folder / "out" / "p-engineering.png").stat().st_size > 10_000
    assert main([*RACE.split(), "pymoo:NSGA-II", "--redo"]) == 0
    assert path.read_bytes().startswith(first)
    assert [json.loads(line).get("entrant") for line in path.read_text().splitlines()] == [
        *("pymoo:GDE3", "pymoo:NSGA-II", None, "pymoo:NSGA-II")
    ]
    assert f"{read_runs(path)[0].missing:#.3g}" in capsys.readouterr().out


def test_the_stored_sample_and_its_ratios():
    runs = read_runs(FIXTURE)
    shares = np.reshape([run.missing for run in runs], (2, 2, 3))  # instance, problem, entrant
    means = np.sqrt(shares.prod(axis=0))
    ratios = means[:, 0] / means[:, 1:].min(axis=1)
    _, summary, by_problem = Standings(runs).tables(details=True)
    expected = f"{np.sqrt(ratios.prod()):.2f}", str((ratios < 1).sum()), str((ratios > 1).sum())
    assert summary.rows == [("Prism", *expected)]
    assert by_problem.rows[1][3] == f"{means[1, 0]:#.3g} ({ratios[1]:.2f})"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"budget": 31}, "budget 31"),
        ({"version": 2}, "format version 2"),
        ({"kind": None}, "not a run of"),
        ({"missing": -1}, "'missing'"),
        ({"definition": "1 2 3"}, "a different pump"),
    ],
)
def test_a_file_that_does_not_fit_is_left_alone(change, message, folder, capsys):
    record = json.loads(FIXTURE.read_text().splitlines()[3])
    (folder / "r.jsonl").write_text(text := json.dumps(record | change))
    assert main([*RACE.split(), "pymoo:GDE3"]) == 2
    assert message in capsys.readouterr().err
    assert (folder / "r.jsonl").read_text() == text


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--entrants OIO", "Prism"),
        ("--entrants pymoo:GDE3(pop_size=2)", "pop_size, of 4 or more"),
        ("--entrants Prism(size=2)", "no option size"),
        ("--suite ztd", "Did you mean 'zdt'"),
        ("--include pumb", "pump"),
        ("--budget 0", "--budget 0"),
        ("--instances 0", "start at 1"),
    ],
)
def test_bad_arguments_are_named(words, message, capsys):
    assert main(["fronts", *words.split()]) == 2
    assert message in capsys.readouterr().err
