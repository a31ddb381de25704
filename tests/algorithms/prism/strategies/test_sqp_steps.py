"""The descent's single decisions, shown values that are made for them."""

import numpy as np
import pytest
from prism_helpers import evaluated, evidence_of, generator, told_of

from meta_adapters.algorithms.prism.strategies.sqp import SQP
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.ranking import Rank

HERE, SLOPE = np.array([0.45, 0.55]), np.array([0.02, -0.01])


def dish(x):
    """Its Newton step from HERE is −SLOPE."""
    return 1 + (x - HERE) @ SLOPE + np.square(x - HERE).sum(axis=1) / 2


class Walk:
    """A descent that has its first gradient at HERE."""

    def __init__(self, *functions, **known):
        evidence = evidence_of(dim=2, constraints=len(functions[1:]), **known)
        self.descent = SQP(HERE, evidence)
        while self.descent.stage != "line":
            self.tell(*functions or [dish])

    def plan(self):
        return self.descent.plan(generator()).clip(0, 1)

    def tell(self, *functions):
        self.descent.learn(told_of(evaluated(self.plan(), *functions)), generator())

    def shares(self):
        """How far along the Newton step the next points lie."""
        return (HERE - self.plan()) @ SLOPE / (SLOPE @ SLOPE)

    def keep(self, *kept):
        """Answer each step with this share of the gain that the slope promises for it."""
        self.tell(1 - np.array(kept) * self.shares() * (SLOPE @ SLOPE))

    @property
    def reached(self):
        return (HERE - self.descent.x) @ SLOPE / (SLOPE @ SLOPE)


def near(value):
    return pytest.approx(value, rel=1e-3, abs=1e-9)


def test_a_step_near_the_vertex_is_taken_and_one_sided_differences_follow():
    walk = Walk()
    assert walk.plan()[0] == near(HERE - SLOPE)
    walk.keep(0.5)
    assert (walk.reached, len(walk.plan())) == (near(1), 2)
    assert 0 < np.abs(walk.plan() - walk.descent.x).max() < 1e-5


@pytest.mark.parametrize(
    ("kept", "share"),
    [
        (0.8, 2.5),
        (0.1, 1 / 1.8),
        (1.5, 20),
        (0, 0.5),
        (-1, 0.25),
        (-99, 0.1),
        (np.nan, 0.2),
    ],
)
def test_the_next_try_is_at_the_vertex_of_the_parabola_within_limits(kept, share):
    walk = Walk()
    walk.keep(kept)
    assert (walk.reached, walk.shares()) == (0, near(share))


@pytest.mark.parametrize(("kept", "reached"), [(0.5, 2.5), (0.3, 1), (np.nan, 1)])
def test_a_stretched_step_is_kept_only_if_it_gains_more(kept, reached):
    walk = Walk()
    walk.keep(0.8)
    walk.keep(kept)
    assert walk.reached == near(reached)


def test_a_shortened_step_is_taken_for_any_real_gain():
    walk = Walk()
    walk.keep(-1)
    walk.keep(0.01)
    assert walk.reached == near(0.25)


@pytest.mark.parametrize("known", [{"workers": 3}, {"noise": (0, 1e-5)}], ids=["workers", "noise"])
def test_no_step_is_stretched_while_workers_wait_or_on_a_gain_within_the_noise(known):
    walk = Walk(**known)
    x = walk.plan()
    walk.tell(np.full(len(x), 1 - 5e-5))
    assert np.array_equal(walk.descent.x, x[0])


@pytest.mark.parametrize(("loss", "is_taken"), [(1, True), (5, False)])
def test_under_noise_a_step_may_lose_as_much_as_the_noise_explains(loss, is_taken):
    walk = Walk(noise=(0, 1e-6))
    walk.tell([1 + loss * 1e-6])
    assert (walk.reached > 0) == is_taken


def fail_along_the_line(walk):
    tries = 0
    while walk.descent.stage == "line" and not walk.descent.done:
        walk.tell([9.0])
        tries += 1
    return tries


def test_a_first_line_that_fails_ends_the_descent():
    walk = Walk()
    assert fail_along_the_line(walk) == 11
    assert (walk.descent.done, walk.descent.worked) == (True, False)


def test_a_later_line_that_fails_is_tried_again_with_central_differences():
    def steeper(x):
        return dish(x) + (x - HERE + SLOPE) @ SLOPE

    walk = Walk()
    walk.tell(dish)
    one_sided = walk.plan() - walk.descent.x
    walk.tell(steeper)
    fail_along_the_line(walk)
    central = walk.plan() - walk.descent.x
    assert central[:2] == pytest.approx(-central[2:])
    assert 2 < np.linalg.norm(central[:2]) / np.linalg.norm(one_sided) < 100
    walk.tell(steeper)
    fail_along_the_line(walk)
    assert walk.descent.done


def test_under_noise_a_line_ends_once_it_promises_less_and_longer_differences_follow():
    walk, lengths = Walk(noise=(1e-8, 0)), []
    while fail_along_the_line(walk) < 10 and not walk.descent.done:
        lengths.append(np.abs(walk.plan() - HERE).max())
        walk.tell(dish)
        assert len(lengths) < 5
    assert walk.descent.done
    assert lengths[1] == near(10 * lengths[0])


def parallel_round(best):
    """Six workers: several step lengths, of which only the one in row `best` gains."""
    walk = Walk(workers=6)
    x = walk.plan()
    is_step = np.arange(len(x)) < 3
    f = np.where(is_step, 2.0, dish(x) + (x - x[0]) @ SLOPE)
    if best is not None:
        f[best] = dish(x)[0]
    walk.tell(f)
    return walk, x


def test_with_workers_the_differences_at_the_full_step_come_with_it():
    walk, x = parallel_round(0)
    assert sorted(Walk(workers=6).shares()[:3].round(3))[1] == 1
    assert x[3:] == pytest.approx(np.tile(x[0], (len(x) - 3, 1)), abs=1e-4)
    assert (walk.reached, walk.descent.stage) == (near(1), "line")
    assert walk.descent.jacobian[0] == near(SLOPE)


def test_a_shorter_or_longer_step_that_wins_needs_its_own_differences():
    for row in (1, 2):
        walk, x = parallel_round(row)
        assert (walk.descent.x.tolist(), walk.descent.stage) == (x[row].tolist(), "gradient")


def test_when_every_length_fails_the_next_is_below_the_shortest():
    walk, _ = parallel_round(None)
    assert 0 < walk.shares()[0] <= 0.5 * Walk(workers=6).shares()[:3].min()


def test_the_full_step_is_preferred_to_one_that_gains_a_little_more():
    walk = Walk(workers=6)
    x = walk.plan()
    walk.tell(np.concatenate([[1 - 1e-4, 1 - 1.2e-4, np.nan], dish(x[3:])]))
    assert walk.reached == near(1)


def test_a_step_that_a_curved_constraint_spoils_is_bent_back_and_not_shortened():
    def f(x):
        return -x[:, 0] - 5 * x[:, 1]

    def g(x):
        return x[:, 1] - HERE[1] + 20 * np.square(x[:, 0] - HERE[0])

    walk = Walk(f, g)
    first = walk.plan()
    assert first[0, 1] == near(HERE[1])
    walk.tell(f, g)
    second = walk.plan()
    assert second[0, 0] == near(first[0, 0])
    assert abs(g(second)) < 1e-3 * g(first)


def test_a_step_that_fails_beyond_a_constraint_is_bent_to_a_little_inside_it():
    def g(x):
        return x[:, 1] - HERE[1] + 20 * np.square(x[:, 0] - HERE[0])

    walk = Walk(lambda x: -x[:, 0] - 5 * x[:, 1], g)
    beyond = g(walk.plan())
    walk.tell([np.nan], g)
    assert 0.01 < -g(walk.plan()) / beyond < 0.9


@pytest.mark.parametrize(
    ("workers", "shares"),
    [(3, [1]), (4, [1, 0.3]), (6, [1, 0.3, 2.5]), (99, [1, 0.3, 2.5, 0.1, 0.6, 0.02, 6, 0.003])],
)
def test_half_of_the_workers_try_step_lengths_and_two_more_take_differences(workers, shares):
    tried = Walk(workers=workers).shares()
    assert tried[: len(shares)] == near(shares)
    assert tried[len(shares) :] == pytest.approx([1] * 4, abs=1e-3)


@pytest.mark.parametrize(("noise", "length"), [(None, 1e-5), ((1e-4, 0), 0.003), ((0.1, 0), 0.02)])
def test_the_first_differences_follow_the_root_of_the_noise_within_limits(noise, length):
    descent = SQP(HERE, evidence_of(dim=2, noise=noise))
    descent.learn(told_of(evaluated(descent.plan(generator()), dish)), generator())
    assert np.abs(descent.plan(generator()) - HERE).max(axis=1) == near([length] * 4)


def test_later_differences_are_long_enough_to_rise_by_four_times_the_noise():
    walk = Walk(noise=(0, 1e-12))
    walk.descent.curvature.curvatures[:] = 1
    walk.keep(0.5)
    # The last gain, 2.5e-4, adds its hundred-millionth.
    rises = np.square(walk.plan() - walk.descent.x).sum(axis=1)
    assert rises == pytest.approx([6.5e-12] * 2, rel=0.01, abs=0)


def steps_until_the_end(gain, dim=2, rival=None, **known):
    """How many steps, each with this gain at a value of 1, it takes; None if it goes on."""
    descent = SQP(np.full(dim, 0.5), evidence_of(dim=dim, **known), rival)
    descent.learn(told_of(evaluated(descent.plan(generator()), [2.0])), generator())
    for count in range(1, 30):
        descent._accept(evaluated(descent.x, [1.0]), gain)
        if descent.done:
            return count
    return None


@pytest.mark.parametrize(("dim", "window"), [(1, 5), (2, 6), (11, 10)])
def test_it_ends_after_a_window_of_steps_that_gains_a_hundred_round_offs(dim, window):
    assert steps_until_the_end(99.5e-15 / window, dim) == window
    assert steps_until_the_end(100.5e-15 / window, dim) is None


@pytest.mark.parametrize(("gain", "steps"), [(0.9, 2), (1.6, 6), (1.7, None)])
def test_under_noise_it_ends_on_gains_within_the_noise_or_a_window_below_ten_times_it(gain, steps):
    assert steps_until_the_end(gain * 1e-6, noise=(0, 1e-6)) == steps


@pytest.mark.parametrize(("gain", "steps"), [(0.0008, 6), (0.0009, None)])
def test_it_ends_when_a_window_closes_less_than_a_hundredth_of_the_gap_to_a_rival(gain, steps):
    assert steps_until_the_end(gain, rival=Rank(0, 0.5)) == steps


def test_a_step_too_short_to_move_the_point_is_not_tried():
    descent = SQP(np.array([5e-16, 0]), evidence_of(dim=2))
    for _ in range(2):
        x = descent.plan(generator()).clip(0, 1)
        descent.learn(told_of(evaluated(x, x.sum(axis=1))), generator())
    assert descent.done


def test_an_infeasible_end_is_followed_by_four_steps_a_fifth_beyond_the_constraint():
    walk = Walk(dish, lambda x: x[:, 0] - 0.44, feasibility=Feasibility(eq_tol=0))
    while walk.descent.stage == "line":
        walk.tell([9.0], [[0.01]])
    moves = []
    while not walk.descent.done:
        moves.append(walk.plan()[0, 0] - walk.descent.x[0])
        walk.tell([1.0], [[0.01]])
    assert moves == near([-0.012] * 4)


@pytest.mark.parametrize(("noise", "margin"), [(None, 1e-14), ((0, 1e-6), 2e-6)])
def test_a_step_aims_inside_a_constraint_by_round_off_or_twice_its_noise(noise, margin):
    walk = Walk(lambda x: -x[:, 0], lambda x: 2 * (x[:, 0] - HERE[0]) - 2e-5, noise=noise)
    inside = HERE[0] + 1e-5 - walk.plan()[0, 0]
    assert inside == pytest.approx(margin / 2 if noise else margin, rel=0.05, abs=0)


@pytest.mark.parametrize(("violation", "is_taken"), [(0.0066, True), (0.0068, False)])
def test_a_violation_costs_one_and_a_half_times_its_multiplier(violation, is_taken):
    walk = Walk(lambda x: -x[:, 0], lambda x: x[:, 0] - 0.46)
    price = walk.descent.multipliers[0]
    walk.tell([-0.45 - 0.01 * price], [[violation]])
    assert (walk.descent.x[0] > 0.45) == is_taken
