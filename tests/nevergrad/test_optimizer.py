import pickle
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import pytest
from helpers import one_of_each_kind, random_search, sphere
from nevergrad.optimization import test_optimizerlib as upstream

import meta_adapters.nevergrad
from meta_adapters.nevergrad import OOBO

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradWarning")


def cube(dim=4):
    return ng.p.Array(shape=(dim,), lower=-5, upper=5)


def core(optimizer):
    return optimizer._current_search().flush()


@pytest.fixture
def make(name):
    def make(parametrization, budget, workers=1, seed=1):
        optimizer = ng.optimizers.registry[name](parametrization, budget, workers)
        optimizer.parametrization.random_state = np.random.RandomState(seed)
        return optimizer

    return make


def in_flight(optimizer, function, evaluations):
    """Tell a random one of the outstanding candidates each time."""
    rng, pending, values = np.random.default_rng(0), [], []
    for _ in range(evaluations):
        pending += [optimizer.ask() for _ in range(optimizer.num_workers - len(pending))]
        candidate = pending.pop(rng.integers(len(pending)))
        optimizer.tell(candidate, function(candidate.value))
        values.append(candidate.value)
    return values


def test_registered_and_seeded_after_construction(name, make):
    assert ng.optimizers.registry[name] is getattr(meta_adapters.nevergrad, name)
    first, again, other = (make(cube(), 30, seed=s).minimize(sphere).loss for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(("budget", "workers"), [(600, 8), (None, 1)])
@one_of_each_kind
def test_beats_random_search(make, budget, workers):
    optimizer = make(cube(), budget, workers)
    values = in_flight(optimizer, sphere, 600)
    assert optimizer.recommend().loss == sphere(values).min() < random_search(600) / 3


KINDS = {
    "2-D": (lambda: ng.p.Array(shape=(1, 2), lower=[[0, 10]], upper=[[1, 20]]), [[0.3, 18]], 0.3),
    "half-bounded": (lambda: ng.p.Array(init=[1.0]).set_bounds(lower=0), [2.5], 0.05),
    "far from the start": (lambda: ng.p.Scalar(), -10, 1.0),
    "arctan": (lambda: ng.p.Array(init=[1.0]).set_bounds(-5, 15, "arctan"), [14], 0.05),
    "log": (lambda: ng.p.Log(lower=1e-6, upper=1), 1e-4, 1e-5),
    "integer": (lambda: ng.p.Scalar(lower=0, upper=40).set_integer_casting(), 40, 0),
    "log integer": (lambda: ng.p.Log(lower=1, upper=1000).set_integer_casting(), 7, 0),
    "choice": (lambda: ng.p.Choice([9, 4, 0, 7], repetitions=2), (4, 7), 0),
    "transition": (lambda: ng.p.TransitionChoice(range(20)), 19, 0),
}


@pytest.mark.parametrize("kind", KINDS)
@one_of_each_kind
def test_parameter_kinds(name, make, kind):
    parameter, target, tolerance = KINDS[kind]
    budget = 70 if name == "Prism" else 200
    best = make(parameter(), budget).minimize(lambda x: np.abs(np.subtract(x, target)).sum())
    assert np.abs(np.subtract(best.value, target)).max() <= tolerance


def test_discrete_values_get_equal_shares():
    space = ng.p.Tuple(
        ng.p.Scalar(lower=0, upper=2).set_integer_casting(),
        ng.p.TransitionChoice(3),
        ng.p.Choice(3),
    )
    space.random_state.seed(1)
    optimizer = OOBO(space, pop_size=300)
    for column in np.transpose([optimizer.ask().value for _ in range(300)]):
        assert np.bincount(column) == pytest.approx([100] * 3, abs=22)


@one_of_each_kind
def test_nested_parameters_with_suggestions(make):
    space = ng.p.Instrumentation(
        ng.p.Scalar(lower=-5, upper=5),
        model=ng.p.Choice(["flat", ng.p.Dict(rate=ng.p.Log(lower=1e-3, upper=1))]),
        size=ng.p.TransitionChoice([1, 2, 4]),
        fixed="constant",
    )

    def loss(x, model, size, fixed):
        return abs(x - 1.3) + (3 if model == "flat" else abs(np.log10(model["rate"]) + 2)) + size

    optimizer = make(space, 40)
    optimizer.suggest(1.3, model={"rate": 0.01}, size=1, fixed="constant")
    assert optimizer.minimize(loss).loss == pytest.approx(1)
    # The core saw the suggestion too, at the right coordinates.
    seen = optimizer._space.candidate(optimizer._space.decode(core(optimizer).best.x[None])[0][1:])
    assert loss(*seen.args, **seen.kwargs) == pytest.approx(1)


def test_unasked_and_repeated_tells(make):
    optimizer = make(cube(), 100)
    candidate = optimizer.parametrization.spawn_child(new_value=np.array([1.3, -2.1, 0.7, 3.2]))
    asked = optimizer.ask()
    for told in (candidate, asked, asked):
        optimizer.tell(told, sphere(told.value))
    assert (optimizer.num_tell_not_asked, core(optimizer).nfev) == (2, 1)
    assert core(optimizer).best.x == pytest.approx(candidate.value)


@one_of_each_kind
def test_recommendation_respects_violations(make):
    optimizer = make(ng.p.Array(shape=(3,), lower=0, upper=1), 400)
    best = optimizer.minimize(lambda x: -x.sum(), constraint_violation=[lambda x: x[0] - 0.5])
    assert best.value[0] <= 0.5
    assert best.loss == -best.value.sum() < -2.35


@one_of_each_kind
def test_violations_may_be_reported_only_when_there_are_some(make):
    optimizer = make(cube(2), 300)
    for _ in range(300):
        x = (candidate := optimizer.ask()).value
        optimizer.tell(candidate, sphere(x), [x[0] - 1] if x[0] > 1 else None)
    assert 0.6 < optimizer.recommend().value[0] <= 1


def in_the_last_tenth(x):
    return x[0] - 4


@pytest.mark.parametrize("budget", [120, None])
@one_of_each_kind
def test_cheap_constraint_with_many_workers(make, budget):
    space = cube(2)
    space.register_cheap_constraint(in_the_last_tenth)
    optimizer = make(space, budget, workers=8)
    values = in_flight(optimizer, sphere, 120)
    assert min(x[0] for x in values) >= 4
    assert optimizer.recommend().loss == sphere(values).min()
    assert core(optimizer).nfev == 120
    assert len(optimizer._asked) == 7


@one_of_each_kind
def test_fifty_workers_on_a_constant_loss(make):
    optimizer = make(ng.p.Tuple(*(ng.p.Scalar() for _ in range(3))), 120, workers=50)
    with ThreadPoolExecutor(4) as pool:
        optimizer.minimize(lambda _: 1.0, executor=pool)
    assert optimizer.num_tell == 120


@one_of_each_kind
def test_nan_and_inf_rank_last(make):
    def loss(x):
        return np.nan if x[0] < 0 else np.inf if x[1] > 0 else sphere(x)

    assert make(cube(2), 200).minimize(loss).loss < 0.1


def test_dump_and_load_with_pending_candidates(make, tmp_path):
    original = make(cube(), 100, workers=3)
    in_flight(original, sphere, 25)
    pending = original.ask()
    original.dump(tmp_path / "state.pkl")
    loaded, copied = (
        type(original).load(tmp_path / "state.pkl"),
        pickle.loads(pickle.dumps(pending)),
    )
    original.tell(pending, 1.0)
    loaded.tell(copied, 1.0)
    assert np.array_equal(in_flight(original, sphere, 40), in_flight(loaded, sphere, 40))


@one_of_each_kind
def test_upstream_checks(name):
    np.random.seed(1)  # noqa: NPY002 (nevergrad seeds its parametrizations from this)
    upstream.check_optimizer(ng.optimizers.registry[name])
    upstream.test_optimizers_minimal(name)
    upstream.test_optim_pickle(name)


def test_refusals(name, make):
    optimizer = make(cube(), 10)
    candidate = optimizer.ask()
    with pytest.raises(ValueError, match="limit is 1 to 15" if name == "Prism" else "use Prism"):
        optimizer.tell(candidate, [1.0] * (16 if name == "Prism" else 2))
    optimizer.tell(candidate, np.array([1.0]))
    assert optimizer.recommend().loss == 1
    with pytest.raises(TypeError, match="Did you mean 'pop_size'"):
        ng.optimizers.registry[name].configured(popsize=3)
    with pytest.raises(ValueError, match="parametrization=1000000000"):
        make(10**9, 10)


def test_a_configured_variant_under_the_users_name():
    variant = OOBO.configured(pop_size=7).set_name("SevenOOBO", register=True)
    try:
        optimizer = ng.optimizers.registry["SevenOOBO"](cube(), budget=50)
    finally:
        ng.optimizers.registry.unregister("SevenOOBO")
    optimizer.minimize(sphere)
    assert (optimizer.name, len(core(optimizer).population)) == ("SevenOOBO", 7)
    assert pickle.loads(pickle.dumps(variant)) == variant != OOBO.configured(pop_size=8)


def test_the_seed_fixes_a_choice_beside_an_initial_value(make):
    def first():
        space = ng.p.Dict(c=ng.p.Choice(99), s=ng.p.Scalar(init=0.2, lower=0, upper=1))
        return make(space, 20).ask().value

    assert first() == first() == {"c": 0, "s": pytest.approx(0.2)}


@one_of_each_kind
def test_a_candidate_told_to_another_optimizer_keeps_its_ticket(make):
    alone, shared, other = make(cube(), 60), make(cube(), 60), OOBO(cube())
    for expected in in_flight(alone, sphere, 60):
        candidate = shared.ask()
        assert np.array_equal(candidate.value, expected)
        for optimizer in (other, shared):
            optimizer.tell(candidate, sphere(candidate.value))


def test_losses_above_nevergrads_clip_are_still_ranked(make):
    optimizer = make(cube(), 40)
    values = in_flight(optimizer, lambda x: 1e30 * sphere(x) + 1e21, 40)
    assert sphere(optimizer.recommend().value) == pytest.approx(sphere(values).min(), abs=1e-9)


def test_callbacks_and_suggestions_work_mid_run():
    optimizer, asked = OOBO(cube(), 100), []
    in_flight(optimizer, sphere, 15)
    optimizer.suggest(np.ones(4))
    assert optimizer.ask().value == pytest.approx(np.ones(4))
    optimizer.register_callback("ask", asked.append)
    optimizer.ask()
    assert (asked, optimizer.num_ask, optimizer.num_tell_not_asked) == ([optimizer], 17, 0)
