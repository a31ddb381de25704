"""The suites with several objectives, and their best known fronts."""

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem

from meta_adapters.bench.fronts import moves
from meta_adapters.bench.fronts.suites import published, surveyed_front
from meta_adapters.bench.fronts.survey import _STAGES, survey
from meta_adapters.bench.suites import suite_cases
from meta_adapters.problems.bbob import bbob
from meta_adapters.problems.front import LEAST_SHARE, BestFront
from meta_adapters.problems.problem import Problem


def case(suite, name, instance):
    return next(c for c in suite_cases(suite, instances=[instance]) if c.name == name).problem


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
    source = published(name.partition("-")[0], chosen.dim, chosen.n_obj)
    unit = np.full((40_000, source.dim), float(optimum))
    if along == 2:
        unit[:, :2] = np.mgrid[0:1:200j, 0:1:200j].reshape(2, -1).T
    else:
        unit[:, :along] = np.linspace(0, 1, len(unit))[:, None]
    f, _, _ = source.evaluate(unit * source.bounds[:, 1])
    assert LEAST_SHARE < chosen.best_front.missing(f) < gap


def test_bbob_biobj_on_two_spheres_whose_front_is_known():
    chosen = case("bbob-biobj", "f01-2d", 11)
    assert chosen.best_front.volume == pytest.approx(1.21 - 1 / 6, abs=1e-5)
    grid = np.mgrid[-5:5:150j, -5:5:150j].reshape(2, -1).T
    assert LEAST_SHARE < chosen.best_front.missing(chosen.evaluate(grid)[0]) < 0.02
    # Reporting begins at COCO's instance 6, which pairs BBOB's instances 13 and 14.
    assert chosen.best_front.ideal.tolist() == [bbob(1, 2, i).best_known for i in (13, 14)]


@pytest.mark.parametrize(
    ("move", "optimum"),
    [
        (moves.from_lower_bound, 0),
        (moves.from_centre, 0.5),
        (moves.stretched, 0.35),
        (moves.folded, 0),
        (moves.folded, 1),
    ],
)
def test_instances_keep_an_optimum_but_not_its_place(move, optimum):
    bounds = np.array([(0.0, 1), (10, 20), (-4, 0)])
    plain = Problem("plain", lambda x: x, bounds, n_obj=3)
    line, places = np.linspace(0, 1, 2_001)[:, None], []
    for instance in (1, 2, 1):
        moved = moves.moved(plain, instance, move)
        x = moved.bounds[:, 0] + line * np.ptp(moved.bounds, axis=1)
        seen = (moved.evaluate(x)[0] - bounds[:, 0]) / np.ptp(bounds, axis=1)
        assert np.abs(seen - optimum).min(axis=0).max() < 1e-3
        assert move is moves.from_centre or (seen.min() >= 0 and seen.max() <= 1)
        places.append(line[np.abs(seen - optimum).argmin(axis=0), 0].tolist())
    assert places[0] == places[2] != places[1]
    assert all(0.04 < abs(place - 0.5) < 0.46 for place in np.ravel(places))


def test_constrained_problems_are_pymoos():
    ours = published("truss2d")
    x = np.random.default_rng(1).uniform(*ours.bounds.T, (5, 3))
    for mine, theirs in zip(ours.evaluate(x)[:2], get_problem("truss2d").evaluate(x), strict=True):
        assert mine.tolist() == theirs.tolist()


def test_a_surveyed_front_agrees_with_its_closed_form(monkeypatch):
    monkeypatch.setitem(_STAGES, 2, [(30, 30, 20_000), (300, 10, 100_000)])
    t = np.linspace(0, 5, 200_001)
    f, _, _ = published("bnh").evaluate(np.column_stack([t, np.minimum(t, 3)]))
    exact = BestFront.through(f).volume
    assert surveyed_front("bnh").volume == pytest.approx(exact, rel=1e-5)
    assert survey(published("bnh"), effort=0.003).volume == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("suite", ["gallery", "mw", "ctp", "dascmop", "cdtlz", "bit-fronts"])
def test_the_long_suites_evaluate_and_keep_their_bits(suite):
    problem = suite_cases(suite, instances=[2])[-1].problem
    f, g, _ = problem.evaluate(
        np.random.default_rng(0).uniform(*problem.bounds.T, (3, problem.dim))
    )
    assert f.shape == (3, problem.n_obj) and np.isfinite(f).all() and np.isfinite(g).all()
    assert bool(problem.n_ineq) == (suite != "gallery")
    assert problem.categorical.all() == (suite == "bit-fronts")


def test_with_many_objectives_the_estimate_is_near_the_exact_volume():
    best = case("many", "dtlz2-6obj-20d", 1).best_front
    exact = moocore.hypervolume(best.outline[:60], ref=1.1)
    assert best.missing(best.outline[:60]) == pytest.approx(1 - exact / best.volume, abs=0.003)
