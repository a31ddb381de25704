"""Which strategy Prism runs when."""

import copy
import functools
import itertools
import pickle
from collections import Counter

import numpy as np
import pytest
from prism_helpers import (
    DIM,
    bowl,
    ellipsoid,
    failing,
    jittered,
    printed,
    rastrigin,
    search_of,
)

from meta_adapters import Prism
from meta_adapters.algorithms.prism.models.search_distribution import default_size
from meta_adapters.algorithms.prism.portfolio import STRATEGIES
from meta_adapters.algorithms.prism.state.situation import Situation
from meta_adapters.algorithms.prism.strategies.cmaes import MAX_GUIDED_DIM

CUBE = [(0, 1)] * DIM
NAMES = {"Opening": "sampling", "SQP": "descent", "TrustRegion": "quadratic", "CMAES": "covariance"}
POPULATIONS = {"wide", "narrow", "differential"}


def coupled(x):
    return 1 + ellipsoid(x, 2)


def slack(x):
    return x[:, :1] - 0.9


class Course:
    """A run of Prism, to its budget, to `stop` evaluations or into a run of the role `until`."""

    def __init__(self, f, budget, g=None, *, bounds=CUBE, until=None, stop=np.inf, **options):
        self.optimizer = optimizer = Prism(bounds, budget=budget, seed=1, **options)
        self.search = search = search_of(optimizer)
        self.runs, self.costs, self.firsts = [], [], []
        while optimizer.nfev < stop and len(batch := optimizer.ask()):
            if not self.runs or search.stage is not self.runs[-1]:
                self.runs.append(search.stage)
                self.costs.append(0)
                self.firsts.append((batch.x, optimizer.best))
            if until in (search.stage.role, name_of(search.stage)):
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
    return NAMES.get(type(run.strategy).__name__, run.role)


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
    for role, name, (x, best) in zip(course.roles, course.names, course.firsts, strict=True):
        if name == "descent":
            assert (x[0] == pytest.approx(best.x, abs=1e-12)) == (role == "polish")


def test_a_point_that_was_polished_is_not_polished_again():
    assert Course(coupled, 2000, until="covariance").roles.count("polish") == 1


def test_what_a_population_finds_is_polished():
    course = Course(coupled, 3000, until="covariance")
    optimizer, search = course.optimizer, course.search
    population = search.stage
    optimizer.tell(np.full(DIM, 0.9), [0.5])
    while search.stage is population:
        batch = optimizer.ask()
        optimizer.tell(batch, np.full(len(batch), 7.0))
    assert search.stage.role == "polish"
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


def test_wide_integers_alone_go_to_differential_evolution():
    course = Course(bowl, 3000, bounds=[(-90, 90)] * DIM, integrality=True, stop=100)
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
    assert 1e-5 < search_of(course.optimizer).evidence.noise_model.of_objective(0) < 1e-3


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
    assert set(Course(failing(bowl, 1), 700).roles) <= {"opening", *POPULATIONS}


def test_a_local_search_that_crawls_is_cut_short_and_not_repeated():
    def winding(x):
        return 1e7 * np.square(x[:, 1] - 0.5 - 0.3 * np.sin(60 * x[:, 0])) - x[:, 0]

    course = Course(winding, 1000, bounds=[(-1, 1)] * 2, stop=600)
    first = course.roles.index("polish")
    assert not course.runs[first].strategy.done
    assert 200 < course.costs[first] < 600
    assert course.roles[first + 1] != "polish"


def test_with_wide_bounds_both_frames_get_their_turn():
    course = Course(lambda x: bowl(np.log10(x) / 6), 3000, bounds=[(1, 1e6)] * 2, stop=2000)
    assert not course.runs[0].view.is_linear
    assert {run.view.is_linear for run in course.of("polish")} == {True, False}
    linear = [run.view.is_linear for run in course.of("restart")]
    assert 0 < sum(linear) <= len(linear) / 2


@pytest.mark.parametrize(("workers", "has_company"), [(1, False), (8, True)])
def test_a_population_runs_beside_a_strategy_that_leaves_workers_idle(workers, has_company):
    search = Course(coupled, 20_000, workers=workers, until="descent").search
    assert (search.course.beside is not None) == has_company


def test_the_population_beside_goes_on_as_the_main_run():
    course = Course(coupled, 4000, workers=8, until="descent", without="quadratic")
    search, optimizer = course.search, course.optimizer
    while search.course.beside is not None:
        beside, batch = search.course.beside, optimizer.ask()
        optimizer.tell(batch, coupled(batch.x))
    assert search.stage.role in POPULATIONS
    assert search.stage is beside or beside.strategy.done


@pytest.mark.parametrize(("options", "size"), [({"pop_size": 13}, 13), ({"workers": 300}, 300)])
@pytest.mark.parametrize("kept", ["covariance", "differential"])
def test_populations_follow_pop_size_and_fill_the_workers(kept, options, size):
    without = [name for name in STRATEGIES if name != kept]
    course = Course(coupled, 3000, until=kept, without=without, **options)
    assert len(course.firsts[-1][0]) == size


@pytest.mark.parametrize("without", [*STRATEGIES, STRATEGIES])
def test_any_strategy_can_be_left_out(without):
    for integrality, budget in itertools.product((None, [1, 0]), (24, 3000)):
        options = {"without": without, "integrality": integrality}
        course = Course(bowl, budget, bounds=CUBE[:2], stop=320, **options)
        assert course.optimizer.nfev >= min(budget, 320)
        assert set(course.names).isdisjoint([without] if isinstance(without, str) else without)


def populations(budget, dim=2, n=12, g=None, **options):
    """The first runs of CMA-ES on a plateau, as they begin."""
    without = [name for name in STRATEGIES if name != "covariance"]
    optimizer = Prism([(-1, 1)] * dim, budget=budget, seed=1, without=without, **options)
    search, begun = search_of(optimizer), {}
    while len(begun) < n:
        batch = optimizer.ask()
        optimizer.tell(batch, np.ones(len(batch)), g and g(batch.x))
        if search.stage.role in POPULATIONS and search.stage.number not in begun:
            begun[search.stage.number] = copy.deepcopy(search.stage)
    return list(begun.values()), optimizer


def test_wide_runs_grow_and_start_in_the_middle_and_narrow_ones_start_at_the_best():
    runs, optimizer = populations(10**6, n=20)
    wide, narrow = (
        [r.strategy.gaussian for r in runs if r.role == role] for role in ("wide", "narrow")
    )
    assert all(later.size == 2 * first.size for first, later in itertools.pairwise(wide))
    assert np.abs(np.array([gaussian.mean for gaussian in wide]) - 0.5).max() <= 0.3
    assert len(wide) > 1
    assert {gaussian.size for gaussian in narrow} == {default_size(2)}
    assert runs[-1].strategy.rival == (0, 1)
    spent = search_of(optimizer).course.spent
    assert 0.5 < spent["wide"] / spent["narrow"] < 5


def test_a_budget_too_small_for_a_wide_run_goes_to_a_narrow_one_from_the_best():
    (run,), optimizer = populations(200, n=1)
    assert run.role == "narrow"
    assert 2 * run.strategy.gaussian.mean - 1 == pytest.approx(optimizer.best.x)


def test_a_wide_run_is_no_larger_than_the_budget_lets_converge():
    sizes = [populations(budget, n=1)[0][0].strategy.gaussian.size for budget in (800, 1600)]
    assert default_size(2) < sizes[0] < sizes[1] < 1600 / 40


@pytest.mark.parametrize(
    ("budget", "dim", "g", "is_guided"),
    [
        (2000, MAX_GUIDED_DIM, None, True),
        (2000, MAX_GUIDED_DIM + 1, None, False),
        (2000, 5, slack, False),
    ],
)
def test_the_model_guides_a_population_only_where_it_is_cheap_and_valid(budget, dim, g, is_guided):
    assert (populations(budget, dim, 1, g)[0][0].strategy.guide is not None) == is_guided


def test_differential_evolution_is_sized_for_the_budget_and_leaves_some_for_a_polish():
    runs = [
        Course(bowl, budget, bounds=[(-90, 90)] * DIM, integrality=True, until="differential").runs[
            -1
        ]
        for budget in (400, 5000, 10**6)
    ]
    small, medium, large = (run.strategy.first_size for run in runs)
    assert 6 <= small < medium < large < 20 * DIM
    assert 0.6 * 5000 < runs[1].strategy.allowance < 0.95 * 5000


def test_the_opening_has_a_point_more_than_variables_but_stays_short():
    sizes = [len(Prism([(0, 1)] * dim).ask()) for dim in (1, 9, 500)]
    assert sizes[:2] == [2, 10]
    assert 10 < sizes[2] < 100


def test_a_few_waves_are_not_spent_on_a_probe():
    assert "probe" not in Course(coupled, 3000, slack, until="polish", workers=200).roles
    assert "probe" in Course(coupled, 3000, slack, until="polish", workers=4).roles


def test_digits_are_read_without_a_probe():
    course = Course(lambda x: printed(coupled(x)), 60, until="polish")
    assert "probe" not in course.roles
    assert 1e-7 < search_of(course.optimizer).evidence.noise_model.of_objective(1) < 1e-5


def test_late_in_a_run_only_large_populations_are_guided():
    runs = populations(10**6, dim=6, n=20)[0]
    assert (runs[-1].role, runs[-1].strategy.guide) == ("narrow", None)
    assert all(run.strategy.guide for run in runs if run.role == "wide")


def test_in_a_short_constrained_run_restarts_come_before_the_surrogate():
    course = Course(lambda x: 1 + bowl(x), 200, slack, bounds=CUBE[:2], until="surrogate")
    assert course.spent["restart"] > 100


def test_restarts_that_tie_with_the_best_elsewhere_earn_more_restarts():
    def basins(x):
        return 1 + np.square(np.sin(9 * x)).sum(axis=1) + 1e-5 * x[:, 0]

    many, one = (
        Course(f, 3000, bounds=[(-1, 1)] * 2, until="covariance").spent["restart"]
        for f in (basins, lambda x: 1 + bowl(x))
    )
    assert 5 * one < many < 2900


def test_no_rule_changes_anything_by_saying_whether_it_wants_to_run():
    search = Course(coupled, 2000, until="restart").search
    now = Situation(search.evidence, search.course)
    now.conclude(search.stage)
    before = pickle.dumps(search)
    assert {rule.wants(now) for rule in search.rules} == {True, False}
    assert pickle.dumps(search) == before


def test_on_a_short_budget_a_fruitless_population_is_followed_by_one_that_starts_elsewhere():
    roles = Course(lambda x: 1 + bowl(x), 1000, workers=8).roles
    assert [role for role in roles if role in POPULATIONS][:2] == ["narrow", "wide"]
