"""ConstrainedOIO and POIO. Spares sample the trials of a population that stands still."""

import math

import numpy as np
import pytest
from populations import (
    answer,
    assert_distributed_as_images,
    mates_of,
    members,
    owners,
    shares,
    spares,
    staged,
)

from meta_adapters import POIO, Batch, ConstrainedOIO
from meta_adapters.algorithms.constrained_oio import change_count, draw_change_probability

WHOLE_IMAGE = {"change_probability": -1000}
ONE_IMAGE = {"mates": 1, **WHOLE_IMAGE}


@pytest.mark.parametrize(
    ("dim", "budget", "size", "trials"),
    [
        *((dim, 225_000, 150, n) for dim, n in enumerate([20, 13, 10, 7, 6, 4, 3, 2, 2], 1)),
        (4, 10**6, 150, 7), (4, 82_000, 53, 7), (7, 30_000, 19, 3), (7, 15_000, 19, 3),
        (8, 24_000, 24, 2), (20, 24_000, 40, 2), (20, 5500, 22, 2), (2, 2000, 12, 4),
        (2, 1919, 12, 3), (2, 1920, 12, 4), (2, 640, 9, 1), (2, 200, 6, 1), (2, 50, 6, 1),
    ],
)  # fmt: skip
def test_default_sizes(dim, budget, size, trials):
    optimizer = ConstrainedOIO([(0, 1)] * dim, budget=budget, seed=1)
    assert (len(answer(optimizer)), len(optimizer.ask())) == (size, size * trials)


@pytest.mark.parametrize(
    ("dim", "span"),
    [
        (10, (-2, -1)),
        (11, (-1.35, -0.45)),
        (19, (-0.15, -0.05)),
        (20, (0.1, 0.2)),
        (50, (0.1, 0.2)),
    ],
)
def test_change_probability(dim, span):
    rng = np.random.default_rng(0)
    draws = [draw_change_probability(dim, rng) for _ in range(1000)]
    assert (min(draws), max(draws)) == pytest.approx(span, abs=0.005)


@pytest.mark.parametrize("p", [-2.0, -0.3, 0.15, 0.9])
def test_change_count_equals_the_printed_form(p):
    draws = np.linspace(0.003, 0.997, 50)
    printed = [math.ceil(math.log(1 - (1 - (1 - p) ** 8) * u) / math.log(1 - p)) for u in draws]
    assert change_count(p, 8, draws).tolist() == printed
    assert change_count(p, 8, np.array([0.0, 1.0])).tolist() == [1, 8]


@pytest.mark.parametrize(("p", "odds"), [(0.5, [4, 2, 1]), (0, [1, 1, 1]), (-1, [1, 2, 4])])
def test_the_number_of_changes_is_truncated_geometric(p, odds):
    x = np.outer([0, 1], np.ones(3))
    batch = spares(staged(ConstrainedOIO, x, [1, 2], change_probability=p), 3000)
    changes = (batch.x != x[owners(batch)]).sum(axis=1)
    assert shares(changes, 4) == pytest.approx(np.divide([0, *odds], sum(odds)), abs=0.03)


@pytest.mark.parametrize(
    ("f", "g", "weights"),
    [
        ([5, 1, 4, 7, 9], [0] * 5, [0, 8, 5, 2, 0]),  # The largest f less one's own,
        ([5, 1, 4, 7, 9], [0, 9, 2, 0, 0], [0, 8, 5, 2, 0]),  # whatever the violation.
        ([-5, -9, -6, -3, np.nan], [0] * 5, [0, 6, 3, 0, 0]),  # A failure sets no scale.
        ([5, 1, 5, 7, 9], [0] * 5, [0, 8, 0, 2, 0]),  # Feasible mates must differ in f,
        ([5, 5, 5, 7, 9], [0, 5, 0, 0, 0], [0, 4, 0, 2, 0]),
        ([5, 1, 5, 7, 9], [2, 2, 3, 0, 0], [0, 0, 4, 2, 0]),  # and others in violation.
        ([5, 5, 5, 9, 9], [0] * 5, [0, 0, 0, 1, 1]),
    ],
)
def test_the_roulette_favours_low_values(f, g, weights):
    optimizer = staged(ConstrainedOIO, np.eye(5), f, g, trials=1000, **ONE_IMAGE)
    mates = mates_of(optimizer.ask(), 0)
    assert shares(mates, 5) == pytest.approx(np.divide(weights, sum(weights)), abs=0.045)


@pytest.mark.parametrize(
    ("f", "g", "gap", "infinity"),
    [
        ([3, 1], [-1, -1], 2, 3),
        ([-50, 70], [3, 1], 2, 3),
        ([-50, 70], [2, -1], 2, 2),
        ([-50, 70], [3e-5, 1e-5], 2e-5, 1e-4),
        ([70, -50, np.nan], [3, 1, 0], 2, 3),
        ([3, 1, 3], [-1, -1, 50], 2, 3),
    ],
)
def test_a_mirror_is_made_of_f_if_both_are_feasible_or_else_of_the_violation(f, g, gap, infinity):
    x = [0, 1, 1][: len(f)]
    optimizer = staged(ConstrainedOIO, x, f, g, aberration_correction=False, mates=1)
    batch = spares(optimizer, 15_000)
    assert_distributed_as_images(batch.x[owners(batch) == 0], 0, 1, gap, infinity)
    if len(f) == 2:
        assert_distributed_as_images(batch.x[owners(batch) == 1], 1, 0, -gap, infinity)


@pytest.mark.parametrize(("first_g", "then_g"), [(0, 0), (1e-6, 1e-6), (1e-6, 0), (0, 1e-6)])
def test_each_kind_of_mirror_keeps_its_own_doubled_infinity(first_g, then_g):
    """While p is drawn up to the first d, and r far beyond, an image lies at its object."""
    scale, x = np.array([1, 2]), np.array([[0], [1]])
    options = {"trials": 1, "selection_ratio": 1, "selection_decay": 0}
    optimizer = staged(ConstrainedOIO, x, 1e-6 * scale, first_g * scale, **options)
    batch = optimizer.ask()
    assert batch.x == pytest.approx(x, abs=1e-4)
    optimizer.tell(batch, 1e-7 * scale, then_g * scale, x=x)
    assert (np.abs(optimizer.ask().x - x).max() > 1e-2) == (first_g == then_g)


@pytest.mark.parametrize(("mates", "expected"), [(None, [0, 0, 0.5, 0.5]), (3, [0, 0, 0, 1])])
def test_a_trial_is_a_weighted_mean_of_two_or_three_images(mates, expected):
    values = [*np.linspace(0, 1, 199), 100]
    x = spares(staged(ConstrainedOIO, np.eye(200), values, mates=mates, **WHOLE_IMAGE), 1000).x
    assert x.sum(axis=1) == pytest.approx(1)
    assert shares(np.count_nonzero(x, axis=1) - 1, 4) == pytest.approx(expected, abs=0.04)


def test_the_mirror_does_not_depend_on_the_draw_of_its_mate():
    x, options = [[0, 0], [1, 0], [0, 1]], {"aberration_correction": False, **ONE_IMAGE}
    batch = spares(staged(ConstrainedOIO, x, [3, 1, 1], **options), 30_000)
    for moves in batch.x[owners(batch) == 0].T:
        assert_distributed_as_images(moves[moves != 0], 0, 1, 2, 3)


def test_many_variables_do_not_overflow_the_change_count():
    assert change_count(-1, 2000, np.array([0.2, 0.4, 0.9])).tolist() == [1998, 1999, 2000]


def test_every_generation_draws_anew_and_stays_off_the_bounds():
    optimizer = staged(ConstrainedOIO, [0.9, 1], [2, 1], reach=1, trials=1000)
    x = np.concatenate([answer(optimizer).x for _ in range(5)])
    assert len(np.unique(x)) == len(x)


@pytest.mark.parametrize(
    ("ratio", "parent", "trials", "winner"),
    [
        (0, (5, 0), [(6, 0), (3, 0), (4, 0)], 1),  # Results are (f, violation). Deb's rule:
        (0, (5, 0), [(1, 1), (5, 0), (6, 0)], None),
        (0, (5, 2), [(1, 3), (0, 4), (9, 1)], 2),
        (1, (5, 0), [(4, 1), (2, 9), (3, 2)], 1),  # With S = 1, infeasible trials compete on f,
        (1, (5, 0), [(4, 3), (4, 2), (4, 1)], 0),
        (1, (5, 0), [(1, 0.5), (4, 0), (2, 0.5)], 1),  # but not with a feasible one,
        (1, (5, 0), [(3, 0), (3, 0), (2, 1)], 0),
        (1, (5, 0), [(4, 0), (3, 0), (2, 0)], 2),
        (1, (5, 9), [(5, 0), (6, 0), (7, 0)], None),  # and the winner meets the member on f.
    ],
)
@pytest.mark.parametrize("lost", [0, 1])
def test_the_tournament_and_the_challenge(ratio, parent, trials, winner, lost):
    options = {"trials": 3, "selection_ratio": ratio, "selection_decay": 0}
    optimizer = staged(ConstrainedOIO, [0, 1], [-9, parent[0]], [0, parent[1]], **options)
    batch = optimizer.ask()
    f, g = np.transpose([(9, 0)] * 3 + trials)
    optimizer.tell(batch[lost:], f[lost:], g[lost:])
    if lost:
        optimizer.tell([[7]], [99], [99])
    assert members(optimizer).ravel().tolist() == [
        0,
        1 if winner is None else batch.x[3 + winner, 0],
    ]


def test_members_with_unequal_numbers_of_results_each_get_their_own_best():
    optimizer = staged(ConstrainedOIO, [0, 1], [10, 20], trials=2, selection_ratio=0)
    batch = spares(optimizer, 20)
    first, second = (batch[owners(batch) == member] for member in (0, 1))
    optimizer.tell(Batch.join([second[0], first[0], second[1:3]]), [3, 9, 2, 4])
    assert members(optimizer).ravel().tolist() == [first.x[0, 0], second.x[1, 0]]


def test_a_round_of_strangers_alone_is_adopted():
    optimizer = staged(ConstrainedOIO, [0, 1], [10, 20], trials=1)
    optimizer.tell([[7], [8]], [15, 30])
    assert members(optimizer).ravel().tolist() == [0, 7]


def test_each_match_and_the_challenge_toss_their_own_coin():
    """Both trials beat the member on f alone, and the second beats the first on f alone."""
    optimizer = staged(ConstrainedOIO, range(2000), range(2000), [0] * 2000, trials=2)
    batch = optimizer.ask()
    optimizer.tell(batch, np.tile([-1, -2], 2000), np.tile([1, 2], 2000))
    kept = (members(optimizer) == batch.x.reshape(-1, 2)).mean(axis=0)
    assert kept == pytest.approx([0.55 * 0.45, 0.55 * 0.55], abs=0.03)


def selection_ratios(generations, size, **options):
    """Trials with a lower f and a higher violation get in exactly when compared on f alone."""
    optimizer, ratios = ConstrainedOIO([(0, 1)], pop_size=size, mates=1, **options), []
    for number in range(1 + generations):
        before, batch = members(optimizer), optimizer.ask()
        level = number + np.linspace(0, 0.5, len(batch))
        optimizer.tell(batch, -level, g=level + 1)
        if number:
            ratios.append((members(optimizer) != before).mean())
    return ratios


def test_the_selection_ratio_falls_by_generation_and_not_by_evaluation():
    ratios = selection_ratios(6, 1000, budget=40_000, seed=1, trials=2, selection_decay=10)
    assert ratios == pytest.approx([0.55, 0.4125, 0.275, 0.1375, 0, 0], abs=0.035)


def test_the_decay_is_drawn_between_10_and_20():
    options = {"budget": 6000, "trials": 1, "selection_ratio": 1}
    decays = [20 * (1 - selection_ratios(2, 300, seed=s, **options)[1]) for s in range(30)]
    assert (min(decays), max(decays)) == pytest.approx((10, 20), abs=1)


@pytest.mark.parametrize(
    ("algorithm", "height", "violation", "spent", "share"),
    [
        (POIO, 100, 0, 0, 1),
        (POIO, 1.5, 0, 0, 1),
        (POIO, 100, 0, 750, 0.25),
        (POIO, 100, 1, 0, 0),
        (POIO, 0.5, 0, 0, 0),
        (ConstrainedOIO, 100, 0, 0, 0),
    ],
)
def test_poio_perturbs_by_log_height_once_feasible(algorithm, height, violation, spent, share):
    """The members differ on the first axis, so nothing else moves the others."""
    x, rank = np.zeros((2 + spent, 3)), 1 + np.arange(2 + spent)
    x[1, 0] = height
    optimizer = staged(algorithm, x, rank, violation * rank, budget=1000, pop_size=2, **WHOLE_IMAGE)
    shift = spares(optimizer, 2000).x[:, 1:]
    assert np.mean(shift[:, 0] == shift[:, 1]) > 0.99
    assert np.mean(shift != 0) == pytest.approx(share, abs=0.03)
    reach = 0.75 * math.log(height) * (share > 0)
    assert (shift.min(), shift.max()) == pytest.approx((-reach, reach), rel=0.02)


def test_poio_leaves_the_image_in_a_near_mirror_alone():
    x = [[0, 0], [0.5, 0], [100, 0]]
    batch = staged(POIO, x, [1, 2, 3], trials=20, **ONE_IMAGE).ask()
    assert (batch.x[:, 1] != 0).tolist() == (owners(batch) == 2).tolist()
