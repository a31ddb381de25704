"""What the published algorithms share: options, sizes, restarts, and results out of turn."""

import numpy as np
import pytest
from helpers import BOX, drive, sphere
from populations import (
    BAD,
    answer,
    generation,
    generation_size,
    has_restarted,
    members,
    owners,
    spares,
    staged,
)

from meta_adapters import (
    COIO,
    OIO,
    OOBO,
    POIO,
    ROIO,
    SOA1D,
    Batch,
    ConstrainedOIO,
    IdeologyAlgorithm,
)

PUBLISHED = [OIO, ROIO, COIO, ConstrainedOIO, POIO, OOBO, IdeologyAlgorithm, SOA1D]
TINY = 1e-9
# The lowest and highest values allowed. TINY stands for an open end at 0, and None for no limit.
LIMITS = {
    OIO: {
        "pop_size": (2, 5000), "mates": (1, 100), "first_group": (0.0, 1.0), "changes": (1, None),
        "transfer_rate": (TINY, 1.0),
    },
    ConstrainedOIO: {
        "pop_size": (2, 5000), "trials": (1, 1000), "mates": (1, 100),
        "selection_ratio": (0.0, 1.0), "selection_decay": (0.0, None),
        "change_probability": (-1000.0, 0.999),
    },
    OOBO: {"pop_size": (2, 5000)},
    IdeologyAlgorithm: {
        "pop_size": (4, 5000), "parties": (2, 100), "reduction": (TINY, 1.0),
        "desertion": (0.0, None),
    },
    SOA1D: {
        "pop_size": (1, 5000), "wide_step": (TINY, None), "narrow_step": (TINY, None),
        "wide_probability": (0.0, 1.0), "probe_coordinates": (1, None), "probes": (1, 1000),
        "patience": (1, None), "min_gain": (0.0, None), "cross_probability": (0.0, 1.0),
        "recombination_share": (0.0, 1.0),
    },
}  # fmt: skip


@pytest.mark.parametrize(
    ("algorithm", "option"), [(kind, name) for kind, names in LIMITS.items() for name in names]
)
def test_option_limits(algorithm, option):
    for limit, outward in zip(LIMITS[algorithm][option], (-1, 1), strict=True):
        if limit is not None:
            assert len(algorithm(BOX, **{option: limit}).ask())
            beyond = limit + outward * (1 if isinstance(limit, int) else TINY)
            with pytest.raises(ValueError, match=option):
                algorithm(BOX, **{option: beyond})


@pytest.mark.parametrize("algorithm", PUBLISHED)
def test_no_option_takes_nonsense(algorithm):
    for option in vars(algorithm.options_class()):
        with pytest.raises((TypeError, ValueError), match=option):
            algorithm(BOX, **{option: "nonsense"})


@pytest.mark.parametrize(
    ("algorithm", "fitting", "larger"),
    [
        (OIO, {"pop_size": 2500, "mates": 2}, {"pop_size": 2501}),
        (ConstrainedOIO, {"pop_size": 833, "trials": 2}, {"pop_size": 834}),
        (ConstrainedOIO, {"pop_size": 500, "trials": 2, "mates": 5}, {"mates": 6}),
        (IdeologyAlgorithm, {"pop_size": 1666, "parties": 2}, {"pop_size": 1667}),
        (SOA1D, {"pop_size": 50, "probes": 5, "probe_coordinates": 10}, {"pop_size": 51}),
    ],
)
def test_a_round_too_large_for_memory_is_refused_at_once(algorithm, fitting, larger):
    bounds = np.tile([0.0, 1.0], (10_000, 1))
    assert algorithm(bounds, **fitting).nfev == 0
    with pytest.raises(ValueError, match="pop_size"):
        algorithm(bounds, **fitting | larger)


@pytest.mark.parametrize(("algorithm", "sizes"), [(OIO, [6, 20, 40, 40]), (OOBO, [6, 15, 30, 30])])
def test_the_population_shrinks_with_the_root_of_a_short_budget(algorithm, sizes):
    budgets = (50, 2500, 10_000, 40_000)
    assert [len(algorithm(BOX, budget=budget).ask()) for budget in budgets] == sizes


def sizes_of_failing_runs(optimizer, runs):
    sizes = []
    while len(sizes) < runs:
        fresh, batch = has_restarted(optimizer), answer(optimizer, np.nan)
        sizes += [len(batch)] * fresh
    return sizes


@pytest.mark.parametrize(("dim", "sizes"), [(1, [6, 11, 23, 40]), (16, [16, 32, 40, 40])])
def test_without_a_budget_each_run_plans_for_four_times_more(dim, sizes):
    assert sizes_of_failing_runs(OIO([(0, 1)] * dim, seed=1), 4) == sizes


def test_no_run_plans_for_more_than_a_million_evaluations():
    """In 100 variables SOA1D affords a particle per 38,500 evaluations."""
    optimizer = SOA1D([(0, 1)] * 100, seed=1, probe_coordinates=1, probes=1, patience=1)
    assert sizes_of_failing_runs(optimizer, 6) == [1, 1, 4, 17, 26, 26]


@pytest.mark.parametrize(("left", "size"), [(2500, 20), (1, 6), (0, 16), (-5, 16)])
def test_a_new_run_plans_for_the_budget_left_or_else_as_without_one(left, size):
    optimizer = OIO([(0, 1)] * 16, budget=10_000, seed=1)
    optimizer.tell(np.zeros((9960 - left, 16)), np.zeros(9960 - left))
    optimizer.tell(optimizer.ask(40), np.zeros(40))
    assert np.count_nonzero(optimizer.ask(50).tickets[:, 1] >= 0) == size


@pytest.mark.parametrize(("spread", "restarts"), [(0, True), (8e-16, True), (1.2e-15, False)])
def test_a_level_population_restarts(spread, restarts):
    optimizer = staged(OOBO, [0, 1], [1024, 1024 * (1 + spread)])
    answer(optimizer)
    assert has_restarted(optimizer) == restarts


@pytest.mark.parametrize(("size", "restarts"), [(1, False), (2, True)])
def test_a_lone_member_is_not_level_with_itself(size, restarts):
    optimizer = staged(SOA1D, range(size), [0] * size, patience=1)
    while generation(optimizer) < 2:
        answer(optimizer)
    assert has_restarted(optimizer) == restarts


@pytest.mark.parametrize(
    ("dim", "gainer", "generations"),
    [(2, None, 102), (12, None, 122), (2, 0, 112), (2, 1, 102), (2, 2, 112)],
)
def test_a_run_ends_when_its_best_and_worst_have_stalled(dim, gainer, generations):
    optimizer, count = staged(OOBO, np.outer([1, 2, 3], np.ones(dim)), [1, 2, 3]), 0
    while not has_restarted(optimizer) and count < 200:
        batch, values = optimizer.ask(), np.full(3, BAD)
        if count == 10 and gainer is not None:
            values[gainer] = gainer + 0.5
        optimizer.tell(batch, values)
        count += 1
    assert count == generations


@pytest.mark.parametrize("algorithm", PUBLISHED)
def test_results_from_before_a_restart_count_for_the_best_alone(algorithm):
    optimizer = algorithm(BOX, budget=10**6, seed=1, pop_size=4)
    answer(optimizer, 1.0)
    while not has_restarted(optimizer):
        planned, stale = optimizer.ask(), optimizer.ask(8)
        optimizer.tell(planned, np.ones(len(planned)))
    fresh = optimizer.ask()
    optimizer.tell(stale[:4], [-4, -3, -2, -1])
    optimizer.tell(Batch.join([stale[4:], fresh[:3]]), [-1, -1, -1, -1, 1, 2, 3])
    assert has_restarted(optimizer)
    optimizer.tell(np.zeros(4), [4])
    assert sorted(members(optimizer).tolist()) == sorted([*fresh.x[:3].tolist(), [0] * 4])
    assert (optimizer.best.fun, optimizer.best.x.tolist()) == (-4, stale.x[0].tolist())


@pytest.mark.parametrize("algorithm", PUBLISHED)
def test_a_point_from_elsewhere_joins_the_population(algorithm):
    optimizer = algorithm(BOX, budget=10**6, seed=1, pop_size=6)
    drive(optimizer, steps=1)
    optimizer.tell(np.ones(4), [-1])
    answer(optimizer)
    assert members(optimizer).tolist().count([1] * 4) == 1


@pytest.mark.parametrize("algorithm", PUBLISHED)
def test_a_late_spare_still_counts(algorithm):
    optimizer = algorithm(BOX, budget=10**6, seed=1, pop_size=6)
    drive(optimizer, steps=1)
    planned, late = optimizer.ask(), optimizer.ask(1)
    optimizer.tell(planned, np.full(len(planned), BAD))
    optimizer.tell(late, [-1])
    answer(optimizer)
    assert members(optimizer).tolist().count(late.x[0].tolist()) == 1


def test_strangers_displace_the_worst_members_that_they_beat():
    optimizer = staged(OOBO, [0, 1, 2, 3], [5, 9, 1, 7])
    optimizer.tell([[10], [11], [12], [13], [14]], [5, 20, 2, 6, 3])
    assert members(optimizer).ravel().tolist() == [0, 12, 2, 14]


def test_the_best_of_a_members_several_results_replaces_it():
    optimizer = staged(OOBO, [0, 1], [5, 9])
    batch = spares(optimizer, 20)
    batch = batch[owners(batch) == 1][:3]
    optimizer.tell(batch, [8, 2, 7])
    assert members(optimizer).ravel().tolist() == [0, batch.x[1, 0]]


def test_the_first_population_is_the_best_of_the_first_results_in_their_order():
    optimizer = staged(OOBO, range(5), [3, 9, 1, 8, 2], pop_size=3)
    assert members(optimizer).ravel().tolist() == [0, 2, 4]


def test_starting_points_take_the_first_places_of_the_first_run_alone():
    optimizer = OOBO(BOX, seed=1, pop_size=3, x0=np.ones(4))
    first, _, again = (answer(optimizer, 0.0).x for _ in range(3))
    assert (first == 1).all(axis=1).tolist() == [True, False, False]
    assert (again == 1).all(axis=1).tolist() == [False] * 3


def test_spares_before_the_first_results_are_uniform_and_for_no_member():
    batch = spares(OOBO([(2, 6)], seed=1), 2000)
    assert np.quantile(batch.x, [0, 0.25, 0.5, 1]) == pytest.approx([2, 3, 4, 6], abs=0.15)
    assert set(owners(batch)) == {-1}


@pytest.mark.parametrize("algorithm", [OIO, ConstrainedOIO, OOBO])
@pytest.mark.parametrize("updating", ["deferred", "immediate"])
def test_a_generation_gives_each_member_its_turn(algorithm, updating):
    optimizer = algorithm(BOX, budget=10**6, seed=1, pop_size=3, updating=updating)
    assert generation(optimizer) == 0
    drive(optimizer, steps=1)
    each = generation_size(optimizer) // 3
    turns = [[0, 1, 2]] if updating == "deferred" else [[0], [1], [2]]
    for number in (1, 2):
        for turn in turns:
            assert generation(optimizer) == number
            assert owners(answer(optimizer)).tolist() == np.repeat(turn, each).tolist()


@pytest.mark.parametrize("algorithm", [OOBO, ROIO, COIO])
@pytest.mark.parametrize("reference", ["origin", "best", "mean"])
def test_a_reference_in_the_population_makes_the_search_translation_invariant(algorithm, reference):
    def points(shift):
        bounds = np.array(BOX) + shift[:, None]
        optimizer = algorithm(bounds, budget=120, seed=1, reference=reference)
        return drive(optimizer, lambda x: sphere(x - shift)) - shift

    same = np.allclose(points(np.zeros(4)), points(np.array([16, -32, 8, 64])), atol=1e-6)
    assert same == (reference != "origin")
