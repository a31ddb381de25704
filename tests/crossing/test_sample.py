"""A quick sample of whole runs with crossed conditions. `python -m tests.crossing` checks more."""

import pytest
from crossing.draw import draw
from crossing.invariants import check

import meta_adapters.core.front
from meta_adapters.core.ledger import Ledger

LATER_SEEDS = [pytest.param(seed, marks=pytest.mark.slow) for seed in range(40, 90)]


@pytest.mark.parametrize("seed", [*range(40), *LATER_SEEDS])
def test_a_drawn_run_keeps_the_invariants(seed):
    check(draw(seed))


def check_plain_runs(n_objectives):
    for run in map(draw, range(1000)):
        is_plain = not (run.spoilers or run.n_ineq or run.n_eq)
        if is_plain and (run.entry, run.n_objectives) == ("ask_tell", n_objectives):
            check(run)


def test_a_forgotten_best_point_is_noticed(monkeypatch):
    offer = Ledger.offer
    monkeypatch.setattr(Ledger, "offer", lambda self, new: self.best or offer(self, new))
    with pytest.raises(AssertionError, match="told"):
        check_plain_runs(1)


def test_a_dominated_point_in_the_front_is_noticed(monkeypatch):
    monkeypatch.setattr(
        meta_adapters.core.front, "_covered", lambda by, new: new[:, 0] != new[:, 0]
    )
    with pytest.raises(AssertionError, match="told"):
        check_plain_runs(2)
