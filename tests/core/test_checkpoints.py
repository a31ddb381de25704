"""Checkpoints of another revision, and damaged ones."""

import pickle
import pickletools

import numpy as np
import pytest
from helpers import BOX, drive, sphere

from meta_adapters import OOBO, Prism
from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.core.optimizer import driver_of


def step(optimizer, n=None):
    batch = optimizer.ask(n)
    optimizer.tell(batch, sphere(batch.x), 2 - batch.x[:, :1])
    return batch.x


def reopened(optimizer, monkeypatch):
    stored = pickle.dumps(optimizer)
    monkeypatch.setattr(type(optimizer), "revision", optimizer.revision + 1)
    with pytest.warns(UserWarning, match="another revision") as caught:
        warm = pickle.loads(stored)
    assert len(caught) == 1
    return warm


@pytest.mark.parametrize("spent", [0, 3, 400])
def test_another_revision_starts_warm(name, spent, monkeypatch):
    bounds = [*BOX, (2, 2)]
    optimizer = ALGORITHMS[name](bounds, budget=900, seed=1, pop_size=10, eq_tol=0.5)
    for _ in range(spent):
        step(optimizer, 1)
    pending = optimizer.ask(5)
    warm = reopened(optimizer, monkeypatch)
    assert (warm.nfev, warm.remaining) == (spent, 895 - spent)
    assert (warm.bounds, warm.pop_size, warm.eq_tol) == (bounds, 10, 0.5)
    if spent:
        assert (warm.best.fun, warm.best.x.tolist()) == (
            optimizer.best.fun,
            optimizer.best.x.tolist(),
        )
    if spent > 100:
        assert (driver_of(warm).population == warm.best.x).all(axis=1).any()
    warm.tell(pending, sphere(pending.x), 2 - pending.x[:, :1])
    while warm.remaining:
        assert (step(warm)[:, 4] == 2).all()
    assert warm.nfev == 900


def test_old_tickets_answer_no_slot_of_the_new_search(monkeypatch):
    optimizer = OOBO(BOX, seed=1, pop_size=6)
    drive(optimizer, steps=4)
    pending = optimizer.ask()
    warm = reopened(optimizer, monkeypatch)
    before = driver_of(warm).population
    # As a stranger it displaces the worst member, and not the one that its ticket names.
    row = sphere(before).argmin()
    warm.tell(pending, np.where(np.arange(6) == row, -1.0, np.inf))
    changed = (driver_of(warm).population != before).any(axis=1)
    assert np.flatnonzero(changed).tolist() == [sphere(before).argmax()]


def test_starting_points_not_yet_asked_for_survive(monkeypatch):
    optimizer = OOBO(BOX, x0=[[1, 1, 1, 1], [2, 2, 2, 2]])
    optimizer.ask(1)
    assert reopened(optimizer, monkeypatch).ask(1).x.tolist() == [[2, 2, 2, 2]]


def test_only_the_public_class_is_named(name):
    optimizer = ALGORITHMS[name](BOX, seed=1)
    drive(optimizer, steps=5)
    operations = pickletools.genops(pickle.dumps(optimizer, protocol=3))
    named = {text for op, text, _ in operations if op.name == "GLOBAL" and "meta_adapters" in text}
    assert named == {f"{type(optimizer).__module__} {name}"}


def flipped(data):
    return data[:99] + bytes([data[99] ^ 1]) + data[100:]


DAMAGE = {
    "a flipped bit": lambda s: s["run"].update(exact=flipped(s["run"]["exact"])),
    "a cut": lambda s: s["run"].update(exact=s["run"]["exact"][:-9]),
    "a missing part": lambda s: s["run"].pop("progress"),
    "no format": lambda s: s.pop("format"),
    "another count": lambda s: s["run"]["progress"].update(nfev=1),
    "too little spent": lambda s: s["run"]["progress"].update(spent=1),
    "a narrow table": lambda s: s["run"]["progress"].update(best=np.zeros((1, 3))),
    "an option": lambda s: s["settings"].update(pop_size=-1),
    "an empty format 1": lambda s: s.update(format=1, fields={}),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_is_named(kind):
    optimizer = OOBO(BOX, seed=1)
    drive(optimizer, steps=3)
    state = optimizer.__getstate__()
    DAMAGE[kind](state)
    with pytest.raises(ValueError, match="checkpoint is damaged"):
        OOBO.__new__(OOBO).__setstate__(state)


def test_a_loaded_run_may_be_given_more():
    optimizer = OOBO(BOX, budget=50, seed=1)
    drive(optimizer)
    optimizer = pickle.loads(pickle.dumps(optimizer))
    optimizer.budget = 80
    assert len(drive(optimizer)) == 30


def test_a_warm_start_is_no_evidence_of_workers():
    warm, cold = (Prism(BOX, budget=900, seed=1, without="axes") for _ in range(2))
    known = np.random.default_rng(0).uniform(-5, 5, (300, 4))
    warm.tell(known, sphere(known))
    batch = cold.ask(300)
    cold.tell(batch, sphere(batch.x))
    assert driver_of(warm).search.evidence.workers == 1
    assert driver_of(cold).search.evidence.workers == 300


def test_a_warm_start_keeps_every_objective_of_an_infeasible_front(monkeypatch):
    optimizer = ALGORITHMS["Prism"](BOX, seed=1)
    optimizer.tell(optimizer.ask(2), [[1, 2, 3], [4, 5, 6]], g=[[8], [7]])
    assert reopened(optimizer, monkeypatch).front.fun.tolist() == [[4, 5, 6]]
