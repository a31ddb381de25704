from dataclasses import replace

import numpy as np
import pytest

from meta_adapters import problems
from meta_adapters.bench.reproduce.experiment import Outcome, Setup, perform, quasi_newton
from meta_adapters.bench.reproduce.tables import STATISTICS


def test_evaluations_are_counted_to_the_first_hit_within_a_batch():
    setup = Setup("OOBO", "sphere", 5000, {"pop_size": 30}, dim=3, tolerance=1e-3, stop_early=True)
    hit = perform((setup, 1))
    # OOBO has no schedule, so a shorter budget replays the same points.
    just_enough, one_short = (
        perform((replace(setup, budget=hit.evaluations - less, stop_early=False), 1))
        for less in (0, 1)
    )
    assert hit.success and just_enough.f == hit.f
    assert not one_short.success


def test_the_finish_improves_the_result_within_the_same_budget():
    setup = Setup("OIO", "schwefel-1.2", 2000, dim=5)
    finished = perform((replace(setup, finish=0.2), 1))
    assert finished.error < 1e-10 < perform((setup, 1)).error
    assert 1600 < finished.evaluations <= 2000


def test_the_finish_stops_in_the_middle_of_a_gradient():
    problem = problems.get("rosenbrock", 10)
    assert len(quasi_newton(problem, problem.bounds, np.zeros(10), 33)) == 33


def test_an_infeasible_run_cannot_improve_a_summary():
    runs = [Outcome(5.0, 1.0, True, False, 10), Outcome(1.0, -3.0, False, False, 30)]
    values = {name: statistic(runs) for name, statistic in STATISTICS.items()}
    assert (values["best"], values["mean"], values["worst"]) == (5, np.inf, np.inf)
    assert (values["feasible %"], values["success %"], values["evaluations"]) == (50, 0, 20)


def test_a_box_replaces_the_bounds():
    outcome = perform((Setup("OIO", "sphere", 2000, dim=2, box=(3, 4)), 1))
    assert outcome.f == pytest.approx(18, abs=0.01)
