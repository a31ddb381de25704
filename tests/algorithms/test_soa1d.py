import pickle

import numpy as np
import pytest
from helpers import drive, random_search, sphere
from populations import (
    BAD,
    answer,
    generation,
    generation_size,
    has_restarted,
    members,
    owners,
    shares,
    spares,
    staged,
)

from meta_adapters import SOA1D, minimize
from meta_adapters.algorithms.soa1d import digests

ALONE = {"cross_probability": 0, "recombination_share": 0}  # No exchanges.
QUICK = {"probes": 1, "probe_coordinates": 1, "patience": 1}


def particles(x, f, **options):
    """Steps of about 1, far from the bounds."""
    steps = {"wide_step": 1e-6, "narrow_step": 1e-6, "reach": 5e5}
    return staged(SOA1D, x, f, **steps | options)


@pytest.mark.parametrize(
    ("dim", "budget", "mode", "size", "coordinates", "probes", "patience"),
    [
        (2, 10**6, "practical", 10, 1, 5, 20),  # The paper's,
        (30, 10**6, "practical", 30, 6, 5, 20),
        (30, 5000, "paper", 30, 6, 5, 20),
        (30, 42_000, "practical", 10, 6, 5, 20),  # with fewer particles,
        (30, 3850, "practical", 1, 6, 5, 20),
        (30, 3780, "practical", 1, 5, 5, 18),  # with shorter searches,
        (30, 420, "practical", 1, 1, 3, 3),
        (30, 50, "practical", 1, 1, 1, 3),
        (10, 1000, "practical", 3, 1, 5, 10),  # but three particles in few variables,
        (10, 999, "practical", 1, 2, 5, 20),
        (11, 1000, "practical", 1, 2, 5, 20),
    ],
)
def test_default_sizes(dim, budget, mode, size, coordinates, probes, patience):
    steps = {"wide_step": 1e-6, "narrow_step": 1e-6}
    optimizer = SOA1D([(0, 1)] * dim, budget=budget, seed=1, mode=mode, **steps)
    first = optimizer.ask()
    optimizer.tell(first, range(len(first)))
    batch = optimizer.ask()
    moved = (batch.x[owners(batch) == 0] != first.x[0]).sum(axis=0)
    assert (len(first), moved[moved > 0].tolist()) == (size, [2 * probes] * coordinates)
    assert generation_size(optimizer) == len(batch) + size * patience


@pytest.mark.parametrize(("size", "coordinates"), [(None, 2 * 200), (8, 8 * 50), (500, 500)])
def test_default_probe_rounds_fit_in_memory(size, coordinates):
    optimizer = SOA1D([(0, 1)] * 1000, budget=10**9, pop_size=size, patience=1)
    assert generation_size(optimizer) == 10 * coordinates + (size or 2)


@pytest.mark.parametrize(("asked", "probed"), [(None, 2), (3, 3), (99, 10)])
def test_probes_are_symmetric_multiples_along_random_axes(asked, probed):
    moves = particles([[0] * 10], [0], probe_coordinates=asked, probes=5).ask().x
    assert (np.count_nonzero(moves, axis=1) == 1).all()
    assert np.count_nonzero(moves.any(axis=0)) == probed
    steps = moves.sum(axis=1)
    multiples = [j for j in range(-5, 6) if j for _ in range(probed)]
    assert sorted(steps / np.abs(steps).min()) == pytest.approx(multiples)


def steps_by_search(searches, dim, **options):
    """|Δ| of 2,000 particles that never move, as a share of the range."""
    x = np.zeros((2000, dim))
    optimizer, steps = staged(SOA1D, x, range(2000), reach=0.5, **QUICK, **ALONE, **options), []
    for _ in range(searches):
        batch, start = optimizer.ask(), generation(optimizer)
        steps.append(np.zeros(2000))
        steps[-1][owners(batch)] = np.abs(batch.x).max(axis=1)
        optimizer.tell(batch, np.full(len(batch), BAD))
        while generation(optimizer) == start:
            answer(optimizer)
    return np.array(steps)


@pytest.mark.parametrize(("mode", "falls"), [("practical", [0, 0, 0, 0]), ("paper", [1, 2, 0, 1])])
def test_step_factors_compound_within_a_generation_in_paper_mode_alone(mode, falls):
    """Each uniform factor lowers the mean logarithm by 1. Six variables have three searches."""
    logs = np.log(steps_by_search(5, 6, mode=mode, wide_step=1e-3, narrow_step=1e-3))
    assert logs[0].mean() - logs[1:].mean(axis=1) == pytest.approx(falls, abs=0.15)
    assert np.corrcoef(logs)[2, 1] > 0.4 > 0.1 > np.corrcoef(logs)[2, 3]


def test_a_tenth_of_the_particles_take_the_wide_neighbourhood():
    (steps,) = steps_by_search(1, 1, wide_step=0.1, narrow_step=1e-9)
    assert np.mean(steps > 1e-8) == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize(("probability", "sigma"), [(0, 0.25), (1, 0.5)])
def test_a_step_is_a_uniform_share_of_a_half_normal(probability, sigma):
    (steps,) = steps_by_search(1, 1, wide_probability=probability, mode="paper")
    assert np.median(steps) == pytest.approx(0.268 * sigma, rel=0.08)


def test_a_short_budget_visits_every_coordinate_in_turn():
    optimizer = particles([[0] * 12], [0], budget=200, **QUICK)
    axes = []
    while len(axes) < 36:
        if len(batch := answer(optimizer)) == 2:
            axes.append(batch.x[0].nonzero()[0][0])
    assert np.sort(np.reshape(axes, (3, 12))).tolist() == [list(range(12))] * 3


def test_a_coordinate_that_was_probed_and_not_chosen_is_probed_again():
    optimizer = particles([[0] * 30], [0], budget=200, **QUICK | {"probe_coordinates": 2})
    # Of equal probes the first is chosen.
    chosen = [answer(optimizer).x[0].nonzero()[0][0] for _ in range(30)]
    assert sorted(chosen) == list(range(30))


def test_a_run_ends_once_every_neighbour_is_known():
    optimizer = SOA1D([(0, 1)] * 20, budget=200, seed=1, integrality=True, **QUICK)
    optimizer.tell(np.zeros(20), [0])
    probed = [answer(optimizer).x[0].argmax() for _ in range(20)]
    assert sorted(probed) == list(range(20))
    assert has_restarted(optimizer)


@pytest.mark.parametrize(("mode", "start"), [("practical", -5), ("paper", 0)])
def test_the_line_search_follows_the_gain(mode, start):
    optimizer = particles([0], [10], mode=mode, patience=3)
    probes = optimizer.ask()
    delta = np.abs(probes.x).min()
    optimizer.tell(probes, 9 + np.abs(probes.x[:, 0] / delta + 5))
    # A gain of ε keeps the step, a weak one halves it, a failure halves and reverses it.
    for position, value in [
        (-1, 0.01), (-2, 0), (-3, -0.0099), (-3.5, -0.0099), (-2.75, -1), (-2.5, 8), (-2.875, 8),
        (-2.6875, 8),
    ]:  # fmt: skip
        batch = optimizer.ask()
        assert batch.x[:, 0] / delta == pytest.approx([start + position])
        optimizer.tell(batch, [value])
    assert len(optimizer.ask()) == 10


def test_each_particle_searches_the_line_of_its_own_best_probe():
    optimizer = particles(np.zeros((3, 4)), [5, 6, 7], probes=1, probe_coordinates=4, mode="paper")
    probes = optimizer.ask()
    best = [3, 8 + 4, 16 + 7]
    optimizer.tell(probes[::-1], np.isin(range(24), best, invert=True)[::-1] * 1.0)
    assert optimizer.ask().x.tolist() == probes.x[best].tolist()


@pytest.mark.parametrize(("mode", "limit"), [("practical", 50), ("paper", 1000)])
def test_a_line_search_that_keeps_gaining_is_cut_off(mode, limit):
    optimizer, steps = particles([0], [0], mode=mode, probes=1), 0
    answer(optimizer, -1.0)
    while len(answer(optimizer, -2.0 - steps)) == 1 and steps < 1100:
        steps += 1
    assert steps == limit


def test_particles_leave_the_round_as_their_patience_ends():
    optimizer = particles([0, 100, 200], [1, 2, 3], probes=1, patience=2, mode="paper", **ALONE)
    answer(optimizer)
    optimizer.tell(optimizer.ask(), [BAD, -1, BAD])
    assert [owners(answer(optimizer)).tolist() for _ in range(2)] == [[0, 1, 2], [1]]
    assert len(optimizer.ask()) == 6


def test_a_step_without_a_result_has_failed():
    optimizer = particles([0, 0], [1, 2], probes=1, mode="paper")
    answer(optimizer)
    first = optimizer.ask()
    optimizer.tell(first[1], [-1])
    optimizer.tell(np.zeros((16, 1)), np.full(16, BAD))
    assert optimizer.ask().x == pytest.approx(first.x * [[-0.5], [2]])


def at_the_exchange(x, f, **options):
    optimizer = particles(x, f, **QUICK | options)
    answer(optimizer)
    if optimizer.mode == "paper":  # Otherwise the one step is a probe's point, and is passed over.
        answer(optimizer)
    return optimizer


LADDER = np.outer([1.0, 2, 3, 4, 5], [1, 10])


def test_the_worse_half_tries_the_best_particles_coordinate_and_keeps_it_if_better():
    optimizer = at_the_exchange(LADDER, range(5), cross_probability=1, recombination_share=0)
    batch = optimizer.ask()
    trials = {(1, 50): 3.5, (5, 10): 2.5, (1, 40): 3, (4, 10): 9}
    assert sorted(map(tuple, batch.x)) == sorted(trials)
    optimizer.tell(batch, [trials[tuple(x)] for x in batch.x])
    assert members(optimizer).tolist() == [*LADDER[:4].tolist(), [5, 10]]


def test_a_fifth_of_the_searches_end_in_a_semi_cross_of_their_coordinate():
    x = np.zeros((1000, 2))
    x[500] = 7  # The only one of the worse half that differs from the best.
    optimizer = particles(x, range(1000), recombination_share=0, mode="paper", **QUICK)
    axes = (answer(optimizer).x[::2] != x).argmax(axis=1)
    answer(optimizer)
    batch = optimizer.ask()
    assert set(owners(batch)) == {500}
    assert (batch.x == 0).sum(axis=0) == pytest.approx(0.2 * np.bincount(axes), abs=20)


@pytest.mark.parametrize(("options", "sign"), [({}, 1), ({"recombination": "toward"}, -1)])
def test_the_worst_fifth_recombines_along_the_line_through_the_best(options, sign):
    x = np.outer(1 + np.arange(1000), [1, 10])
    batch = at_the_exchange(x, range(1000), cross_probability=0, **options).ask()
    assert sorted(owners(batch)) == list(range(800, 1000))
    share = sign * (batch.x - x[owners(batch)]) / (x[owners(batch)] - x[0])
    assert share[:, 0] == pytest.approx(share[:, 1])
    assert np.quantile(share, [0, 0.5, 1]) == pytest.approx([0, 0.5, 1], abs=0.08)


def test_the_best_particle_does_not_recombine():
    optimizer = at_the_exchange(
        LADDER, range(5), cross_probability=0, recombination_share=1, mode="paper"
    )
    assert sorted(owners(optimizer.ask())) == [1, 2, 3, 4]


@pytest.mark.parametrize(("dim", "searches"), [(1, 1), (2, 1), (6, 3)])
def test_in_the_papers_order_each_particle_makes_all_its_searches_in_turn(dim, searches):
    options = {"updating": "immediate", "mode": "paper", **QUICK, **ALONE}
    optimizer = particles(np.eye(3, dim), range(3), **options)
    turns = [set(owners(answer(optimizer))) for _ in range(8 * searches)]
    assert turns == [{member} for member in (0, 1, 2, 0) for _ in range(2 * searches)]


def test_spares_are_single_probes_of_the_better_particles_at_many_scales():
    batch = spares(particles(np.zeros((2, 3)), [2, 1]), 20_000)
    assert shares(owners(batch), 2) == pytest.approx([0.25, 0.75], abs=0.02)
    assert (batch.x != 0).mean(axis=0) == pytest.approx(1 / 3, abs=0.02)
    steps = batch.x.sum(axis=1)
    assert np.mean(steps > 0) == pytest.approx(0.5, abs=0.02)
    assert np.log(np.abs(steps)).mean() == pytest.approx(np.log(1e-4) / 3 - 0.635, abs=0.1)


@pytest.mark.parametrize("integer", [False, True])
def test_no_spare_is_cancelled_by_a_bound_or_by_rounding(integer):
    x = spares(staged(SOA1D, [[5, -5, 0]], [0], reach=5, integrality=integer), 1000).x
    assert ((x != [5, -5, 0]).sum(axis=1) == 1).all()


INSIDE = np.resize([1.0, -2, 0, 3], 10)
ON_FACES = np.where(np.arange(10) % 3, INSIDE, np.resize([5, -5], 10))


@pytest.mark.parametrize(("updating", "budget"), [("deferred", 8000), ("immediate", 2500)])
@pytest.mark.parametrize(
    ("optimum", "integer"),
    [(INSIDE, False), (5, False), (-7, False), (ON_FACES, False), (INSIDE, True), (5, True),
     (ON_FACES, np.arange(10) < 5)],
)  # fmt: skip
def test_hardly_any_point_is_evaluated_twice(optimum, integer, updating, budget):
    optimizer = SOA1D([(-5, 5)] * 10, budget=budget, seed=1, integrality=integer, updating=updating)
    x = drive(optimizer, lambda x: ((x - optimum) ** 2).sum(axis=1))
    assert len(np.unique(x, axis=0)) > 0.995 * budget
    assert optimizer.best.x == pytest.approx(np.clip(optimum, -5, 5), abs=1e-3)


@pytest.mark.parametrize("updating", ["deferred", "immediate"])
def test_a_space_with_nothing_new_left_still_takes_the_whole_budget(updating):
    optimizer = SOA1D([(0, 2)] * 2, budget=100, seed=1, integrality=True, updating=updating)
    x = drive(optimizer)
    assert (len(x), len(np.unique(x, axis=0))) == (100, 9)


@pytest.mark.parametrize("lost", [False, True])
def test_a_point_is_tried_again_only_if_its_result_was_lost(lost):
    optimizer = particles([0], [0], integrality=True, narrow_step=1e-9, wide_step=1e-9, probes=1)
    probes = optimizer.ask()
    optimizer.tell(probes[lost:], [BAD] * (2 - lost))
    if lost:
        optimizer.tell(np.zeros((16, 1)), np.full(16, BAD))
    assert has_restarted(optimizer) != lost
    assert (optimizer.ask().x.tolist() == probes.x[:1].tolist()) == lost


@pytest.mark.parametrize("bound", [-5, 5])
def test_a_probe_too_short_to_leave_a_bound_is_not_evaluated(bound):
    optimizer = staged(SOA1D, [bound], [0], reach=5, wide_step=1e-30, narrow_step=1e-30)
    assert has_restarted(optimizer)


def test_paper_mode_evaluates_a_move_that_clipping_cancels():
    batch = staged(SOA1D, [5], [0], reach=5, mode="paper").ask()
    assert np.count_nonzero(batch.x == 5) == 5


def test_no_two_points_of_a_large_grid_share_a_digest():
    """Among this many points, 32 bits would give a dozen collisions."""
    grid = np.indices([13] * 5).reshape(5, -1).T - 6.0
    assert len(set(digests(grid))) == len(grid)


def test_the_memory_of_tried_points_is_bounded():
    optimizer, sizes = particles([0], [0], **QUICK), []
    while optimizer.nfev < 1500:
        answer(optimizer, -1e-6 * optimizer.nfev)
        if optimizer.nfev % 100 == 0:
            sizes.append(len(pickle.dumps(optimizer)))
    assert max(sizes) - min(sizes) < 1000


def test_useful_within_a_twentieth_of_a_papers_generation():
    result = minimize(sphere, [(-5, 5)] * 30, SOA1D, 2000, 1, vectorized=True)
    assert result.fun < random_search(2000, dim=30) / 20


@pytest.mark.parametrize("rounds_before", [0, 1, 2], ids=["probe", "line", "exchange"])
def test_each_stage_waits_for_its_own_points(rounds_before):
    optimizer = particles(LADDER, range(5), mode="paper", **QUICK)
    for _ in range(rounds_before):
        answer(optimizer)
    batch = optimizer.ask()
    optimizer.tell(np.zeros((len(batch), 2)), np.full(len(batch), BAD))
    assert optimizer.ask(1).tickets[0, 0] == batch.tickets[0, 0]
