"""What Prism remembers of a run, and the situation that it reads from that."""

import numpy as np
import pytest
from helpers import BOX, sphere
from prism_helpers import (
    World,
    evaluated,
    evidence_of,
    generator,
    search_of,
    situation_of,
    told_of,
    valued,
)

from meta_adapters import Prism
from meta_adapters.algorithms.prism.numerics.arithmetic import is_usable, usable
from meta_adapters.algorithms.prism.state.evidence import Evidence
from meta_adapters.algorithms.prism.strategy import Estimate
from meta_adapters.core.box import Box


def test_rejected_points_are_spent_but_take_nothing_from_the_budget():
    evidence = evidence_of(budget=100, nfev=30, n_rejected=5)
    assert (evidence.spent, evidence.remaining) == (35, 70)


@pytest.mark.parametrize(
    ("budget", "nfev", "left"), [(None, 0, None), (10, 9, 1), (10, 10, None), (10, 12, None)]
)
def test_a_spent_budget_is_as_none(budget, nfev, left):
    assert evidence_of(budget=budget, nfev=nfev).remaining == left


def test_the_archive_keeps_the_latest_points_and_no_more():
    evidence = evidence_of()
    for value in range(600):
        evidence.record(told_of(valued([value])))
    assert evidence.known().f.tolist() == list(range(400, 600))


def test_of_a_huge_round_the_best_are_archived():
    evidence = evidence_of()
    evidence.record(told_of(valued(np.arange(400.0)[::-1])))
    assert evidence.known().f.tolist() == list(range(200))


def test_the_archive_does_not_change_with_the_points_told():
    evidence, points = evidence_of(), valued([1, 2])
    evidence.record(told_of(points))
    points.x[:] = 9
    assert evidence.known().x.ravel().tolist() == [0, 1]


@pytest.mark.parametrize(("best", "known"), [(1, [1, 3, 2]), (2, [3, 2])])
def test_the_best_point_is_known_once_however_old(best, known):
    evidence = evidence_of(best=valued([best]))
    evidence.record(told_of(valued([3, 2])))
    assert evidence.known().f.tolist() == known


def test_constraints_are_seen_in_the_results():
    evidence = evidence_of()
    assert not evidence.constrained
    evidence.record(told_of(valued([1])))
    assert not evidence.constrained
    evidence.record(told_of(valued([1], [[-1]])))
    assert evidence.constrained


def test_failed_points_rank_last_and_among_themselves_by_violation():
    points = valued([np.nan, np.nan, 50, np.nan], [[3], [1], [9], [np.nan]])
    evidence_of().record(told_of(points))
    assert points.order().tolist() == [2, 1, 0, 3]
    assert points.f[2] == 50


@pytest.mark.parametrize("workers", [1, 2, 4, 16])
def test_workers_are_counted_from_the_evaluations_in_flight(workers):
    optimizer, rng, pending, counts = Prism(BOX, budget=5000, seed=1), generator(), [], []
    for _ in range(400):
        pending += optimizer.ask(workers - len(pending))
        point = pending.pop(rng.integers(min(2, workers)))
        optimizer.tell(point, sphere(point.x))
        counts.append(search_of(optimizer).evidence.workers)
    assert np.median(counts[200:]) == pytest.approx(workers, rel=0.2)


def test_the_count_of_workers_moves_gradually_both_ways():
    evidence, counts = evidence_of(), []
    for ages in [[0, 1, 2, 4, -1]] * 60 + [None] * 60:
        evidence.record(told_of(valued([0.0] * 5), [0], ages))
        counts.append(evidence.workers)
    assert (counts[59], counts[-1]) == (8, 1)
    assert counts[0] < 4 < counts[60]


def test_a_batch_with_spares_shows_the_workers_at_once_and_a_natural_one_does_not():
    evidence = evidence_of()
    evidence.record(told_of(valued([0.0] * 6), range(6), [0] * 6))
    assert evidence.workers == 1
    evidence.record(told_of(valued([0.0] * 6), [0], [0] * 6))
    assert evidence.workers == 6
    evidence.record(told_of(valued([0.0] * 2), [0], [0] * 2))
    assert evidence.workers == 6


def test_spares_that_only_fill_the_last_wave_are_no_sign_of_more_workers():
    evidence = evidence_of(workers=8)
    evidence.record(told_of(valued([0.0] * 24), range(17), [0] * 24))
    assert evidence.workers == 8


def test_the_hint_is_a_floor_for_the_count():
    evidence = evidence_of(workers=4)
    assert evidence.workers == 4
    evidence.record(told_of(valued([0.0] * 9), [0], [0] * 9))
    assert evidence.workers == 9


@pytest.mark.parametrize(("estimate", "is_recommended"), [(9, True), (10.3, True), (12, False)])
def test_an_estimate_stands_unless_the_best_beats_it_by_more_than_luck(estimate, is_recommended):
    evidence = evidence_of(noise=(0, 0.1), best=valued([10]))
    assert evidence.recommended() is None
    evidence.offer_estimate(Estimate(valued([estimate])), 1)
    assert (evidence.recommended() is not None) == is_recommended


def test_an_estimate_gives_way_to_its_own_runs_next_or_to_a_better_one():
    evidence, held = evidence_of(), []
    for value, run in [(5, 1), (6, 1), (7, 2), (4, 2), (4.5, 1), (8, 2)]:
        evidence.offer_estimate(Estimate(valued([value])), run)
        held.append(evidence.estimate.point.f[0])
    assert held == [5, 6, 6, 4, 4, 8]


def test_failed_and_enormous_values_are_not_usable():
    points = valued([1, np.nan, -1e200, 1e50, 2], [[1], [0], [0], [0], [1e200]])
    assert is_usable(points).tolist() == [True, False, False, True, False]
    assert usable(points).f.tolist() == [1, 1e50]


def situation(f, g=None, **known):
    evidence = evidence_of(dim=1, **known)
    evidence.record(told_of(evaluated(np.linspace(0.1, 0.9, len(f))[:, None], f, g)))
    return situation_of(evidence)


def weighed(now):
    now.evidence.noise_model.weigh(now.known, now.best)
    return now.evidence.noise_model.is_heavy


def test_the_situation_has_the_best_point_in_either_frame():
    now = situation([3, 1, 2], budget=100, nfev=30)
    assert (now.rank, now.is_usable, now.left, now.total) == ((0, 1), True, 70, 100)
    assert now.best_in(now.transform()).x.tolist() == [[0.5]]
    bent = now.transform(preferred=False)
    assert now.best_in(bent).x[0, 0] > 0.7
    assert bent.to_space(bent.project(now.known).x) == pytest.approx(now.known.x)
    assert not situation([np.nan]).is_usable


def test_without_a_budget_a_run_is_expected_to_go_on_for_as_long_again():
    assert situation([1], nfev=5000).total == 10_000
    assert 10 < situation([1], nfev=1).left < 1000


def test_under_noise_the_situation_starts_from_the_estimate():
    evidence = evidence_of(noise=(0, 1), dim=1, best=valued([1]))
    evidence.record(told_of(valued([1, 5])))
    evidence.offer_estimate(Estimate(valued([2])), 1)
    assert situation_of(evidence).rank.value == 2


@pytest.mark.parametrize(
    ("values", "noise", "random", "is_heavy"),
    [
        ([100, 101, 102], 0.01, True, True),
        ([100, 101, 102], 0.01, False, False),
        ([100, 101, 102], 1e-6, True, False),
        ([1e3, 1e6, 2e6], 0.01, True, False),
        ([1, 1e6, 2e6], 0.01, True, True),
        ([100] * 6 + [101], 1e-6, True, False),
        ([100] * 6, 1e-6, True, True),
        ([np.nan], 0.01, True, False),
    ],
)
def test_noise_is_heavy_when_random_and_large_beside_the_values(values, noise, random, is_heavy):
    assert weighed(situation(values, noise=(0, noise), random=random)) == is_heavy


def test_under_constraints_only_the_spread_decides_whether_noise_is_heavy():
    assert not weighed(situation([0, 1e6, 2e6], [[0]] * 3, noise=(0, 0.01), random=True))


def test_luck_is_measured_by_the_noise_at_the_estimate_if_that_is_more():
    evidence = evidence_of(noise=(0, 0.1), best=valued([10]))
    evidence.offer_estimate(Estimate(valued([12]), noise=1), 1)
    assert evidence.recommended().f == 12


@pytest.mark.parametrize(
    ("low", "integer", "nudge"),
    [(0, False, 1e-15), (1024, False, 2**-41), (1024, True, 1e-15), (1e9, False, 1e-10)],
)
def test_a_nudge_spans_two_floats_of_a_real_variable_within_limits(low, integer, nudge):
    assert Evidence(World(Box([(low, low + 1)], integer)), None).failures.nudge == nudge
