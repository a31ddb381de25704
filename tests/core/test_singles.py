"""Serving a caller that takes one point at a time."""

import copy

import numpy as np
from scripted import SPARE_MEMBER, driver_with

from meta_adapters.core.batch import NONE
from meta_adapters.core.singles import NO_TICKET, Singles


def singles_of(driver, decoded=None):
    def decode(x):
        if decoded is not None:
            decoded.append(len(x))
        return x[:, 0].tolist()

    return Singles(driver, decode, lambda points: np.array(points)[:, None])


def test_a_round_is_decoded_once_and_then_come_spares():
    decoded = []
    singles = singles_of(driver_with(), decoded)
    pairs = [singles.hand_out() for _ in range(4)]
    assert pairs[:3] == [((0, slot, 50 + slot), slot) for slot in range(3)]
    assert pairs[3][0] == (0, NONE, SPARE_MEMBER)
    assert decoded == [3, 1]
    assert singles.spare(np.random.default_rng(2)) == singles.spare(np.random.default_rng(2))


def test_results_wait_until_they_could_end_the_round():
    singles, counts = singles_of(driver_with()), []
    for _ in range(7):
        ticket, point = singles.hand_out()
        singles.report(ticket, point, point, [-1, point])
        counts.append(singles.driver.nfev)
    assert counts == [0, 0, 3, 3, 3, 6, 6]
    assert singles.driver.search.lessons[1].points.g.tolist() == [[-1, 10], [-1, 11], [-1, 12]]
    assert singles.flush().nfev == singles.flush().nfev == 7
    assert singles.hand_out()[1] == 21


def test_points_taken_or_answered_are_not_open():
    singles = singles_of(driver_with(4))
    singles.report((0, 0, 50), 0.0, 1, [])
    assert singles.first_open()[1] == singles.first_open()[1] == 1
    assert singles.first_open({(0, 1), (1, 2)})[1] == 2
    singles.report((0, 1, 51), 1.0, 1, [])
    assert singles.first_open({(0, 2), (0, 3)}) is None


def test_a_flush_within_a_round_does_not_hand_points_out_again():
    singles = singles_of(driver_with(strict=True))
    singles.hand_out()
    singles.report(NO_TICKET, 500.0, 1, [])
    singles.flush()
    assert singles.hand_out()[1] == 1


def test_a_rejection_comes_after_the_results_that_wait_and_may_end_the_round():
    singles = singles_of(driver_with(2))
    first, second = singles.hand_out(), singles.hand_out()
    singles.report(*first, 5, [])
    singles.reject(*second)
    assert singles.driver.search.lessons[0].points.f.tolist() == [5, np.inf]
    assert singles.hand_out()[1] == 10


def test_plain_data_restores_what_waits_and_what_is_open():
    singles = singles_of(driver_with())
    assert singles.to_plain() == {"waiting": [], "open": None}
    first, second = singles.hand_out(), singles.hand_out()
    singles.report(*first, 5, [])
    plain, twin = singles.to_plain(), singles_of(copy.deepcopy(singles.driver))
    twin.restore(plain["waiting"], plain["open"])
    third = twin.hand_out()
    assert third[1] == 2
    twin.report(*second, 6, [])
    twin.report(*third, 7, [])
    assert twin.driver.search.lessons[0].points.f.tolist() == [5, 6, 7]
