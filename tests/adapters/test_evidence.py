"""What Prism needs to know of workers, noise and failures reaches it through every entry point."""

import math
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import optuna
import pytest
from helpers import BOX, sphere
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize
from studies import objective, points

import meta_adapters.nevergrad
import meta_adapters.pymoo
from meta_adapters import minimize
from meta_adapters.algorithms.prism.search import Executor
from meta_adapters.optuna import PrismSampler

pytestmark = pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradWarning")


@pytest.fixture
def searches(monkeypatch):
    """Each Prism search that is made, with its options and the points that it has learnt from."""
    made = []

    class Watched(Executor):
        def __init__(self, options, context):
            super().__init__(context, options.workers, options.pop_size, options._left_out())
            self.given, self.learnt = options, []
            made.append(self)

        def learn(self, told):
            self.learnt.append(told.points.copy())
            super().learn(told)

    monkeypatch.setattr(meta_adapters.Prism, "search_class", Watched)
    return made


def in_nevergrad(budget, workers=1, dim=4):
    space = ng.p.Array(shape=(dim,), lower=-5, upper=5)
    space.random_state.seed(1)
    return meta_adapters.nevergrad.Prism(space, budget, workers)


def test_the_count_of_workers_is_passed_on(searches):
    with ThreadPoolExecutor(3) as pool:
        minimize(sphere, BOX, budget=2, executor=pool)
        minimize(sphere, BOX, budget=2, executor=pool, workers=2)
    minimize(sphere, BOX, budget=2, vectorized=True, workers=32)
    for optimizer in (in_nevergrad(9), in_nevergrad(9, 8)):
        optimizer.ask()
    meta_adapters.nevergrad.Prism.configured(workers=5)(2, 9, 8).ask()
    assert [search.given.workers for search in searches] == [3, 2, 32, None, 8, 5]


def test_pymoo_batches_fill_a_runner():
    sizes = []

    class Counted(Problem):
        def _evaluate(self, x, out):
            sizes.append(len(x))
            out["F"] = sphere(x)

    algorithm = meta_adapters.pymoo.Prism(workers=32)
    pymoo_minimize(Counted(n_var=10, xl=-5, xu=5), algorithm, ("n_evals", 1000), seed=1)
    assert sum(sizes) == 1000 >= 0.9 * 32 * sum(math.ceil(size / 32) for size in sizes)


def test_a_sampler_that_is_told_of_its_workers(searches):
    study, pending = optuna.create_study(sampler=PrismSampler(seed=1, workers=4)), []
    for _ in range(60):
        pending.append((trial := study.ask(), objective(trial)))
        if len(pending) == 4:
            study.tell(*pending.pop(trial.number % 3))
    assert searches[-1].given.workers == 4
    assert len(set(points(study))) == 60
    assert study.best_value < 1e-2


def test_nevergrad_recommends_the_drivers_point_under_noise():
    rng, optimizer = np.random.default_rng(0), in_nevergrad(500, dim=2)
    advised = optimizer.minimize(lambda x: (1 + sphere(x)) * (1 + 0.05 * rng.standard_normal()))
    best = optimizer._search.driver.best
    assert advised.value == pytest.approx(best.recommended.x)
    assert advised.loss == best.recommended.fun > best.fun
    assert sphere(advised.value) < 0.05

    def is_elsewhere(x):
        return bool((x != advised.value).any())

    optimizer.parametrization.register_cheap_constraint(is_elsewhere)
    assert optimizer.recommend().loss <= best.fun


def failing(x):
    return np.where(np.asarray(x)[..., 0] > 0, np.nan, sphere(x))


def through_minimize():
    minimize(failing, BOX, budget=40, seed=1, ineq=lambda x: x[0])


def through_pymoo():
    class Failing(Problem):
        def _evaluate(self, x, out):
            out["F"], out["G"] = failing(x), x[:, 0]

    problem = Failing(n_var=4, xl=-5, xu=5, n_ieq_constr=1)
    pymoo_minimize(problem, meta_adapters.pymoo.Prism(), ("n_evals", 40), seed=1)


def through_nevergrad():
    in_nevergrad(40).minimize(lambda x: float(failing(x)), constraint_violation=[lambda x: x[0]])


def through_optuna():
    def trial_of(trial):
        x = [trial.suggest_float(f"x{i}", -5, 5) for i in range(4)]
        trial.set_constraint("left", x[0])
        return float(failing(x))

    optuna.create_study(sampler=PrismSampler(seed=1)).optimize(trial_of, n_trials=40)


@pytest.mark.parametrize(
    "run", [through_minimize, through_pymoo, through_nevergrad, through_optuna]
)
def test_a_failed_evaluation_keeps_its_constraint_values(run, searches):
    run()
    failed = [told[told.cv == np.inf] for told in searches[-1].learnt]
    g, x = (np.concatenate([getattr(told, name)[:, 0] for told in failed]) for name in "gx")
    assert len(g) and g == pytest.approx(x)


@pytest.mark.parametrize("low", [0, 1000])
def test_optuna_lets_retries_and_noise_probes_through(low, searches):
    """From 1000 up, floats are too coarse for the distance at which Prism repeats a point."""
    rng, retried = np.random.default_rng(0), []

    def flaky(trial):
        x = np.array([trial.suggest_float(f"x{i}", low, low + 1) - low for i in range(3)])
        return math.nan if rng.random() < 0.15 else float(np.cosh(x - 0.3).prod())

    study = optuna.create_study(sampler=PrismSampler(seed=1, n_trials=1000))
    study.optimize(flaky, n_trials=120)
    x = np.array(points(study))
    for row, trial in enumerate(study.trials):
        if trial.state == optuna.trial.TrialState.FAIL:
            retried.append((np.abs(x[row + 1 :] - x[row]).max(axis=1) < 1e-12).any())
    assert len(set(points(study))) == 120
    assert sum(retried) >= 3
    assert searches[-1].findings() == ["random failures"]
