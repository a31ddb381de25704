"""Which strategy Prism runs when."""

import functools
import itertools
from collections import Counter

import numpy as np
import pytest
from prism_helpers import (
    DIM,
    bowl,
    ellipsoid,
    failing,
    generator,
    jittered,
    rastrigin,
    search_of,
)

from meta_adapters import Prism
from meta_adapters.algorithms.prism.scheduler import STRATEGIES

CUBE = [(0, 1)] * DIM
POPULATIONS = {"wide", "narrow", "differential"}


def coupled(x):
    return 1 + ellipsoid(x, 2)


def slack(x):
    return x[:, :1] - 0.9


class Course:
    """A run of Prism, to its budget, to `stop` evaluations or into a run of the role `until`."""

    def __init__(self, f, budget, g=None, *, bounds=CUBE, until=None, stop=np.inf, **options):
        self.optimizer = optimizer = Prism(bounds, budget=budget, seed=1, **options)
        self.scheduler = scheduler = search_of(optimizer).scheduler
        self.runs, self.costs, self.firsts = [], [], []
        while optimizer.nfev < stop and len(batch := optimizer.ask()):
            if not self.runs or scheduler.run is not self.runs[-1]:
                self.runs.append(scheduler.run)
                self.costs.append(0)
                self.firsts.append((batch.x, optimizer.best))
            if until in (scheduler.run.role, name_of(scheduler.run)):
                break
            self.costs[-1] += len(batch)
            optimizer.tell(batch, f(batch.x), g and g(batch.x))
        self.roles = [run.role for run in self.runs]
        self.names = list(map(name_of, self.runs))
        self.spent = Counter()
        for role, cost in zip(self.roles, self.costs, strict=True):
            self.spent[role] += cost

    def of(self, role):
        return [run for run in self.runs if run.role == role]


def name_of(run):
    return type(run.strategy).__name__.lower()


@functools.cache
def long_course():
    return Course(lambda x: bowl(x) ** 0.8 + rastrigin(x) / 50, 2500, bounds=CUBE[:2])


def test_a_long_run_probes_tries_the_axes_descends_and_then_explores():
    course = long_course()
    assert course.names[:4] == ["sampling", "probe", "axes", "descent"]
    assert course.roles.count("opening") == course.roles.count("axes") == 1
    assert {"restart", "wide", "narrow"} <= set(course.roles)
    assert "surrogate" not in course.roles


def test_restarts_and_populations_share_a_long_run():
    spent = long_course().spent
    assert 0.1 < spent["restart"] / 2500 < 0.7
    assert spent["wide"] + spent["narrow"] > 0.25 * 2500
    assert spent["probe"] <= 30


def test_wide_runs_are_larger_than_narrow_ones():
    wide, narrow = (long_course().of(role)[0].strategy.gaussian for role in ("wide", "narrow"))
    assert wide.size > 2 * narrow.size


def test_a_polish_starts_at_the_best_point_and_a_restart_elsewhere():
    course = long_course()
    for role, (x, best) in zip(course.roles, course.firsts, strict=True):
        if role in ("polish", "restart"):
            assert (x[0] == pytest.approx(best.x, abs=1e-12)) == (role == "polish")


def test_a_point_that_was_polished_is_not_polished_again():
    assert Course(coupled, 2000, until="covariance").roles.count("polish") == 1


def test_what_a_population_finds_is_polished():
    course = Course(coupled, 3000, until="covariance")
    optimizer, scheduler = course.optimizer, course.scheduler
    population = scheduler.run
    optimizer.tell(np.full(DIM, 0.9), [0.5])
    while scheduler.run is population:
        batch = optimizer.ask()
        optimizer.tell(batch, np.full(len(batch), 7.0))
    assert scheduler.run.role == "polish"
    assert optimizer.ask().x[0] == pytest.approx(0.9)


def test_a_short_run_takes_the_model_and_then_the_surrogate():
    names = Course(coupled, 250, until="surrogate").names
    assert [n for n in names if n != "probe"] == ["sampling", "axes", "quadratic", "surrogate"]


def test_a_tiny_budget_has_no_probe_and_no_axes():
    assert Course(coupled, 25).names == ["sampling", "quadratic"]


def test_without_a_budget_the_surrogate_gives_way():
    course = Course(lambda x: np.ones(len(x)), None, bounds=CUBE[:2], stop=400)
    assert 0 < course.spent["surrogate"] < 300
    assert POPULATIONS & set(course.roles)


def test_workers_make_the_model_the_better_local_search():
    assert Course(coupled, 2000, until="polish").names[-1] == "descent"
    assert Course(coupled, 2000, until="polish", workers=32).names[-1] == "quadratic"


@pytest.mark.parametrize("budget", [250, 5000])
def test_constraints_call_for_the_descent_at_once(budget):
    names = Course(coupled, budget, slack, until="polish").names
    assert [name for name in names if name != "probe"] == ["sampling", "descent"]


def test_under_constraints_restarts_come_before_differential_evolution():
    course = Course(lambda x: bowl(x[:, :2]), 1200, slack, bounds=CUBE[:2], until="differential")
    assert course.roles[-1] == "differential"
    assert course.spent["restart"] > 150
    assert not {"wide", "narrow"} & set(course.roles)


def test_a_short_run_with_integers_goes_to_the_surrogate():
    course = Course(bowl, 200, integrality=[1, 0, 0, 0, 0], stop=15)
    assert course.roles == ["opening", "surrogate"]


def test_integers_alone_go_to_differential_evolution():
    course = Course(bowl, 1000, bounds=[(-9, 9)] * DIM, integrality=True, stop=100)
    assert course.roles == ["opening", "differential"]


def test_heavy_noise_goes_straight_to_populations_and_stays_there():
    roles = Course(jittered(coupled, 0.1), 1000).roles
    assert roles[:2] == ["opening", "probe"]
    assert set(roles[2:]) <= {"wide", "narrow"}


def test_light_noise_keeps_the_descent():
    assert Course(jittered(coupled, 1e-7), 2000, until="polish").names[-1] == "descent"


def test_heavy_noise_under_constraints_is_for_cma_es():
    assert Course(jittered(coupled, 0.1), 2000, slack, stop=60).names[-1] == "covariance"


def test_noise_that_shows_only_near_the_optimum_is_probed_again():
    course = Course(jittered(lambda x: 1e9 * ellipsoid(x, 1), absolute=1e-4), 3000, stop=600)
    assert course.roles[1:5] == ["probe", "axes", "polish", "probe"]
    assert 1e-5 < search_of(course.optimizer).evidence.precision.of_objective(0) < 1e-3


def test_descents_that_find_no_slope_lose_their_share():
    flat, smooth = (
        Course(f, 4000, bounds=CUBE[:2], until="covariance").spent["restart"]
        for f in (lambda x: np.floor(2 * bowl(x)), lambda x: 1 + bowl(x))
    )
    assert 0 < flat < smooth / 3


@pytest.mark.parametrize("g", [None, lambda x: 0.95 - x[:, :2]], ids=["blind", "constrained"])
def test_the_search_for_a_region_that_does_not_fail_ends_when_it_is_found(g):
    def fenced(x):
        return np.where((x[:, :2] > 0.95).all(axis=1), coupled(x), np.nan)

    course = Course(fenced, 5000, g, until="polish")
    rescuer = max(i for i, (_, best) in enumerate(course.firsts) if not (best and best.feasible))
    assert course.roles[rescuer] in POPULATIONS
    assert course.roles[-1] == "polish"
    assert not course.runs[rescuer].strategy.done


def test_while_everything_fails_no_local_search_starts():
    assert set(Course(failing(bowl, 1), 600).roles) <= {"opening", *POPULATIONS}


def test_a_local_search_that_crawls_is_cut_short_and_not_repeated():
    def winding(x):
        return 1e7 * np.square(x[:, 1] - 0.5 - 0.3 * np.sin(60 * x[:, 0])) - x[:, 0]

    course = Course(winding, 1000, bounds=[(-1, 1)] * 2, stop=600)
    first = course.roles.index("polish")
    assert not course.runs[first].strategy.done
    assert 200 < course.costs[first] < 600
    assert course.roles[first + 1] != "polish"


def test_with_wide_bounds_both_frames_get_their_turn():
    course = Course(lambda x: bowl(np.log10(x) / 6), 3000, bounds=[(1, 1e6)] * 2, stop=700)
    assert not course.runs[0].frame.is_linear
    assert {run.frame.is_linear for run in course.of("polish")} == {True, False}
    linear = [run.frame.is_linear for run in course.of("restart")]
    assert 0 < sum(linear) < len(linear) / 2


@pytest.mark.parametrize(("workers", "has_company"), [(1, False), (8, True)])
def test_a_population_runs_beside_a_strategy_that_leaves_workers_idle(workers, has_company):
    scheduler = Course(coupled, 20_000, workers=workers, until="descent").scheduler
    assert (scheduler.beside is not None) == has_company


def test_the_population_beside_goes_on_as_the_main_run():
    course = Course(coupled, 4000, workers=8, until="descent", without="quadratic")
    scheduler, optimizer = course.scheduler, course.optimizer
    while scheduler.beside is not None:
        beside, batch = scheduler.beside, optimizer.ask()
        optimizer.tell(batch, coupled(batch.x))
    assert scheduler.run.role in POPULATIONS
    assert scheduler.run is beside or beside.strategy.done


@pytest.mark.parametrize(("options", "size"), [({"pop_size": 13}, 13), ({"workers": 300}, 300)])
@pytest.mark.parametrize("kept", ["covariance", "differential"])
def test_populations_follow_pop_size_and_fill_the_workers(kept, options, size):
    without = [name for name in STRATEGIES if name != kept]
    course = Course(coupled, 3000, until=kept, without=without, **options)
    assert len(course.firsts[-1][0]) == size


def test_matrices_are_left_out_in_high_dimension():
    weights = generator().random(150)
    course = Course(lambda x: np.square(x @ weights - 9), 280, bounds=[(0, 1)] * 150)
    assert set(course.names) <= {"sampling", "probe", "covariance"}


@pytest.mark.parametrize("without", [*STRATEGIES, STRATEGIES])
def test_any_strategy_can_be_left_out(without):
    for integrality, budget in itertools.product((None, [1, 0]), (24, 320)):
        course = Course(bowl, budget, bounds=CUBE[:2], without=without, integrality=integrality)
        assert course.optimizer.nfev == budget
        assert set(course.names).isdisjoint([without] if isinstance(without, str) else without)
