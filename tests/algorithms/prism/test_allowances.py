"""The scheduler's next run and its size, on both sides of each documented limit."""

import numpy as np
import pytest
from prism_helpers import World, evaluated, told_of

from meta_adapters import Prism
from meta_adapters.algorithms.prism.scheduler import STRATEGIES, Scheduler, Stage
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.strategies.sqp import SQP
from meta_adapters.core.box import Box
from meta_adapters.core.ranking import Rank


def standing(kept, left, spent=100, dim=2, g=None, workers=None, integer=None, low=-1, size=None):
    """A scheduler with only these strategies, no more probes, and a best value of 1."""
    world = World(Box([(low, 1)] * dim, integer), left and spent + left, spent)
    evidence = Evidence(world, workers)
    evidence.record(told_of(evaluated(np.full(dim, 0.5), [1.0], g)))
    without = tuple(name for name in STRATEGIES if name not in kept.split())
    scheduler = Scheduler(evidence, np.empty((0, dim)), size, without)
    scheduler.rank, scheduler.spent["probe"] = Rank(0, 1), 10**9
    return scheduler


def following(scheduler, **state):
    vars(scheduler).update(state)
    scheduler.switch()
    return scheduler.run


def name_of(run):
    return type(run.strategy).__name__.lower()


SLACK = [[-1.0]]


@pytest.mark.parametrize(("dim", "size"), [(28, 29), (29, 30), (30, 30)])
def test_the_opening_has_at_most_thirty_points(dim, size):
    assert len(Prism([(0, 1)] * dim).ask()) == size


@pytest.mark.parametrize(("budget", "size"), [(None, 3), (500, 3), (3000, 10)])
def test_with_integers_the_opening_has_ten_points_or_three_before_the_surrogate(budget, size):
    assert len(Prism([(0, 99)] * 2, integrality=True, budget=budget, seed=1).ask()) == size


@pytest.mark.parametrize(
    ("name", "most"), [("axes", 2000), ("quadratic", 20), ("descent", 100), ("surrogate", 50)]
)
def test_a_strategy_runs_up_to_its_documented_number_of_variables(name, most):
    left = 100 if name == "surrogate" else 10**6
    assert name_of(following(standing(name, left, dim=most))) == name
    assert name_of(following(standing(name, left, dim=most + 1))) == "sampling"


@pytest.mark.parametrize(
    ("left", "spent", "is_due"), [(50, 50, True), (50, 49, False), (31, 99, True), (30, 99, False)]
)
def test_a_probe_needs_three_percent_of_the_budget_and_more_than_thirty_waves(left, spent, is_due):
    scheduler = standing("descent", left, spent, g=SLACK)
    scheduler.spent.clear()
    assert (following(scheduler).role == "probe") == is_due


@pytest.mark.parametrize(("before", "is_due"), [(1.4, False), (3, True)])
def test_a_polish_is_probed_again_only_where_the_value_has_changed_by_half(before, is_due):
    scheduler = standing("descent", 10_000)
    following(scheduler).strategy.done = True
    scheduler.spent.clear()
    scheduler.runs["probe"] = 1
    assert (following(scheduler, probed=Rank(0, before)).role == "probe") == is_due


def test_the_axis_search_needs_more_than_five_evaluations_a_variable():
    assert [following(standing("axes", left)).role for left in (10, 11)] == ["opening", "axes"]


@pytest.mark.parametrize(("left", "patience"), [(11, 2), (400, 12), (1500, 39), (10**6, 40)])
def test_its_patience_is_a_twentieth_of_what_is_left_within_limits(left, patience):
    assert following(standing("axes", left)).strategy.patience == patience


@pytest.mark.parametrize(("workers", "limit"), [(1, 160), (2, 160), (4, 320)])
def test_the_model_polishes_below_eighty_evaluations_a_variable_or_forty_waves(workers, limit):
    runs = [
        following(standing("quadratic descent", n, workers=workers)) for n in (limit - 1, limit)
    ]
    assert list(map(name_of, runs)) == ["quadratic", "descent"]


@pytest.mark.parametrize(
    ("left", "workers", "length"), [(500, 1, 300), (1000, 4, 600), (10_000, 1, 4000)]
)
def test_a_polish_gets_two_fifths_of_what_is_left_or_enough_for_a_valley(left, workers, length):
    assert following(standing("descent", left, workers=workers)).deadline == 100 + length


@pytest.mark.parametrize(("lateness", "goes_on"), [(-1, True), (0, False)])
def test_a_run_ends_at_its_deadline(lateness, goes_on):
    scheduler = standing("descent", 10_000)
    run = following(scheduler)
    scheduler.evidence.context.nfev = run.deadline + lateness
    scheduler.review()
    assert (scheduler.run is run) == goes_on


@pytest.mark.parametrize(("integer", "end"), [(None, 150), ([1, 0], 300)])
def test_without_a_budget_the_surrogate_has_the_first_evaluations(integer, end):
    assert following(standing("surrogate", None, end - 1, integer=integer)).deadline == end
    for spent in (end, end + 1):
        assert following(standing("surrogate", None, spent, integer=integer)).role == "opening"


@pytest.mark.parametrize(
    ("integer", "budget", "end"),
    [
        (None, 250, 250), (None, 301, 299), (None, 500, 150), (None, 700, 0),
        ([1, 0], 301, 300), ([1, 0], 1000, 300), ([1, 0], 2000, 150), ([1, 0], 3000, 0),
    ],
)  # fmt: skip
def test_the_surrogates_part_of_a_budget_fades_without_a_cliff(integer, budget, end):
    run = following(standing("surrogate", budget - 1, 1, integer=integer))
    assert (run.role, run.deadline) == (("surrogate", end) if end else ("opening", np.inf))


@pytest.mark.parametrize(
    ("budget", "problem", "state", "allowance"),
    [
        (2000, {}, {}, 60),  # A fifth of the 300 spent,
        (2000, {}, {"deep_descents": 1}, 460),  # more for each deep basin,
        (2000, {}, {"deep_descents": 9}, 1020),  # of what populations can spare,
        (350, {}, {"deep_descents": 9}, 60),
        (2000, {}, {"fruitless_descents": 3}, 15),  # and a quarter on a plateau.
        (400, {"g": SLACK}, {}, 360),
        (402, {"g": SLACK}, {}, 201),
        (4000, {"g": SLACK}, {}, 800),
        (10_000, {"g": SLACK}, {}, 1500),
        (10_000, {"g": SLACK, "integer": [1, 0]}, {}, 4000),
    ],
)
def test_restarts_go_on_until_they_have_had_their_share(budget, problem, state, allowance):
    for spent, role in [(allowance - 1, "restart"), (allowance, "opening")]:
        scheduler = standing("descent", budget - 300, 300, **problem)
        scheduler.spent["restart"] = spent
        assert following(scheduler, polished={True, False}, **state).role == role


@pytest.mark.parametrize(("spent", "role"), [(3499, "restart"), (3500, "opening")])
def test_after_differential_evolution_restarts_get_another_fifth(spent, role):
    scheduler = standing("descent", 9900, g=SLACK)
    scheduler.spent["restart"], scheduler.runs["differential"] = spent, 1
    assert following(scheduler, polished={True, False}).role == role


def test_restarts_have_a_hundred_evaluations_a_variable_and_change_frame_one_time_in_three():
    scheduler = standing("descent", 10_000, low=0)
    runs = [following(scheduler, polished={True, False}) for _ in range(6)]
    assert {run.deadline for run in runs} == {300}
    assert [run.frame.is_linear for run in runs] == [True, False, True] * 2


def concluded(scheduler, role="restart", distance=0.0, **outcome):
    """A descent ends this far from the best point."""
    frame = scheduler.run.frame
    start = frame.to_unit(np.full((1, 2), 0.5))[0] - [distance, 0]
    descent = SQP(start, np.ones(2, bool), scheduler.evidence)
    vars(descent).update({"done": True} | outcome)
    following(scheduler, run=Stage(role, descent, frame))
    return scheduler


def test_fruitless_descents_are_counted_until_one_works():
    scheduler = standing("descent", 10_000)
    counts = [
        concluded(scheduler, worked=w).fruitless_descents for w in (False, False, True, False)
    ]
    assert counts == [1, 2, 0, 1]


@pytest.mark.parametrize(
    ("distance", "gap_left", "done", "deep"),
    [
        (0.0011, 0.0049, True, 1),
        (0.0011, 0.005, True, 0),
        (0.0009, 0, True, 0),
        (0, -0.1, True, 1),
        (0.1, 0, False, 0),
    ],
)
def test_a_deep_basin_nearly_closes_the_gap_elsewhere_or_beats_it(distance, gap_left, done, deep):
    scheduler = standing("descent", 10_000)
    assert (
        concluded(scheduler, "restart", distance, gap_left=gap_left, done=done).deep_descents
        == deep
    )


@pytest.mark.parametrize(("gain", "role"), [(100, "restart"), (100.5, "polish")])
def test_a_gain_of_more_than_a_hundred_times_the_noise_is_polished(gain, role):
    scheduler = standing("descent", 10_000)
    scheduler.evidence.noise_model.relative[0], scheduler.evidence.noise_model.absolute[0] = (
        0,
        0.125,
    )
    assert following(scheduler, polished={True}, rank=Rank(0, 1 + gain / 8)).role == role


@pytest.mark.parametrize(("gain", "prefers_linear"), [(0.0008, False), (0.0012, True)])
def test_a_frame_is_preferred_once_it_has_gained_a_thousandth(gain, prefers_linear):
    scheduler = standing("descent", 10_000, low=0)
    scheduler.rank, scheduler.prefers_linear = Rank(0, 1 + gain), False
    assert concluded(scheduler).prefers_linear == prefers_linear


def test_a_polish_that_is_cut_short_goes_on_once_in_the_other_frame():
    scheduler = standing("descent", 10_000, low=0)
    runs = [following(scheduler) for _ in range(3)]
    assert [run.role for run in runs] == ["polish", "polish", "restart"]
    assert [run.frame.is_linear for run in runs[:2]] == [True, False]


@pytest.mark.parametrize(
    ("left", "allowance", "size"), [(20, 50, 8), (4000, 3400, 17), (10_000, 8500, 26)]
)
def test_differential_evolution_is_sized_for_two_hundred_generations(left, allowance, size):
    strategy = following(standing("differential", left)).strategy
    assert (strategy.allowance, strategy.first_size) == (allowance, size)


@pytest.mark.parametrize(
    ("left", "role", "size", "sigma"),
    [(513, "narrow", 6, 0.15), (514, "wide", 7, 0.2), (10**6, "wide", 30, 0.2)],
)
def test_the_first_run_of_cma_es_is_as_wide_as_can_converge(left, role, size, sigma):
    run = following(standing("covariance", left))
    assert (run.role, run.strategy.gaussian.size, run.strategy.gaussian.sigma) == (
        role,
        size,
        sigma,
    )


def test_wide_runs_start_in_the_middle_three_fifths():
    mean = following(standing("covariance", 10**7, dim=500)).strategy.gaussian.mean
    assert (mean.min(), mean.max()) == pytest.approx((0.2, 0.8), abs=0.01)


@pytest.mark.parametrize(("spent", "role"), [(200, "wide"), (201, "narrow")])
def test_wide_runs_get_twice_the_evaluations_of_narrow_ones(spent, role):
    scheduler = standing("covariance", 10**6)
    scheduler.spent.update(wide=spent, narrow=100)
    assert following(scheduler).role == role


def test_later_narrow_runs_have_steps_down_to_a_thirtieth_of_the_first():
    scheduler = standing("covariance", 100)
    steps = [following(scheduler).strategy.gaussian.sigma for _ in range(60)]
    assert 0.0045 <= min(steps) < 0.007 < 0.1 < max(steps[1:]) < 0.15


@pytest.mark.parametrize(
    ("dim", "spent", "size", "is_guided"),
    [(6, 1499, 13, True), (6, 1500, 13, False), (6, 1500, 14, True), (20, 9, 9, True),
     (21, 9, 9, False)],
)  # fmt: skip
def test_the_guide_is_for_twenty_variables_early_on_or_in_a_large_population(
    dim, spent, size, is_guided
):
    strategy = following(standing("covariance", 100, spent, dim, size=size)).strategy
    assert (strategy.guide is not None) == is_guided


@pytest.mark.parametrize(("dim", "size"), [(1000, 200), (10_000, 40)])
def test_a_population_in_many_variables_is_kept_small(dim, size):
    run = following(standing("differential", 10**7, dim=dim))
    assert run.strategy.first_size == size


@pytest.mark.parametrize(("workers", "has_company"), [(2, False), (3, True)])
def test_three_workers_are_enough_for_a_population_beside(workers, has_company):
    scheduler = standing("descent covariance", 10_000, workers=workers)
    assert following(scheduler).role == "polish"
    assert (scheduler.beside is not None) == has_company


def test_a_budget_of_up_to_a_thousand_does_not_change_the_first_points_with_integers():
    courses = []
    for budget in (None, 500, 1000):
        optimizer = Prism([(0, 99), (0, 1)], integrality=[1, 0], budget=budget, seed=1)
        for _ in range(15):
            batch = optimizer.ask()
            optimizer.tell(batch, np.square(batch.x - 0.3).sum(axis=1))
        courses.append(batch.x.tolist())
    assert courses[0] == courses[1] == courses[2]
