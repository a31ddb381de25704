"""The driver and its rounds, around a scripted search."""

import numpy as np
import pytest
from scripted import SPARE_MEMBER, driver_with, tell, tell_bare

from meta_adapters.core.batch import NONE, Batch
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.options import Options, workers_hint
from meta_adapters.core.points import Points

NAN = np.nan
WITH_FIXED = [(0, 1000), (7, 7), (0, 1000)]


def values(told):
    return told.points.f.tolist()


def test_a_round_is_handed_out_in_order_and_then_come_spares():
    driver = driver_with()
    first, second = driver.ask(2), driver.ask(3)
    assert first.tickets.tolist() == [[0, 0, 50], [0, 1, 51]]
    assert second.tickets.tolist() == [[0, 2, 52]] + [[0, NONE, SPARE_MEMBER]] * 2
    assert second.x[0] == 2
    assert ((second.x[1:] >= 900) & (second.x[1:] <= 1000)).all()
    assert driver.ask(50).x.max() == 1000


def test_what_is_handed_out_is_a_copy():
    driver = driver_with()
    batch = driver.ask()
    batch.x[:], batch.tickets[:] = 5, 5
    assert driver.open_batch().x.ravel().tolist() == [0, 1, 2]
    assert driver.open_batch().tickets[:, 1].tolist() == [0, 1, 2]


def test_plans_are_repaired():
    assert driver_with(bounds=[(0.5, 1.5)]).ask().x.ravel().tolist() == [0.5, 1, 1.5]


@pytest.mark.parametrize(
    ("multiple", "taken", "size"),
    [(1, 0, 5), (1, 2, 3), (1, 5, 5), (4, 0, 8), (4, 2, 4), (5, 0, 5)],
)
def test_the_natural_batch_is_the_rest_of_the_round_filled_to_a_multiple(multiple, taken, size):
    driver = driver_with(5, multiple=multiple)
    driver.ask(taken)
    assert driver.natural_size == len(driver.ask()) == size


def test_the_budget_counts_points_asked_for_or_told_and_cuts_the_natural_batch():
    driver = driver_with(budget=7, multiple=4)
    batch = driver.ask()
    assert (driver.remaining, driver.nfev) == (3, 0)
    tell(driver, batch)
    assert (driver.remaining, driver.nfev) == (3, 4)
    tell_bare(driver, [500], [1])
    assert (len(driver.ask()), len(driver.ask()), len(driver.ask(2))) == (2, 0, 2)
    assert driver.remaining == 0
    assert driver_with().remaining is None


@pytest.mark.parametrize("order", [[[0, 1, 2]], [[2, 0, 1]], [[1], [2], [0]]])
def test_a_round_is_learnt_once_complete_and_by_slot(order):
    driver = driver_with()
    batch = driver.ask()
    for turn, rows in enumerate(order):
        assert (driver.round_number, driver.round_is_open) == (0, turn > 0)
        assert driver.results_needed == 3 - turn
        tell(driver, batch[rows])
    (told,) = driver.search.lessons
    assert (values(told), told.slot.tolist(), told.member.tolist()) == ([0, 1, 2],) * 2 + (
        [50, 51, 52],
    )
    assert (told.whole, len(told.extras)) == (True, 0)
    assert (driver.round_number, driver.round_is_open) == (1, False)
    assert (driver.ask(1).x, driver.round_number) == (10, 1)


def test_extras_follow_the_planned_results_with_their_members_and_ages():
    driver = driver_with(4)
    old = driver.ask()
    for _ in range(2):
        tell(driver, driver.ask(4))
    batch = driver.ask(5)
    tell(driver, Batch.join([old[1], batch[4]]), [1, 2])
    tell_bare(driver, [500], [3])
    tell(driver, batch[3], [4])
    told = driver.search.lessons[-1]
    assert (told.planned.f.tolist(), told.extras.f.tolist()) == ([4], [1, 2, 3])
    assert (told.slot.tolist(), told.whole) == ([3], False)
    assert told.member.tolist() == [53, 51, SPARE_MEMBER, NONE]
    assert told.age.tolist() == [0, 2, 0, NONE]


def test_a_round_with_all_its_results_and_a_spare_is_not_whole():
    driver = driver_with()
    tell(driver, driver.ask(4))
    assert (driver.search.lessons[0].whole, len(driver.search.lessons[0].extras)) == (False, 1)


def test_a_result_told_twice_or_with_no_such_slot_is_an_extra():
    driver = driver_with(4)
    batch = driver.ask()
    batch.tickets[1, 1] = 4
    tell(driver, batch[0], [5])
    tell(driver, batch[[0, 1, 2]], [6, 7, 8])
    (told,) = driver.search.lessons
    assert (told.slot.tolist(), values(told)) == ([0, 2], [5, 8, 6, 7])


def test_a_whole_batch_after_other_results_does_not_lose_them():
    driver = driver_with()
    tell_bare(driver, [500], [9])
    tell(driver, driver.ask())
    assert values(driver.search.lessons[0]) == [0, 1, 2, 9]


def test_bare_points_answer_their_slots_which_are_then_not_handed_out():
    driver = driver_with(4)
    tell_bare(driver, [1], [0])
    assert driver.natural_size == 3
    assert driver.open_batch().x.ravel().tolist() == [0, 2, 3]
    assert driver.ask(2).x.ravel().tolist() == [0, 2]
    assert driver.ask().x.ravel().tolist() == [3]


def test_equal_bare_points_answer_one_slot_each():
    driver = driver_with(bounds=[(5, 9)], strict=True)
    tell_bare(driver, [5], [1])
    tell_bare(driver, [5, 5, 5], [2, 3, 4])
    (told,) = driver.search.lessons
    assert (values(told), told.slot.tolist()) == ([1, 2, 3, 4], [0, 1, 2])


def extras_until_the_round_ends(driver):
    number, count = driver.round_number, 0
    while driver.round_number == number:
        step = max(1, driver.results_needed - 1)
        tell(driver, driver.spare_batch(step))
        count += step
    return count


@pytest.mark.parametrize(("size", "patience", "extras"), [(3, 0, 16), (3, 70, 70), (90, 70, 90)])
def test_a_strict_round_waits_for_its_points_but_not_for_ever(size, patience, extras):
    driver = driver_with(size, strict=True, patience=patience)
    assert extras_until_the_round_ends(driver) == extras
    assert not len(driver.search.lessons[0].slot)
    tell(driver, driver.ask(size + 2)[::-1])
    assert len(driver.search.lessons[1].slot) == size


@pytest.mark.parametrize(("row", "patience"), [(0, 32), (3, 16)], ids=["planned", "spare"])
def test_patience_doubles_once_when_a_point_given_up_was_merely_late(row, patience):
    driver = driver_with(strict=True)
    batch = driver.ask(4)
    extras_until_the_round_ends(driver)
    tell(driver, batch[row])
    tell(driver, batch[row])
    assert 2 + extras_until_the_round_ends(driver) == patience


def test_patience_stays_when_points_are_really_lost_or_the_round_was_complete():
    driver = driver_with(strict=True)
    extras_until_the_round_ends(driver)
    complete = driver.ask()
    for point in complete:
        tell(driver, point)
    tell(driver, complete[0])
    assert 1 + extras_until_the_round_ends(driver) == 16


def test_patience_has_a_limit():
    driver = driver_with(512, strict=True)
    for _ in range(10):
        late = driver.ask(1)
        tell(driver, driver.spare_batch(4096))
        tell(driver, late)
    tell(driver, driver.spare_batch(4094))
    assert driver.results_needed == 1


def test_after_a_restart_outstanding_results_count_for_the_best_alone():
    driver = driver_with()
    stale = driver.ask(6)
    tell(driver, stale[:3])
    driver.forget_outstanding()
    fresh = driver.ask()
    tell(driver, stale[3:5], [-5, -6])
    assert (driver.best.fun, driver.nfev, driver.round_is_open) == (-6, 5, False)
    tell(driver, Batch.join([stale[5], fresh[:2]]), [-7, 1, 2])
    tell_bare(driver, [500], [3])
    assert (values(driver.search.lessons[1]), driver.best.fun) == ([1, 2, 3], -7)


def test_the_search_never_sees_fixed_variables():
    driver = driver_with(2, WITH_FIXED, starts=[[1, 7, 2]])
    assert driver.search.starts.tolist() == [[1, 2]]
    assert not len(driver.take_starts())
    assert driver.open_batch().x.tolist() == [[0, 7, 0], [1, 7, 1]]
    batch = driver.ask(3)
    assert (batch.x[:, 1] == 7).all()
    tell(driver, batch[:2], [5, 4])
    assert driver.search.lessons[0].points.x.tolist() == [[0, 0], [1, 1]]
    assert driver.population.tolist() == [[0, 7, 0], [1, 7, 1]]
    assert (driver.best.x.tolist(), driver.leader().x.tolist()) == ([1, 7, 1], [[1, 1]])


def test_with_every_variable_fixed_the_search_still_has_a_space():
    assert driver_with(1, [(2, 2), (3, 3)]).ask().x.tolist() == [[2, 3]]


def test_a_point_outside_the_box_is_never_the_best_and_is_learnt_as_the_nearest():
    driver = driver_with(4, [(0, 9), (0, 9)])
    tell_bare(driver, [[-1, 5]], [1])
    assert (driver.best, driver.leader(), driver.has_feasible) == (None, None, False)
    tell_bare(driver, [[5, 10], [0, 9], [4, 4]], [2, 3, 4])
    assert (driver.best.x.tolist(), driver.has_feasible) == ([0, 9], True)
    assert driver.search.lessons[0].points.x.tolist() == [[0, 5], [5, 9], [0, 9], [4, 4]]


def test_the_best_is_feasible_first_and_a_failure_has_no_value():
    driver, seen = driver_with(9), []
    for f, g in [(NAN, 0), (1, 3), (9, 2), (7, 0), (0, 1), (7, -1)]:
        tell_bare(driver, [len(seen)], [f], [g])
        best = driver.best
        seen.append((best.x[0], best.fun, best.feasible, best.violation, best.nfev))
        assert driver.has_feasible == best.feasible
    np.testing.assert_equal(seen[:3], [(0, NAN, 0, np.inf, 1), (1, 1, 0, 3, 2), (2, 9, 0, 2, 3)])
    assert seen[3:] == [(3, 7, True, 0, nfev) for nfev in (4, 5, 6)]
    driver.best.x[:] = 99
    assert driver.best.x == 3


def test_a_recommendation_is_repaired_and_leaves_the_best_alone():
    driver = driver_with(2, WITH_FIXED)
    tell(driver, driver.ask())
    driver.search.recommend = lambda: Points(np.array([[0.0, 0.5, -3, 4]]), 2)
    best = driver.best
    assert (best.fun, best.recommended.fun, best.recommended.x.tolist()) == (0, 0.5, [0, 7, 4])
    assert driver.search.findings() == []


def test_rejected_points_rank_last_and_cost_no_evaluation():
    driver = driver_with(3, WITH_FIXED)
    batch = driver.ask()
    driver.reject(batch.x[:2], batch.tickets[:2])
    assert (driver.nfev, driver.n_rejected, driver.best) == (0, 2, None)
    tell(driver, batch[2], [5], [[1, 2]])
    points = driver.search.lessons[0].points
    assert (points.cv.tolist(), points.x[1].tolist()) == ([np.inf, np.inf, 3], [1, 1])


def test_a_new_rule_rescores_every_point_held_but_no_failure():
    driver = driver_with(2)
    tell(driver, driver.ask(), [1, NAN], [[3], [3]])
    tell(driver, driver.ask(1), [1], [[4]])
    driver.set_feasibility(Feasibility(ineq_tol=1, slack=2.5))
    assert driver.search.lessons[0].points.cv.tolist() == [0, np.inf]
    assert (driver.best.violation, driver.leader().cv, driver.has_feasible) == (2, 0, False)
    tell(driver, driver.ask(1), [1], [[2]])
    assert driver.search.lessons[1].points.cv.tolist() == [3, 0]
    assert driver.best.violation == 1


def test_the_first_success_fixes_the_numbers_of_constraints():
    driver = driver_with(5)
    tell_bare(driver, [500], [NAN])
    tell_bare(driver, [501], [NAN], [[1, 2, 3]])
    tell_bare(driver, [502], [1], [[1]], [[0, 0]])
    tell_bare(driver, [503], [NAN])
    with pytest.raises(
        ValueError, match="h has 1 constraints per point, but earlier results had 2"
    ):
        tell_bare(driver, [504], [1], [[1]], [[0]])
    tell_bare(driver, [504], [NAN], [[NAN]])
    points = driver.search.lessons[0].points
    assert (points.g.shape, points.h.shape, driver.nfev) == ((5, 1), (5, 2), 5)


def test_a_failures_constraint_values_are_kept_while_nothing_has_succeeded():
    driver = driver_with()
    tell_bare(driver, [500], [NAN], [[1, 2]])
    tell_bare(driver, [501], [NAN], [[NAN]])
    tell_bare(driver, [502], [NAN])
    np.testing.assert_equal(driver.search.lessons[0].points.g, [[1, 2], [NAN, NAN], [NAN, NAN]])


def test_spares_come_from_a_generator_of_their_own_or_the_one_given():
    driver = driver_with()
    before = driver.rng.bit_generator.state
    assert driver.spare_batch(9).x.tolist() != driver.spare_batch(9).x.tolist()
    first, second = (driver.spare_batch(9, np.random.default_rng(5)).x for _ in range(2))
    assert first.tolist() == second.tolist()
    assert driver.rng.bit_generator.state == before


def test_progress_has_the_counts_and_the_distinct_good_points():
    driver = driver_with(2, WITH_FIXED)
    assert driver.progress().good is None
    tell(driver, driver.ask(), [1, 9])
    tell(driver, driver.ask(), [5, 3])
    tell(driver, driver.ask(4)[0], [4])
    progress = driver.progress()
    assert (progress.nfev, progress.spent, progress.rounds, progress.generation) == (5, 8, 3, 2)
    assert progress.good.f.tolist() == [1, 3, 4, 5]
    assert progress.good.x[1].tolist() == [11, 7, 11]


def test_progress_keeps_a_bounded_number_of_points():
    driver = driver_with(209)
    tell(driver, driver.ask())
    assert driver.progress().good.f.tolist() == list(range(200))


def test_a_warm_start_learns_the_good_points_and_takes_old_tickets_for_strangers():
    old = driver_with(2, WITH_FIXED)
    tell(old, old.ask(), [1, 9])
    pending = old.ask()
    starts = [[n, 7, n] for n in range(6)]
    warm = driver_with(2, WITH_FIXED, budget=10, starts=starts, progress=old.progress())
    assert (warm.nfev, warm.remaining, warm.best.fun, warm.search.generation) == (2, 6, 1, 2)
    assert warm.search.starts.tolist() == [[4, 4], [5, 5]]
    tell(warm, pending)
    tell(warm, warm.ask()[::-1])
    good, strangers, own = warm.search.lessons
    assert good.points.x.tolist() == [[0, 0], [1, 1]]
    assert [*good.member, *strangers.member, *strangers.age] == [NONE] * 6
    assert own.whole


def test_the_first_round_after_a_warm_start_knows_its_tickets():
    old = driver_with(strict=True)
    old.ask()
    warm = driver_with(strict=True, progress=old.progress())
    tell(warm, warm.ask()[::-1])
    assert warm.search.lessons[0].whole


def test_a_batch_is_indexed_like_an_array():
    batch = driver_with(4).ask()
    for rows, slots in [(2, [2]), (slice(2), [0, 1]), ([3, 0], [3, 0]), ([], [])]:
        assert batch[rows].tickets[:, 1].tolist() == batch[rows].x[:, 0].tolist() == slots
    assert len(batch[batch.x[:, 0] > 0]) == 3
    assert [point.x.tolist() for point in batch] == [[[0]], [[1]], [[2]], [[3]]]


def test_only_an_algorithm_with_the_option_is_told_of_several_workers():
    class Parallel(Options):
        workers = None

    assert [workers_hint(Parallel, n) for n in (None, 1, 2)] == [{}, {}, {"workers": 2}]
    assert workers_hint(Options, 8) == {}
