"""What nevergrad charges, bounds that a float cannot hold, open sides and several losses."""

import logging
import pickle

import nevergrad as ng
import numpy as np
import pytest
from helpers import sphere
from nevergrad.optimization import base
from nevergrad.optimization import test_optimizerlib as upstream
from nevergrad.optimization.optimizerlib import Chaining

from meta_adapters.nevergrad import OOBO, Prism, internals
from meta_adapters.nevergrad.subsets import SUBSETS

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradWarning")


def seeded(parameter):
    parameter.random_state = np.random.RandomState(1)
    return parameter


def cube(dim=3):
    return seeded(ng.p.Array(shape=(dim,), lower=-5, upper=5))


def test_prism_after_a_random_search_has_its_whole_budget():
    def rosenbrock(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    chain = Chaining([ng.optimizers.RandomSearch, Prism], [1000])(cube(5), 2000)
    assert rosenbrock(chain.minimize(rosenbrock).value) < 1e-6


def test_only_asks_are_charged(name):
    optimizer = ng.optimizers.registry[name](cube(), 20)
    for turn in range(20):
        for _ in range(25 * (turn in (0, 10))):
            stranger = optimizer.parametrization.sample()
            optimizer.tell(stranger, sphere(stranger.value))
        if turn == 5:
            optimizer.suggest(np.ones(3))
        candidate = optimizer.ask()
        optimizer.tell(candidate, sphere(candidate.value))
    driver = optimizer._search.flush()
    assert (driver.nfev, driver.budget, optimizer._pending) == (20, 20, {})
    assert driver.best.fun == optimizer.recommend().loss


def test_a_raised_budget_reaches_the_search():
    optimizer = OOBO(cube(), 20)
    optimizer.minimize(sphere)
    optimizer.budget = 50
    optimizer.minimize(sphere)
    assert optimizer._search.driver.budget == optimizer.num_tell == 50


@pytest.mark.parametrize(("lower", "upper"), [(1e-4, 0.3), (7, 1e9), (1, 1.0001), (3e-7, 0.07)])
def test_round_off_takes_no_log_past_its_bounds(lower, upper):
    for centred in (Prism, OOBO):
        space = centred(ng.p.Log(lower=lower, upper=upper))._space
        low, high = (space.candidate(row[1:]).value for row in space.decode(space.box.sides.T))
        assert lower <= low < high <= upper
        assert (low, high) == pytest.approx((lower, upper), rel=1e-12)


def test_a_large_integer_stays_within_its_bound():
    space = seeded(ng.p.Scalar(lower=0, upper=2**62).set_integer_casting())
    assert 2**61 < Prism(space, 40).minimize(lambda n: -n / 2**62).value <= 2**62


def test_a_quickly_made_candidate_is_like_a_spawned_one():
    optimizer = OOBO(cube(), 20)
    *_, other, candidate = go_on(optimizer, 3, sphere)
    value, child = candidate.value.copy(), candidate.spawn_child()
    child.mutate()
    assert np.array_equal(candidate.value, value) and not np.array_equal(child.value, value)
    assert (candidate.generation, candidate.parents_uids) == (1, [optimizer.parametrization.uid])
    assert candidate.uid != other.uid and not optimizer.parametrization.value.any()
    with pytest.raises(RuntimeError, match="frozen"):
        candidate.value = value


def test_a_release_that_breaks_a_private_member_is_named(monkeypatch):
    monkeypatch.delattr(base.Optimizer, "_preprocess_multiobjective")
    with pytest.raises(ImportError, match=r"nevergrad \d.* has changed .*_preprocess"):
        internals.check()


@pytest.mark.parametrize(("algorithm", "tolerance"), [(Prism, 1e-6), (OOBO, 0.1)])
def test_an_optimum_far_beyond_an_open_side(algorithm, tolerance):
    best = algorithm(seeded(ng.p.Array(shape=(2,))), 400).minimize(lambda x: np.sum((x - 1e4) ** 2))
    assert best.value == pytest.approx([1e4] * 2, rel=tolerance)


def two_bowls(x):
    return np.square(x - [[1, 1, 1], [2, 1, 1]]).sum(axis=1).tolist()


def go_on(optimizer, evaluations, loss=two_bowls, violation=lambda x: None):
    told = []
    for _ in range(evaluations):
        told.append(candidate := optimizer.ask())
        optimizer.tell(candidate, loss(candidate.value), violation(candidate.value))
    return told


@pytest.fixture(scope="module")
def finished():
    optimizer = Prism(cube(), 200, num_workers=10)
    optimizer.tell(ng.p.MultiobjectiveReference(), [5, 5])
    return optimizer, go_on(optimizer, 200)


def test_the_front_is_the_told_candidates_that_none_dominates(finished):
    optimizer, told = finished
    losses = np.array([one.losses for one in told])
    front = optimizer.pareto_front()
    assert len(front) > 10 and {one.uid for one in front} < {one.uid for one in told}
    kept = np.array([one.losses for one in front])
    assert all((kept <= row).all(axis=1).any() for row in losses)
    assert not any((losses < row).all(axis=1).any() for row in kept)
    assert np.median([np.sqrt(one.losses).sum() for one in front]) < 1.05  # 1 on the true front.
    with pytest.raises(RuntimeError, match="pareto_front"):
        optimizer.recommend()


@pytest.mark.parametrize("subset", SUBSETS)
def test_subsets_of_the_front(finished, subset):
    front = [one.uid for one in finished[0].pareto_front()]
    part = {one.uid for one in finished[0].pareto_front(4, subset)}
    assert len(part) == 4 and part < set(front)
    assert subset not in ("loss-covering", "EPS") or {front[0], front[-1]} < part


def test_minimize_and_the_logger_with_several_losses(caplog):
    optimizer = Prism(cube(), 20)
    logger = ng.callbacks.OptimizationLogger(logger=logging.getLogger(), log_level=logging.ERROR)
    optimizer.register_callback("tell", logger)
    assert optimizer.minimize(two_bowls).value is None
    assert str(np.min([one.losses for one in optimizer.pareto_front()], axis=0)) in caplog.text


def test_failures_and_constraints_that_come_late_with_several_losses():
    optimizer = Prism(cube(), 300, num_workers=10)
    go_on(optimizer, 3, lambda x: np.nan)
    go_on(optimizer, 2, lambda x: [1.0, np.nan])
    assert optimizer.pareto_front() == []
    for first, violation in ((1.2, None), (1.9, [0.4]), (1.5, [0.0])):
        optimizer.suggest(np.array([first, 1, 1]))
        go_on(optimizer, 1, violation=lambda x, given=violation: given)
    go_on(
        optimizer, 60, lambda x: np.inf if x[1] > 2 else two_bowls(x),
        lambda x: [x[0] - 1.5] if x[0] > 1.5 else None,
    )  # fmt: skip
    places = [one.value[0] for one in optimizer.pareto_front()]
    assert 1.2 in places and max(places) == 1.5
    with pytest.raises(ValueError, match="Expected 2"):
        optimizer.tell(optimizer.ask(), 1.0)


def test_a_front_is_dumped_and_loaded():
    original = Prism(cube(), 80, num_workers=4)
    go_on(original, 41)
    loaded = pickle.loads(pickle.dumps(original))
    fronts = []
    for optimizer in (original, loaded):
        go_on(optimizer, 20)
        fronts.append([one.losses.tolist() for one in optimizer.pareto_front()])
    assert fronts[0] == fronts[1] != []


def test_upstream_checks_with_several_losses():
    np.random.seed(1)  # noqa: NPY002 (nevergrad seeds its parametrizations from this)
    upstream.test_mo_constrained("Prism")
    upstream.test_mo_with_nan("Prism")
