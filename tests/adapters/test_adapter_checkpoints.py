"""Checkpoints of pymoo algorithms and nevergrad optimizers."""

import copy
import io
import pickle
import sys

import nevergrad as ng
import numpy as np
import pytest
import stored_archive as archive
import stored_problems as stored
from helpers import one_of_each_kind, sphere
from pymoo.operators.repair.to_bound import ToBoundOutOfBoundsRepair
from pymoo.optimize import minimize

import meta_adapters
import meta_adapters.nevergrad
import meta_adapters.pymoo


class Recorder(pickle.Unpickler):
    """Collects the names of this package that are in no `__all__`."""

    def __init__(self, data):
        super().__init__(io.BytesIO(data))
        self.private, self.public = set(), set()

    def find_class(self, module, name):
        found = super().find_class(module, name)
        if module.startswith("meta_adapters"):
            package = module if "__all__" in vars(sys.modules[module]) else "meta_adapters"
            is_public = getattr(sys.modules[package], name, None) is found
            (self.public if is_public else self.private).add(f"{module}.{name}")
        return found


def in_pymoo(name, problem=None, evaluations=30, **options):
    """An algorithm under way, and its pending individuals."""
    problem = problem or stored.Bowl(constrained=True)
    return pickle.loads(archive.pymoo_sample(name, problem, evaluations, **options)[2])


def in_nevergrad(name, space=None, evaluations=19):
    """An optimizer with results that its driver has yet to get, and its pending candidates."""
    space = far_off() if space is None else space
    optimizer = getattr(meta_adapters.nevergrad, name)(space, 90, 2, pop_size=8)
    optimizer.parametrization.random_state.seed(1)
    go_on(optimizer, evaluations)
    return optimizer, [optimizer.ask() for _ in range(2)]


def far_off():
    return ng.p.Array(init=np.array([-6.0, 5.0])).set_mutation(sigma=0.1)


def go_on(optimizer, evaluations, pending=()):
    points, pending = [], list(pending)
    for _ in range(evaluations):
        candidate = pending.pop() if pending else optimizer.ask()
        archive.tell_candidate(optimizer, candidate, constrained=True)
        points.append(candidate.value.tolist())
    return points


def reopened(name, held, monkeypatch):
    data, algorithm = pickle.dumps(held), getattr(meta_adapters, name)
    monkeypatch.setattr(algorithm, "revision", algorithm.revision + 1)
    with pytest.warns(UserWarning, match=f"another revision of {name}") as caught:
        warm = pickle.loads(data)
    assert len(caught) == 1
    return warm


def test_only_public_classes_are_named(name):
    algorithm, make = getattr(meta_adapters.pymoo, name), getattr(meta_adapters.nevergrad, name)
    mixed = ng.p.Instrumentation(
        rate=ng.p.Log(lower=1e-4, upper=1), depth=4, kind=ng.p.Choice("abc"), size=1
    )
    result = minimize(stored.Mixed(), algorithm(), ("n_evals", 30), seed=1, save_history=True)
    for data in (
        archive.core_sample(name, 30, constrained=True, integrality=[1, 0, 0])[2],
        archive.pymoo_sample(name, stored.Bowl(constrained=True), 10, squared=True)[2],
        pickle.dumps(algorithm()),
        pickle.dumps(result),
        archive.nevergrad_sample(make, ng.p.Array(shape=(2,)), 7, constrained=True)[2],
        archive.nevergrad_sample(make.configured(pop_size=8), mixed, 7)[2],
    ):
        (recorder := Recorder(data)).load()
        assert recorder.public and not recorder.private


@pytest.mark.parametrize("evaluations", [0, 19, 35])
@one_of_each_kind
def test_nevergrad_continues_exactly_and_the_original_is_undisturbed(name, evaluations):
    untouched, original = (in_nevergrad(name, evaluations=evaluations) for _ in range(2))
    loaded = pickle.loads(pickle.dumps(original))
    runs = [go_on(optimizer, 30, pending) for optimizer, pending in (untouched, original, loaded)]
    assert runs[0] == runs[1] == runs[2]


class Jitter(ToBoundOutOfBoundsRepair):
    def _do(self, problem, x, random_state=None, **kwargs):
        return 0.99 * x + 0.01 * random_state.random(x.shape)


def test_pymoo_operators_and_the_search_go_on_sharing_one_generator():
    algorithm = meta_adapters.pymoo.OOBO(seed=1, repair=Jitter(), pop_size=6)
    algorithm.setup(stored.Bowl(), termination=("n_evals", 60)).next()
    loaded = pickle.loads(pickle.dumps(algorithm))
    assert np.array_equal(loaded.run().pop.get("X"), algorithm.run().pop.get("X"))


@one_of_each_kind
def test_another_revision_in_pymoo(name, monkeypatch):
    original, pending = in_pymoo(name, pop_size=8, save_history=True)
    warm, pending = reopened(name, (original, pending), monkeypatch)
    assert archive.plain(archive.pymoo_facts(warm)) == archive.plain(archive.pymoo_facts(original))
    assert (warm.pop_size, len(warm.history)) == (8, len(original.history))
    warm.tell(infills=warm.evaluator.eval(warm.problem, pending))
    warm.run()
    best, before = warm.opt[0], original.opt[0]
    assert warm.evaluator.n_eval == warm._driver.nfev == 100
    assert (best.cv, best.f) <= (before.cv, before.f)


def test_another_revision_in_nevergrad(name, monkeypatch):
    original, pending = in_nevergrad(name, ng.p.Array(shape=(3,), lower=-5, upper=5))
    warm, pending = reopened(name, (original, pending), monkeypatch)
    facts = [archive.plain(archive.nevergrad_facts(each)) for each in (warm, original)]
    assert facts[0] == facts[1]
    driver = warm._search.flush()
    assert (warm.pop_size, driver.nfev, driver.best.fun) == (8, 19, warm.recommend().loss)
    go_on(warm, 71, pending)
    assert (warm.num_ask, warm.num_tell_not_asked, warm._search.flush().remaining) == (90, 0, 0)


DAMAGE = {
    "checkpoint is damaged .*bridge": lambda state: state.pop("bridge"),
    "checkpoint is damaged .*format=None": lambda state: state.pop("format"),
    "checkpoint is damaged .*truncated": lambda s: s["run"].update(exact=s["run"]["exact"][:-9]),
    "checkpoint is damaged .*KeyError": lambda state: (state.clear(), state.update(_search=None)),
    "format 3.*upgrade meta_adapters": lambda state: state.update(format=3),
}


@pytest.mark.parametrize("start", [in_pymoo, in_nevergrad])
@pytest.mark.parametrize("message", DAMAGE)
def test_damage_and_later_formats_are_named(start, message):
    holder, _ = start("OOBO")
    DAMAGE[message](state := holder.__getstate__())
    with pytest.raises(ValueError, match=message):
        object.__new__(type(holder)).__setstate__(state)


def test_deep_copies_pickle_nothing(monkeypatch):
    monkeypatch.setattr(pickle, "dumps", lambda *_, **__: pytest.fail("pickled"))
    algorithm = meta_adapters.pymoo.OOBO(pop_size=6, repair=lambda problem, pop, **_: pop)
    result = minimize(stored.Bowl(), algorithm, ("n_gen", 3), save_history=True)
    assert [state._driver.nfev for state in result.history] == [6, 12, 18]

    space = far_off()
    space.register_cheap_constraint(lambda x: x[0] < 0)
    optimizer = meta_adapters.nevergrad.OOBO(space, 40)
    go_on(optimizer, 7)
    twin = copy.deepcopy(optimizer)
    assert twin.minimize(sphere).loss == optimizer.minimize(sphere).loss
