"""OIO, ROIO and COIO. Spares sample the trials of a population that stands still."""

import numpy as np
import pytest
from helpers import sphere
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

from meta_adapters import COIO, OIO, ROIO, minimize

PLAIN = {"first_group": 0, "perturbation": False}


@pytest.mark.parametrize(
    ("values", "member", "weights"),
    [
        ([3, 0, 7, 1, 4, 9], 4, [0, 1, 0, 1 / 2, 0, 1 / 10]),  # The best joins the other group,
        ([3, 1, 7, 4, 0, 9], 0, [0, 1 / 2, 1 / 8, 0, 1, 0]),
        ([3, 1, 7, 1, 0, 9], 5, [0, 0, 0, 1 / 2, 1, 0]),  # counts once in its own,
        ([3, 1, 7, 1, 0, 4], 4, [0, 0, 0, 1 / 2, 0, 1 / 5]),  # and is not its own mate.
        ([3, -3, 7, -1, 4, 0], 4, [0, 4, 0, 2, 0, 1]),  # Eq. 11 for negative values.
        ([3, 0, 7, 1, 1, 2], 4, [0, 1, 0, 0, 0, 1 / 3]),  # A mate must differ in value,
        ([1, 1, 2, 5, 0, 9], 0, [0, 0, 1 / 3, 0, 1, 0]),
        ([3, 2, 7, 1, 1, 1], 4, [1, 1, 1, 1, 0, 1]),  # or else anyone will do.
    ],
)
def test_mates_come_by_fitness_from_the_group_and_the_best(values, member, weights):
    optimizer = staged(OIO, np.eye(6), values, perturbation=False)
    mates = mates_of(spares(optimizer, 36_000 if member < 3 else 9000), member)
    assert shares(mates, 6) == pytest.approx(np.divide(weights, sum(weights)), abs=0.04)


@pytest.mark.parametrize(("values", "infinity"), [([3, 1], 3), ([-5, -7], 5)])
def test_trials_are_distributed_as_the_two_mirrors_images(values, infinity):
    batch = spares(staged(OIO, [0, 1], values, aberration_correction=False, **PLAIN), 10_000)
    assert_distributed_as_images(batch.x[owners(batch) == 0], 0, 1, 2, infinity)
    assert_distributed_as_images(batch.x[owners(batch) == 1], 1, 0, -2, infinity)


@pytest.mark.parametrize("first_group", [0, 1])
def test_the_mirror_does_not_depend_on_the_draws_of_mate_and_coordinate(first_group):
    """The mates have one value, and each has a coordinate that only it moves."""
    options = PLAIN | {"first_group": first_group, "aberration_correction": False}
    optimizer = staged(OIO, [[0, 0, 0], [1, 1, 0], [1, 0, 1]], [3, 1, 1], **options)
    batch = spares(optimizer, 30_000 * (1 + 2 * first_group))
    for x in batch.x[owners(batch) == 0].T:
        assert_distributed_as_images(x[x != 0], 0, 1, 2, 3)


def test_a_failed_member_is_no_mate_and_sets_no_infinity():
    optimizer = staged(OIO, [0, 1, 5], [3, 1, np.nan], aberration_correction=False, **PLAIN)
    batch = spares(optimizer, 15_000)
    assert_distributed_as_images(batch.x[owners(batch) == 0], 0, 1, 2, 3)


def test_a_doubled_infinity_is_kept():
    """While p is drawn up to the first d, and r far beyond, an image lies at its object."""
    optimizer = staged(OIO, [0, 1], [1e-6, 2e-6], **PLAIN)
    assert answer(optimizer).x.ravel() == pytest.approx([0, 1], abs=1e-5)
    assert np.abs(answer(optimizer).x.ravel() - [0, 1]).min() > 1e-2


def test_the_largest_infinity_of_a_generation_is_kept():
    """The far member's image needs r ≥ 25e6. With a smaller d it would lie at its object."""
    optimizer = staged(OIO, [0, 1e-3, 1e3], [0, 1, 1e4], **PLAIN)
    batch = spares(optimizer, 15_000)
    outward = batch.x[owners(batch) == 2].ravel()
    assert np.median(np.abs(outward - 1e3)) > 100


@pytest.mark.parametrize(("algorithm", "first_group"), [(OIO, 6), (ROIO, 4), (COIO, 4)])
@pytest.mark.parametrize(
    ("options", "changed"), [({}, 4), ({"changes": 3}, 3), ({"changes": 9}, 4), ({"mates": 2}, 4)]
)
def test_groups_change_one_coordinate_or_many(algorithm, first_group, options, changed):
    x = np.random.default_rng(0).uniform(-1, 1, (12, 4))
    batch = spares(staged(algorithm, x, sphere(x), **options), 2000)
    moved, first = batch.x != x[owners(batch)], owners(batch) < first_group
    assert moved.sum(axis=1).tolist() == np.where(first, 1, changed).tolist()
    assert moved[first].mean(axis=0) == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize(
    ("options", "spent", "share"),
    [
        ({}, 0, 1),
        ({}, 750, 0.25),
        ({"changes": 5}, 0, 1),
        ({"changes": 4}, 0, 0),
        ({"first_group": 1}, 0, 0),
        ({"perturbation": False}, 0, 0),
    ],
)
def test_the_perturbation_is_one_number_within_half_the_height(options, spent, share):
    """The members are 4 apart on the first axis, so nothing else moves the others."""
    x = np.zeros((2 + spent, 5))
    x[1, 0] = 4
    options = {"first_group": 0, "budget": 1000, "pop_size": 2} | options
    shift = spares(staged(OIO, x, range(len(x)), **options), 2000).x[:, 1:]
    assert (shift == shift[:, :1]).all()
    assert np.mean(shift != 0) == pytest.approx(share, abs=0.03)
    assert (shift.min(), shift.max()) == pytest.approx((-2, 2) if share else (0, 0), abs=0.05)


def test_the_perturbations_clock_starts_anew_with_each_run():
    optimizer = staged(OIO, np.zeros((998, 2)), np.zeros(998), pop_size=2, budget=1004)
    answer(optimizer)
    optimizer.tell([[0, 0], [4, 0]], [1, 2])
    batch = spares(optimizer, 2000)
    assert np.mean(batch.x[owners(batch) == 1, 1] != 0) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("mates", [1, 2, 3])
def test_a_trial_is_a_weighted_mean_of_images(mates):
    batch = spares(staged(OIO, np.eye(40), 100 + np.arange(40), mates=mates, **PLAIN), 400)
    assert batch.x.sum(axis=1) == pytest.approx(1)
    assert np.median(np.count_nonzero(batch.x, axis=1)) == 1 + mates


def test_coordinates_outside_the_box_are_drawn_anew():
    x = spares(staged(OIO, [0.9, 1], [2, 1], reach=1, **PLAIN), 2000).x
    assert np.quantile(x[x < 0], [0.25, 0.75]) == pytest.approx([-0.75, -0.25], abs=0.1)
    assert not (np.abs(x) == 1).any()


def directions(algorithm, own, mate, **options):
    """v, from a mirror so large that z = −1 and the image is F + v."""
    seeds = range(200 if algorithm is COIO else 1)
    runs = (staged(algorithm, [own, mate], [2e-9, 1e-9], seed=s, **PLAIN, **options) for s in seeds)
    return np.array([optimizer.ask().x[0] for optimizer in runs]) - mate


@pytest.mark.parametrize(
    ("own", "mate", "reference", "v"),
    [
        ([4, 0], [1, 4], "origin", [0, 5]),  # The part of F across O, at the length of O − F.
        ([1000, 0], [10, 1.2e-13], "origin", [0, 990]),
        ([4, 0], [8, 0], "origin", [-4, 0]),  # Where there is none, O − F.
        ([1000, 0], [10, 0.8e-13], "origin", [990, 0]),  # Round-off counts as none.
        ([0.1, 0.7], [0.3, 2.1], "origin", [-0.2, -1.4]),
        ([0, 0], [1, 4], "origin", [-1, -4]),
        ([4, 0], [0, 0], "origin", [4, 0]),
        ([4, 0], [1, 4], "mean", [3, -4]),
    ],
)
def test_roio_turns_the_image_by_eq_13(own, mate, reference, v):
    assert directions(ROIO, own, mate, reference=reference)[0] == pytest.approx(v, abs=1e-5)


def test_coio_blends_the_two_directions_uniformly():
    v = directions(COIO, [4, 0], [1, 4])
    share = v[:, 0] / 3  # Of OIO's (3, −4), against ROIO's (0, 5).
    assert v[:, 1] == pytest.approx(-4 * share + 5 * (1 - share), abs=1e-6)
    assert np.quantile(share, [0, 0.25, 0.75, 1]) == pytest.approx([0, 0.25, 0.75, 1], abs=0.07)


@pytest.mark.parametrize("with_stranger", [False, True])
def test_only_a_better_trial_replaces_its_member(with_stranger):
    optimizer = staged(OIO, [1, 2, 3], [10, 20, 30])
    batch = optimizer.ask()
    if with_stranger:
        optimizer.tell([[7]], [99])
    optimizer.tell(batch, [9, 20, 31])
    assert members(optimizer).ravel().tolist() == [batch.x[0, 0], 2, 3]


def due_for_transfer(dim=1, **options):
    """Member i has i in every coordinate. Members 1 and 3 are the best, and 0 is the worst."""
    x = np.outer(range(4), np.ones(dim))
    optimizer = staged(OIO, x, [9, 1, 5, 1], transfer=True, **options)
    for _ in range(4):
        assert len(answer(optimizer)) == 4
    return optimizer


def test_a_transfer_copies_a_tenth_of_the_coordinates_from_a_random_better_member():
    donors = set()
    for seed in range(20):
        batch = due_for_transfer(2000, seed=seed).ask()
        assert owners(batch).tolist() == [0, 2]
        assert (batch.x != [[0], [2]]).mean() == pytest.approx(0.1, abs=0.02)
        donors |= {tuple(np.unique(x)) for x in batch.x}
    assert donors == {(0, 1), (0, 2), (0, 3), (1, 2), (2, 3)}


def test_a_transfer_is_kept_unless_it_fails_and_recurs_every_no_generations():
    optimizer = due_for_transfer(transfer_rate=1.0)
    batch = optimizer.ask()
    optimizer.tell(batch, [np.nan, 7])
    assert members(optimizer).ravel().tolist() == [0, 1, batch.x[1, 0], 3]
    assert [len(answer(optimizer)) for _ in range(6)] == [4, 4, 4, 4, 2, 4]


def test_other_results_during_a_transfer_must_be_better():
    optimizer = due_for_transfer(transfer_rate=1.0)
    optimizer.ask()
    worse = optimizer.ask(1)
    optimizer.tell(worse, [99])
    optimizer.tell([[8]], [0])
    assert members(optimizer).ravel().tolist() == [8, 1, 2, 3]


def test_a_transfer_that_copies_nothing_costs_nothing():
    optimizer = due_for_transfer(transfer_rate=1e-9)
    assert len(answer(optimizer)) == 4
    assert members(optimizer).ravel().tolist() == [0, 1, 2, 3]


def test_there_are_no_transfers_by_default():
    optimizer = staged(OIO, np.outer(range(3), np.ones(50)), range(3))
    assert [len(answer(optimizer)) for _ in range(7)] == [3] * 7


def test_aberration_correction_decides_a_huge_box():
    def run(correct):
        return minimize(
            lambda x: -1 / (1 + sphere(x)), [(0, 1e12)] * 2, OIO, 20_000, 1,
            vectorized=True, aberration_correction=correct,
        ).fun  # fmt: skip

    assert run(True) == pytest.approx(-1 / (1 + 2.1**2), abs=1e-3)
    assert run(False) > -1e-3
