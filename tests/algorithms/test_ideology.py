import math

import numpy as np
import pytest
from helpers import sphere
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

from meta_adapters import IdeologyAlgorithm, minimize


def parties_of(*values, **options):
    """Member i is at i, and a trial rounds to its centre. There is one list of values a party."""
    f = np.concatenate(values)
    options = {"parties": len(values), "radius": "fixed", "reach": 100} | options
    return staged(IdeologyAlgorithm, range(len(f)), f, **options)


def centres(batch, label):
    """An ordinary trial's label is its party, and a leader's is that plus the number of parties."""
    return sorted(batch.x[owners(batch) == label, 0].round().astype(int).tolist())


@pytest.mark.parametrize(
    ("options", "parties", "size"),
    [
        ({"budget": 10**6}, 5, 150), ({"budget": 26_100}, 5, 150), ({"budget": 9000}, 5, 55),
        ({"budget": 2450}, 5, 20), ({"budget": 2400}, 4, 20), ({"budget": 1080}, 3, 12),
        ({"budget": 60}, 2, 4), ({"pop_size": 12}, 3, 12), ({"budget": 900, "parties": 2}, 2, 12),
    ],
)  # fmt: skip
def test_parties_start_in_equal_slabs_along_the_diagonal(options, parties, size):
    optimizer = IdeologyAlgorithm([(0, 10 * parties)] * 3, seed=1, desertion=2, **options)
    first = optimizer.ask()
    assert (first.x // 10).tolist() == [[i * parties // size] * 3 for i in range(size)]
    optimizer.tell(first, range(size))
    assert len(optimizer.ask()) == generation_size(optimizer)


def test_every_party_needs_two_members():
    assert len(IdeologyAlgorithm([(0, 1)], parties=4, pop_size=8).ask()) == 8
    with pytest.raises(ValueError, match="pop_size"):
        IdeologyAlgorithm([(0, 1)], parties=4, pop_size=7)


def test_who_searches_near_whom():
    batch = parties_of([5, 3, 4], [2, 9, 1]).ask()
    assert centres(batch, 2) == [1, 2, 5]  # A leader: itself, its second best, the overall leader.
    assert centres(batch, 3) == [3, 5, 5]
    assert centres(batch, 0) == [0, 1, 1, 2, 5, 5]  # The others: themselves and every leader.
    assert centres(batch, 1) == [1, 1, 3, 4, 5, 5]


def test_parties_rank_feasibility_first():
    optimizer = parties_of([1, 2, 3], [4, 5, 6], g=[2, 1, 0, 0, 0, 1])
    assert members(optimizer).ravel().tolist() == [2, 1, 0, 3, 4, 5]


@pytest.mark.parametrize(
    ("party", "options", "deserts"),
    [
        ([10, 11, 19, 20], {}, True),
        ([10, 11, 19.05, 20], {}, False),
        ([10, 11, 19, 20], {"desertion": 0.2}, False),
        ([10, 11, 20], {}, False),
    ],
)
def test_the_worst_deserts_when_it_trails_by_a_share_of_the_spread(party, options, deserts):
    n = len(party)
    optimizer = parties_of(party, [0, *[30] * (n - 1)], **options)
    leaving, after = answer(optimizer), optimizer.ask()
    assert (n - 1 in centres(leaving, 0)) != deserts  # A deserter draws no trials,
    assert (n - 1 in centres(after, 1)) == deserts  # and searches for its new party from then on.
    assert sorted(members(optimizer).ravel()) == list(range(2 * n))


def test_a_deserter_joins_any_other_party_unchanged():
    steady, joined = [0, 30, 30, 30], []
    for seed in range(60):
        optimizer = parties_of(steady, [10, 11, 12, 20], steady, steady, seed=seed)
        answer(optimizer, 15.0)  # Trials that would displace it, had it stayed.
        joined.append(members(optimizer).ravel().tolist().index(7))
    # It ranks last in the first, third or fourth party.
    assert shares(joined, 16)[[4, 11, 15]] == pytest.approx(1 / 3, abs=0.15)


def test_ordinary_places_go_to_the_best_of_the_partys_holders_and_trials():
    optimizer = parties_of([1, 5, 9], [2, 6, 8])
    batch = optimizer.ask()
    f, (first, second) = np.full(len(batch), BAD), (owners(batch) == [[0], [1]])
    f[first], f[second] = [7, 20, 20, 20, 20, 8], [3, 20, 20, 20, 0, 4]
    optimizer.tell(batch, f)
    expected = [0, 1, batch.x[first][0, 0], batch.x[second][4, 0], 3, batch.x[second][0, 0]]
    assert members(optimizer).ravel().tolist() == expected


@pytest.mark.parametrize(("values", "odds"), [([-1, -3, 0], [2, 3, 1]), ([2, 0, 3], [0, 3, 0])])
def test_a_leader_picks_with_odds_three_two_one_and_never_gets_worse(values, odds):
    kept = []
    for seed in range(12):
        optimizer = parties_of(*[[0, 9]] * 100, seed=seed, reach=1000)
        batch = optimizer.ask()
        f = np.concatenate([np.repeat(values, 100), np.full(len(batch) - 300, BAD)])
        optimizer.tell(batch, f)
        kept.append(members(optimizer)[::2, 0] == batch.x[:300].reshape(3, 100))
    assert np.mean(kept, axis=(0, 2)) == pytest.approx(np.divide(odds, 6), abs=0.03)


def test_a_leader_whose_other_results_are_missing_picks_the_one_it_has():
    for seed in range(8):
        optimizer = parties_of([1, 5], [2, 6], seed=seed)
        batch = optimizer.ask()
        optimizer.tell(batch[:2], [0, 0])
        optimizer.tell(np.zeros((10, 1)), np.full(10, BAD))
        assert members(optimizer)[::2].tolist() == batch.x[:2].tolist()


def test_strangers_are_shared_among_the_parties():
    optimizer = parties_of([1, 5], [2, 6])
    optimizer.tell(np.full((12, 1), 50), np.full(12, 3))
    assert members(optimizer).ravel().tolist() == [0, 50, 2, 50]


def test_a_spare_is_an_ordinary_trial_of_a_random_member():
    batch = spares(parties_of([1, 5], [2, 6]), 6000)
    assert shares(centres(batch, 0), 4) == pytest.approx([3 / 6, 1 / 6, 2 / 6, 0], abs=0.03)
    assert shares(centres(batch, 1), 4) == pytest.approx([2 / 6, 0, 3 / 6, 1 / 6], abs=0.03)


def at_the_origin(dim=1, size=150, **options):
    """Five parties with slabs of width 40, so that a trial is its own step."""
    x, options = np.zeros((size, dim)), {"parties": 5, "desertion": 2, "reach": 100} | options
    return staged(IdeologyAlgorithm, x, range(size), **options)


def test_the_literal_radius_is_r_times_the_slab_and_outlasts_the_schedule():
    optimizer = at_the_origin(radius="fixed", budget=2000)
    for _ in range(8):
        batch = optimizer.ask(885)
        optimizer.tell(batch, np.full(885, BAD))
        assert np.quantile(batch.x / 40e-6, [0, 0.5, 1]) == pytest.approx([-1, 0, 1], abs=0.12)


@pytest.mark.parametrize(
    ("options", "rate"),
    [
        ({"budget": 885 * 7}, 0.1),  # R is reached in the last iteration,
        ({"budget": 885 * 7, "dim": 30}, math.exp(-0.1)),  # unless the parties could not follow.
        ({"budget": 105 * 7, "dim": 3, "size": 20}, math.exp(-((105 / 870) ** (1 / 3)))),
        ({"budget": 885 * 7, "dim": 3, "size": 300, "reduction": 1e-9}, math.exp(-1)),
        ({"budget": 200, "reduction": 0.5}, 0.5),
    ],
)
def test_the_radius_shrinks_geometrically(options, rate):
    optimizer, radii = at_the_origin(**options), []
    for _ in range(3):
        batch = optimizer.ask(generation_size(optimizer))
        optimizer.tell(batch, np.full(len(batch), BAD))
        radii.append(np.abs(batch.x).max())
    assert radii == pytest.approx([40, 40 * rate, 40 * rate**2], rel=0.02)


def test_failures_and_strangers_do_not_shrink_the_radius():
    optimizer = at_the_origin(budget=885 * 7)
    answer(optimizer, np.nan)
    optimizer.tell(np.zeros((885, 1)), np.full(885, BAD))
    assert np.abs(optimizer.ask().x).max() == pytest.approx(40, rel=0.02)


def test_a_run_ends_an_iteration_after_its_radius_is_spent():
    optimizer = at_the_origin(reduction=math.exp(-7.5), budget=885 * 2)
    while not has_restarted(optimizer) and generation(optimizer) < 10:
        optimizer.tell(optimizer.ask(885), np.full(885, BAD))
    assert generation(optimizer) == 1 + 5  # The exponent falls by 3, and passes −7.5 in the third.


@pytest.mark.parametrize(("dim", "share"), [(1, 1 / 3), (2, 1 / 3), (9, 1 / 10)])
def test_integers_keep_moving_at_any_radius(dim, share):
    x = spares(at_the_origin(dim, radius="fixed", integrality=True), 10_000).x
    assert np.mean(x != 0) == pytest.approx(share, abs=0.015)


def test_only_the_shrinking_radius_optimizes():
    def run(radius):
        bounds = [(-10, 10)] * 10
        return minimize(
            sphere, bounds, IdeologyAlgorithm, 50_000, 1, vectorized=True, radius=radius
        )

    assert run("shrinking").fun < 1e-8
    assert run("fixed").fun > 1
