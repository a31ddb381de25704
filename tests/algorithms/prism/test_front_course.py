"""The decisions of the search with several objectives: round sizes, sallies and fillings."""

import numpy as np
import pytest

from meta_adapters import Prism
from meta_adapters.algorithms.prism.models.value_process import Model
from meta_adapters.algorithms.prism.strategies.cmaes import CMAES
from meta_adapters.algorithms.prism.strategies.extreme_points import ExtremePointSearch
from meta_adapters.algorithms.prism.strategies.variable_analysis import VariableAnalysis
from meta_adapters.core.optimizer import check_objectives, driver_of

BEST = np.array([0.3, 0.8, 0.55])


def kinked(x):
    shared = np.abs(x[:, 1:] - BEST).sum(axis=1)
    return np.column_stack([x[:, 0] + shared, 1 - x[:, 0] + shared])


def coupled(x):
    shared = np.abs(x[:, 1:] - BEST).max(axis=1) ** 0.5 + 5 * (x[:, 1:] - BEST).sum(axis=1) ** 2
    return np.column_stack([x[:, 0] + shared, 1 - x[:, 0] + shared])


class Course:
    """Prism after `known` random results, and one round of its own."""

    def __init__(self, known, f=kinked, g=None, **options):
        self.optimizer, self.f, self.g = Prism([(0, 1)] * 4, seed=1, **options), f, g
        self.tell(np.random.default_rng(1).random((known, 4)))
        self.search = driver_of(self.optimizer).search
        self.first = self.round()

    def tell(self, points):
        x = getattr(points, "x", points)
        self.optimizer.tell(points, self.f(x), self.g and self.g(x))

    def round(self):
        self.tell(batch := self.optimizer.ask())
        return batch


@pytest.mark.parametrize(
    ("known", "options", "size"),
    [
        (6, {"budget": 200}, 4),
        (50, {"budget": 600}, 1),
        (90, {"budget": 2000}, 10),
        (400, {"budget": 2000}, 20),
        (400, {"budget": 10_000}, 100),
        (100, {"budget": 10**6}, 40),
        (700, {"budget": 10**6}, 250),
        (500, {}, 20),
        (400, {"budget": 2000, "workers": 8}, 24),
        (50, {"pop_size": 7}, 7),
    ],
)
def test_the_size_of_a_round(known, options, size):
    assert len(Course(known, **options).first) == size


@pytest.mark.parametrize(
    ("known", "options", "due"),
    [
        (23, {"budget": 125}, None),
        (24, {"budget": 125}, 85),
        (24, {"budget": 52}, None),
        (24, {"budget": 53}, 41.8),
        (99, {"budget": 149}, None),
        (99, {"budget": 150}, 130),
        (24, {}, 70),
        (40, {"budget": 2000, "without": "axes"}, None),
        (40, {"budget": 2000, "integrality": True}, None),
        (70, {"budget": 2000, "workers": 10}, None),
        (80, {"budget": 2090, "workers": 10}, 1290),
    ],
)
def test_when_a_push_begins_and_must_end(known, options, due):
    search = Course(known, **options).search
    assert isinstance(search.sally, VariableAnalysis) == bool(due)
    assert not due or search.due == pytest.approx(due)


@pytest.mark.parametrize(
    ("known", "options", "begins"),
    [(199, {}, False), (200, {}, True), (200, {"without": "descent"}, False)],
)
def test_under_constraints_the_ends_are_reached_for_instead(known, options, begins):
    course = Course(known, g=lambda x: x[:, 0] - 0.9, budget=600, **options)
    assert isinstance(course.search.sally, ExtremePointSearch) == begins


def test_a_push_moves_the_agreeing_variables_and_leaves_the_others_a_filling():
    course = Course(30, budget=600)
    push = course.search.sally
    steps = course.round().x - push.start.x
    assert np.abs(steps) == pytest.approx(0.05 * np.eye(4))
    assert (push.moving.tolist(), push.search.patience) == ([1, 2, 3], 9)
    while course.search.sally:
        assert driver_of(course.optimizer)._current_round().plan.strict
        assert (course.round().x[:, 0] == push.start.x[0, 0]).all()
    assert course.search.due == 3 * course.optimizer.nfev
    x = np.vstack([course.round().x for _ in range(30)])
    assert push.best.x[0] == pytest.approx(BEST, abs=0.01)
    held = (x[:, 1:] == push.best.x).all(axis=1)
    assert 0.15 < held.mean() < 1
    assert np.ptp(x[held, 0]) > 0.9


@pytest.mark.parametrize(("budget", "is_used"), [(470, False), (1000, True)])
def test_interacting_variables_get_a_population_that_ends_once_it_is_level(budget, is_used):
    course = Course(30, coupled, budget=budget)
    push = course.search.sally
    push.moving = np.arange(1, 4)
    push.start.x[0, 1:] = BEST + 0.1
    push.start.table[0, [1, -1]] = coupled(push.start.x)[0]
    for _ in range(6):
        course.round()
    assert isinstance(push.search, CMAES) == is_used == (course.search.sally is push)
    course.f = lambda x: np.full((len(x), 2), 9.0) + 1e-6 * x[:, 1:3]
    course.round()
    assert course.search.sally is None


@pytest.mark.parametrize(("gains", "share"), [([1.0, 3.0], 0.75), ([1.0, 0.0], 0.15)])
def test_rounds_go_to_the_fillings_by_their_gains(gains, share):
    search, rng = Course(20, budget=100).search, np.random.default_rng(1)
    search.gains = dict(enumerate(gains))
    chosen = [search._next_filling(rng) for _ in range(1000)]
    assert np.mean(chosen) == pytest.approx(share, abs=0.04)


@pytest.mark.parametrize(("count", "weight"), [(1, 1 / 7), (10, 0.5)])
def test_a_fillings_gain_is_a_running_mean_of_its_results(count, weight):
    search = Course(20, budget=100).search
    filling = search.filling
    filling.front, results = np.eye(2), search.recent[:count].copy()
    results.table[:, [1, -1]] = filling.scale.ideal + 0.5 * filling.scale.span
    for before, after in ((np.inf, 0.25), (1.0, 1 - 0.75 * weight)):
        search.gains[filling] = before
        search._credit(filling, results)
        assert search.gains[filling] == pytest.approx(after, rel=1e-5)


def test_spares_come_from_the_forecast_and_avoid_what_is_planned():
    course = Course(100, budget=2000, without="axes")
    planned = len(course.optimizer.ask())
    spares = course.optimizer.ask(30).x
    assert planned < 30 == len(np.unique(spares, axis=0))
    assert np.median(np.abs(spares[:, 1:] - BEST).sum(axis=1)) < 0.4


def test_points_still_in_flight_count_as_part_of_the_front():
    course = Course(100, budget=2000, without="axes")
    batch = course.optimizer.ask()
    expected = course.search.filling.expected.copy()
    course.tell(batch[2:])
    course.tell(np.full((2, 4), [[0.1], [0.2]]))
    course.optimizer.ask()
    filling = course.search.filling
    assert np.allclose(filling.front[-2:], filling.scale(expected[:2]))


def test_generations_and_the_population_have_fifty_points():
    course = Course(60, budget=2000, pop_size=None, without="axes")
    before = course.search.generation
    while course.optimizer.nfev < 110:
        assert course.search.generation == before
        latest = course.round()
    population = driver_of(course.optimizer).population
    assert (course.search.generation, len(population)) == (before + 1, 50)
    assert np.array_equal(population[-1], latest.x[-1])


def test_a_repeated_column_teaches_the_model_nothing_new():
    x = np.random.default_rng(1).random((12, 2))
    single, double = Model(np.arange(2)), Model(np.arange(2))
    single.fit(x, np.sin(3 * x[:, :1]))
    double.fit(x, np.sin(3 * x[:, [0, 0]]))
    assert double.settings == pytest.approx(single.settings)


def test_an_adapter_may_declare_one_to_five_objectives():
    for count in (1, 5):
        check_objectives(Prism, "given", count)
    for count in (0, 6):
        with pytest.raises(ValueError, match="the limit is 1 to 5"):
            check_objectives(Prism, "given", count)
