"""The OIO family's equations, against values worked out by hand or by scalar arithmetic."""

import math
from itertools import combinations

import numpy as np
import pytest
from helpers import BOX, drive, sphere

from meta_adapters import COIO, OIO, OOBO, ROIO, minimize
from meta_adapters.algorithms import mirror
from meta_adapters.algorithms.oio import fitness, rotated_direction
from meta_adapters.core.optimizer import driver_of


def array(*values):
    return np.array(values, dtype=float)


def printed_aberration(height, r):
    return r * r / (2 * math.sqrt(r * r - height * height)) - abs(r) / 2


def test_magnification_of_both_mirrors():
    # Concave: p = 2 + 0.5·10 = 7, r = 2 + 0.8·10 = 10. Convex: p = 5, r = −2 − 8 = −10.
    draws = array([0.5, 0.5], [0.8, 0.8])
    z, grown = mirror.magnification(array(2, -2), array(0.1, 0.1), 10.0, draws)
    assert z == pytest.approx([10 / (14 - 10), -10 / (10 + 10)])
    assert grown is None


def test_aberration_equals_the_printed_form():
    assert mirror.aberration(array(3), array(5)) == pytest.approx(printed_aberration(3, 5))
    assert printed_aberration(3, 5) == 0.625


@pytest.mark.parametrize(
    ("height", "r", "d"), [(3, 1, 0.5), (0.01, 0.001, 1e-9), (100, 7, 7), (1, 24.9, 1), (1, 30, 1)]
)
def test_correction_equals_the_doubling_loop(height, r, d):
    with np.errstate(all="ignore"):
        radius, grown = mirror.correct_aberration(array(height), array(r), float(d))
    while r <= height or printed_aberration(height, r) > 0.01:
        d *= 2
        r += d
    assert (radius[0], d if grown is None else grown[0]) == pytest.approx((r, d))


def test_fitness():
    assert fitness(array(0, 3, -3)).tolist() == [1, 0.25, 4]


@pytest.mark.parametrize("each", [1, 1000])
def test_roulette_shares_and_fallbacks(each):
    eligible = np.array([[0, 1, 1, 0], [1, 0, 0, 1], [0, 0, 0, 0]], bool)
    draws = np.tile((np.arange(1000) + 0.5) / 1000, 3).reshape(-1, each)
    rows = np.arange(3).repeat(1000 // each)
    found = mirror.roulette(array(0, 1, 3, 0), eligible[rows], rows, draws).reshape(3, 1000)
    counts = [np.bincount(row, minlength=4).tolist() for row in found]
    assert counts == [[0, 250, 750, 0], [500, 0, 0, 500], [333, 334, 0, 333]]


def test_roulette_of_others_leaves_out_the_member_and_the_other_pool():
    wheels, draws = array([2, 1, 3, 0], [0, 1, 4, 5]), np.tile((np.arange(900) + 0.5) / 900, (2, 1))
    found = mirror.roulette_of_others(
        wheels, np.ones(1800, int), np.repeat([0, 4], 900), draws.ravel()
    )
    counts = [np.bincount(row, minlength=4).tolist() for row in found.reshape(2, 900)]
    assert counts == [[360, 0, 540, 0], [0, 0, 400, 500]]


def test_rotated_direction():
    # F = (1, 4) has the part (0, 4) across O = (4, 0), and H = 5. F = (8, 0) has none.
    own, mates = array([4, 0], [4, 0]), array([1, 4], [8, 0])
    with np.errstate(all="ignore"):
        direction = rotated_direction(own, mates, own - mates, array(5, 4))
    assert direction.tolist() == [[0, 5], [-4, 0]]


def test_coio_blends_the_two_directions_uniformly():
    own, mate = np.tile([4.0, 0], (2000, 1)), np.tile([1.0, 4], (2000, 1))
    rng = np.random.default_rng(0)
    v = driver_of(COIO([(-9, 9)] * 2)).search._direction(
        own, mate, own - mate, np.full(2000, 5.0), rng
    )
    share = v[:, 0] / 3  # Of OIO's (3, −4), against ROIO's (0, 5).
    assert v[:, 1] == pytest.approx(-4 * share + 5 * (1 - share))
    assert np.quantile(share, [0, 0.25, 0.75, 1]) == pytest.approx([0, 0.25, 0.75, 1], abs=0.03)


def first_trials(algorithm, **options):
    optimizer = algorithm([(-1e4, 1e4)] * 4, budget=10**6, seed=1, pop_size=12, **options)
    members = np.random.default_rng(0).uniform(-1, 1, (12, 4))
    optimizer.tell(members, sphere(members))
    return members, optimizer.ask().x


@pytest.mark.parametrize(("algorithm", "first_group"), [(OIO, 6), (ROIO, 4), (COIO, 4)])
def test_groups_change_one_coordinate_or_all(algorithm, first_group):
    members, trials = first_trials(algorithm)
    assert (members != trials).sum(axis=1).tolist() == [1] * first_group + [4] * (12 - first_group)
    members, trials = first_trials(algorithm, changes=3)
    assert (members != trials).sum(axis=1)[first_group:].tolist() == [3] * (12 - first_group)


@pytest.mark.parametrize("perturbation", [False, True])
def test_an_image_is_on_the_line_to_a_mate_plus_one_number(perturbation):
    members, trials = first_trials(OIO, perturbation=perturbation)
    pool = {*range(6, 12), sphere(members).argmin()}
    for own in range(6, 12):
        shifts = []
        for mate in pool - {own}:
            line = members[own] - members[mate]
            basis = np.column_stack([line, np.ones(4)])
            (_, shift), residual, *_ = np.linalg.lstsq(basis, trials[own] - members[mate])
            if residual[0] < 1e-18:
                shifts.append(abs(shift) / np.linalg.norm(line))
        assert len(shifts) == 1
        assert 1e-6 < shifts[0] < 0.5 if perturbation else shifts[0] < 1e-9


def test_several_images_are_averaged():
    members, trials = first_trials(OIO, mates=2, perturbation=False, first_group=0)

    def in_span(own, mates):
        basis = (members[list(mates)] - members[own]).T
        return np.linalg.lstsq(basis, trials[own] - members[own])[1].sum() < 1e-18

    others = [sorted({*range(12)} - {own}) for own in range(12)]
    assert all(any(in_span(o, pair) for pair in combinations(others[o], 2)) for o in range(12))
    assert sum(any(in_span(o, [mate]) for mate in others[o]) for o in range(12)) < 6


def test_transfer_copies_from_better_members_unconditionally():
    optimizer = OIO(BOX, budget=10**5, seed=1, pop_size=6, transfer=True, transfer_rate=1.0)
    drive(optimizer, steps=7)
    members, batch = driver_of(optimizer).population, optimizer.ask()
    assert len(batch) == 5
    for copied, member in zip(batch.x, batch.tickets[:, 2], strict=True):
        assert copied.tolist() in members.tolist()
        assert sphere(copied) < sphere(members[member])
    optimizer.tell(batch, [1e9] * 5)
    assert np.array_equal(driver_of(optimizer).population[batch.tickets[:, 2]], batch.x)


@pytest.mark.parametrize(("algorithm", "published"), [(OIO, 26_982), (ROIO, 2653), (COIO, 2621)])
def test_evaluations_on_the_sphere_match_table_3(algorithm, published):
    counts = [
        minimize(
            lambda x: (x**2).sum(axis=1), [(-100, 100)] * 30, algorithm, 100_000, seed,
            vectorized=True, callback=lambda best: best.fun < 1e-3,
        ).nfev
        for seed in range(8)
    ]  # fmt: skip
    assert np.mean(counts) == pytest.approx(published, rel=0.3)


def test_aberration_correction_decides_a_huge_box():
    def run(correct):
        return minimize(
            lambda x: -1 / (1 + sphere(x)), [(0, 1e12)] * 2, OIO, 20_000, 1,
            vectorized=True, aberration_correction=correct,
        ).fun  # fmt: skip

    assert run(True) == pytest.approx(-1 / (1 + 2.1**2), abs=1e-3)
    assert run(False) > -1e-3


@pytest.mark.parametrize("algorithm", [OOBO, ROIO, COIO])
@pytest.mark.parametrize("reference", ["origin", "best", "mean"])
def test_a_reference_in_the_population_makes_the_search_translation_invariant(algorithm, reference):
    def points(shift):
        bounds = np.array(BOX) + shift[:, None]
        optimizer = algorithm(bounds, budget=120, seed=1, reference=reference)
        return drive(optimizer, lambda x: sphere(x - shift)) - shift

    same = np.allclose(points(np.zeros(4)), points(array(16, -32, 8, 64)), atol=1e-6)
    assert same == (reference != "origin")
