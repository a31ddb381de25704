"""Every entrant, through its real framework, on equal terms."""

import numpy as np
import pytest
from bench_helpers import bowl, evaluator_of, outcomes, points

from meta_adapters import problems
from meta_adapters.bench.drivers.common import Turn, keep_busy
from meta_adapters.bench.peers import PEERS
from meta_adapters.bench.runner import Job, run_job
from meta_adapters.bench.solvers import parse_solvers
from meta_adapters.bench.store import Settings
from meta_adapters.bench.suites import Case
from meta_adapters.problems import Problem

PREFIXES = ["", "pymoo:", "nevergrad:", "optuna:"]
EVERYONE = [
    *(p for p in PEERS if "NGOpt" not in p and PEERS[p].one),
    *(f"{prefix}OIO" for prefix in PREFIXES),
]


def run(entrant, problem, budget, seed=1, in_flight=1):
    [entrant] = parse_solvers(entrant)
    return run_job(
        Job(Settings("t", budget, in_flight), Case(problem.name, problem), entrant, seed)
    )


@pytest.mark.parametrize("entrant", EVERYONE)
def test_exact_budget_no_centre_start_and_a_seed_fixes_the_run(entrant):
    if entrant == "optuna:GP":
        pytest.importorskip("torch")
    budget = 213 if entrant.startswith("pymoo") else 37
    first, again, other = bowl(), bowl(), bowl()
    result = run(entrant, first, budget)
    assert result.crash is None
    assert result.evaluations == len(points(first)) == budget
    assert result.best == ((points(first) - 0.7) ** 2).sum(axis=1).min()
    assert np.abs(points(first)).max(axis=1).min() > 1e-9
    run(entrant, again, budget)
    run(entrant, other, 5, seed=2)
    assert np.array_equal(points(first), points(again))
    assert not np.array_equal(points(first)[:5], points(other))


@pytest.mark.parametrize("prefix", PREFIXES)
def test_all_of_ours_run_through_every_entry_point(prefix, name):
    result = run(prefix + name, problems.get("speed-reducer"), 30)
    assert (result.crash, result.evaluations, result.restarts) == (None, 30, 0)


@pytest.mark.parametrize("prefix", PREFIXES)
def test_options_reach_the_optimizer(prefix):
    small, large = bowl(), bowl()
    assert run(f"{prefix}OOBO(pop_size=4)", small, 30).crash is None
    assert run(f"{prefix}OOBO(pop_size=12)", large, 30).crash is None
    assert not np.array_equal(points(small), points(large))


def test_the_n_trials_hint_can_be_withheld():
    hinted, unhinted = (run(f"optuna:OIO(hint={h})", bowl(dim=4), 60) for h in (True, False))
    assert hinted.crash is unhinted.crash is None
    assert hinted.trace != unhinted.trace


@pytest.mark.parametrize(
    ("entrant", "budget"),
    [
        ("OIO", 600),
        ("pymoo:DE", 2000),
        ("pymoo:CMA-ES", 400),
        ("nevergrad:CMA", 150),
        ("nevergrad:OnePlusOne", 150),
        ("optuna:TPE", 70),
        ("optuna:CmaEs", 150),
        ("scipy:DE", 600),
        ("cma:IPOP", 150),
        ("fcmaes:BiteOpt", 300),
    ],
)
def test_constraints_steer_the_search(entrant, budget):
    # Whoever ignores the constraint settles at the bowl's centre, where it is violated by 1.7.
    problem = bowl(ineq=lambda x: x[:, 0] + 1)
    assert run(entrant, problem, budget).crash is None
    assert np.median(points(problem)[-budget // 5 :, 0]) < -0.5


@pytest.mark.parametrize("entrant", ["scipy:DE", "scipy:COBYQA", "scipy:SLSQP"])
def test_scipy_pays_once_for_a_point_with_constraints(entrant):
    problem = bowl(ineq=lambda x: x[:, 0] + 1, eq=lambda x: x[:, 1] - 1)
    result = run(entrant, problem, 100)
    assert len(np.unique(points(problem), axis=0)) >= 97
    if entrant == "scipy:COBYQA":
        assert result.best == pytest.approx(1.7**2 + 0.2999**2, abs=1e-6)


def test_slsqp_runs_on_a_problem_that_needs_writable_points():
    assert run("SLSQP", problems.get("bbob-f01", 2), 20).crash is None


def test_cma_es_restarts_with_larger_populations():
    problem = bowl()
    run("pymoo:CMA-ES", problem, 1500)
    sizes = [len(batch) for batch in problem.batches[1:-1] if len(batch) > 1]
    assert sizes == sorted(sizes)
    assert sizes[-1] >= 2 * sizes[0]


@pytest.mark.parametrize("entrant", ["scipy:DE", "scipy:COBYQA", "scipy:SLSQP"])
def test_an_entrant_that_stops_early_starts_again_elsewhere(entrant):
    flat = Problem("flat", lambda x: np.zeros(len(x)), [(0, 1)] * 2)
    result = run(entrant, flat, 150)
    assert (result.crash, result.evaluations) == (None, 150)
    assert result.restarts > 0


@pytest.mark.parametrize("entrant", [label for label, peer in PEERS.items() if peer.needs_numbers])
def test_a_region_without_values_does_not_stall_a_peer(entrant):
    half = Problem("half", lambda x: np.sqrt(x[:, 0]) + x[:, 1] ** 2, [(-1, 1)] * 2)
    result = run(entrant, half, 200)
    assert (result.crash, result.evaluations) == (None, 200)
    assert result.best < 0.5


def test_the_centre_start_is_there_on_request():
    assert run("COBYQA(start=centre)", bowl(centre=0), 5).trace == [(1, 0.0)]


@pytest.mark.skipif(np.lib.NumpyVersion(np.__version__) < "2.4.0", reason="NGOpt runs here")
def test_ngopt_is_recorded_as_a_crash_with_what_it_had_found():
    result = run("NGOpt", problems.get("g05"), 300)
    assert result.crash.startswith("TypeError")
    assert 0 < result.evaluations < 300
    assert result.violation > 0


def test_eight_points_stay_in_flight_and_finish_out_of_order():
    asked, finished, outstanding = [], [], []

    def ask():
        asked.append(len(asked))
        outstanding.append(len(asked) - len(finished))
        return asked[-1]

    turn = Turn(parse_solvers("TPE")[0], seed=1, in_flight=8)
    keep_busy(evaluator_of(bowl(), 50), turn, ask, finished.append)
    assert outstanding == [*range(1, 8), *[8] * 43]
    assert sorted(finished) == asked != finished


def test_simulated_workers_change_the_run_but_repeat_exactly():
    serial, first, again = (run("nevergrad:OOBO", bowl(), 60, in_flight=n) for n in (1, 8, 8))
    assert first.crash is None
    assert outcomes([first]) == outcomes([again]) != outcomes([serial])


def test_the_global_generator_is_left_as_it_was():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    run("pymoo:CMA-ES", bowl(), 60)
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002
