"""Bits, categories and orders reach each solver as such."""

import numpy as np
import pytest

from meta_adapters.bench import race
from meta_adapters.problems import Problem

SPACES = {
    "bits": (0, [2] * 20, 0),
    "labels": (0, [4] * 6, 0),
    "order": (7, [], 0),
    "mixed": (4, [2, 3, 3], 2),
}


def matching(kind, seen, **more):
    """The distance from one point, counting a wrong label or place as 1."""
    order, labels, reals = SPACES[kind]
    bounds = [(0, order - 1)] * order + [(0, n - 1) for n in labels] + [(-1, 1)] * reals
    goal = [*range(order)][::-1] + [n % 2 for n in range(len(labels))] + [0.3] * reals

    def distance(x):
        seen.extend(x.copy())
        misses = np.minimum(abs(x - goal), 1).sum(axis=1)
        return np.column_stack([misses, x[:, -1]]) if more else misses

    flags = [False] * order + [True] * len(labels) + [False] * reals
    return Problem(kind, distance, bounds, categorical=flags, order=order, **more)


def one_run(problem, entrant, budget, **more):
    [run] = race(problem, entrant, budget=budget, seeds=1, workers=1, **more).runs
    assert (run.crash, run.evaluations) == (None, budget)
    return run


@pytest.mark.parametrize("kind", SPACES)
@pytest.mark.parametrize(
    "entrant",
    ["OOBO", "pymoo:OOBO", "nevergrad:OOBO", "optuna:OOBO", "pymoo:GA(pop_size=5)", "Local"],
)
def test_what_a_solver_recommends_is_the_best_point_that_it_evaluated(kind, entrant):
    seen = []
    problem = matching(kind, seen)
    run = one_run(problem, entrant, 20, spoil="exact")
    assert run.best == problem.evaluate(seen[1:21])[0].min() == problem.evaluate([run.x])[0]


@pytest.mark.parametrize("kind", SPACES)
@pytest.mark.parametrize("entrant", ["NSGA-III(pop_size=6)", "C-TAEA(pop_size=6)"])
def test_the_genetic_peers_take_every_kind_with_several_objectives(kind, entrant):
    assert one_run(matching(kind, [], n_obj=2), entrant, 24).front


@pytest.mark.parametrize("kind", SPACES)
def test_local_search_solves_what_random_search_does_not(kind):
    local, random = (one_run(matching(kind, []), e, 700).best for e in ("Local", "RandomSearch"))
    assert local < 0.1 < random


def test_local_search_accepts_ties_and_mostly_changes_one_variable():
    seen = []
    flat = Problem(
        "flat", lambda x: seen.extend(x) or x[:, 0] * 0, [(0, 3)] * 40, categorical=[1] * 40
    )
    one_run(flat, "Local", 1000)
    changed = (np.diff(seen[1:], axis=0) != 0).sum(axis=1)
    expected = 1 / (np.arange(1, 21) ** -1.5).sum()
    assert (changed == 1).mean() == pytest.approx(expected, abs=0.05)
    assert changed.min() == 1 and 15 < changed.max() <= 20


def test_the_parts_of_a_suite_are_kinds_of_problem():
    terms = {"budget": 2, "seeds": 1, "workers": 1, "instances": [1], "isolate": False}
    report = race("mixed", "Local", include="held-out", **terms)
    assert [run.problem for run in report.runs] == ["sizing-i1", "touring-circles-i1"]
