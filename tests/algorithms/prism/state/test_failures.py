"""Retries of the failed points of a strict round."""

import numpy as np
import pytest
from prism_helpers import evaluated, told_of, valued

from meta_adapters.algorithms.prism.state.failures import Failures

NAN = np.nan


def attempts(failures, succeeds_at=None):
    """How often a point is tried that fails until the given attempt."""
    for attempt in range(1, 20):
        if failures.settle(told_of(valued([1 if attempt == succeeds_at else NAN]))):
            return attempt
    raise AssertionError("The retries do not end.")


def test_a_round_without_failures_passes_as_it_is():
    told, failures = told_of(valued([1, 2, NAN]), [0, 1]), Failures()
    assert failures.settle(told) is told
    assert not failures.are_random


def test_failed_points_are_retried_a_hair_inside_their_place():
    failures, x = Failures(), np.array([[0.0, 1.0], [0.5, 0.5], [0.7, 0.2]])
    assert failures.settle(told_of(evaluated(x, [NAN, 1, NAN]))) is None
    moves = failures.retries() - x[[0, 2]]
    assert np.sign(moves).tolist() == [[1, -1], [-1, 1]]
    assert np.abs(moves).max() < 1e-14


def test_retried_results_take_the_failed_ones_places_and_extras_are_kept():
    failures = Failures()
    failures.settle(told_of(valued([NAN, 1, NAN, NAN, 7]), [0, 2, 3, 5]))
    assert failures.settle(told_of(valued([3, 4, 8]), [1, 2])) is None
    settled = failures.settle(told_of(valued([2])))
    assert (settled.planned.f.tolist(), settled.slot.tolist()) == ([2, 1, 3, 4], [0, 2, 3, 5])
    assert settled.extras.f.tolist() == [7, 8]
    assert failures.waiting is None


def test_failures_tied_to_a_region_are_soon_retried_only_now_and_then():
    failures = Failures()
    tried = [attempts(failures) for _ in range(100)]
    assert (tried[0], max(tried)) == (2, 2)
    assert 2 <= tried[20:].count(2) <= 20
    assert not failures.are_random


def test_random_failures_are_retried_several_times_but_not_for_ever():
    failures = Failures()
    for _ in range(20):
        assert attempts(failures, succeeds_at=2) == 2
    assert [attempts(failures) for _ in range(3)] == [4] * 3
    assert failures.are_random


@pytest.mark.parametrize(("recovered", "are_random"), [(1, False), (8, False), (9, True)])
def test_failures_are_random_when_a_fair_share_of_retries_succeeds(recovered, are_random):
    failures = Failures()
    failures.settle(told_of(valued([NAN] * 20)))
    failures.settle(told_of(valued([1] * recovered + [NAN] * (20 - recovered))))
    assert failures.are_random == are_random


def test_one_recovery_earns_every_later_failure_a_retry():
    failures = Failures()
    failures.settle(told_of(valued([NAN] * 20)))
    failures.settle(told_of(valued([1] + [NAN] * 19)))
    assert {attempts(failures) for _ in range(10)} == {2}


def test_after_four_retries_in_vain_every_eighth_failure_is_retried():
    failures = Failures()
    assert [n for n in range(1, 25) if attempts(failures) == 2] == [1, 2, 3, 4, 8, 16, 24]
