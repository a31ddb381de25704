"""What a user brings along from a built-in sampler."""

import logging
import math

import numpy as np
import optuna
import pytest
from optuna.samplers import RandomSampler, TPESampler
from studies import objective, open_storage, points, run, sampler_class

from meta_adapters.optuna import OIOSampler, PrismSampler, private

pytestmark = pytest.mark.filterwarnings(
    "ignore::optuna.exceptions.ExperimentalWarning", "ignore::FutureWarning"
)


def square(trial):
    return trial.suggest_float("a", -5, 5) ** 2


def at_least_one(trial):
    return [1 - trial.params["a"]]


def test_constraints_func_steers_the_search(name):
    n_trials, most = (60, 1.01) if name == "Prism" else (150, 1.1)
    study = run(sampler_class(name)(seed=1, constraints_func=at_least_one), square, n_trials)
    assert 1 <= study.best_value < most
    (view,) = study.sampler._views.values()
    assert view.replay.singles.flush().best.fun >= 1


def test_constraints_are_recorded_as_by_a_built_in_sampler():
    def mixed(trial):
        square(trial)
        if trial.number % 3:
            raise optuna.TrialPruned if trial.number % 3 == 1 else ZeroDivisionError
        return 0

    ours, theirs = (
        [
            trial.system_attrs.get("constraints", "absent")
            for trial in run(
                kind(constraints_func=lambda t: [t.number, -math.inf]), mixed, 6
            ).trials
        ]
        for kind in (PrismSampler, TPESampler)
    )
    assert ours == theirs
    assert ours[1:3] == [(1, -math.inf), "absent"]


@pytest.mark.parametrize("returned", [[math.nan], None, ["text"]])
def test_bad_constraint_values_stop_the_study_and_lose_nothing(returned):
    sampler = OIOSampler(seed=1, constraints_func=lambda t: returned if t.number == 2 else [-1])
    study = optuna.create_study(sampler=sampler)
    with pytest.raises(ValueError, match="constraints_func"):
        study.optimize(lambda t: square(t) - 100 * (t.number == 2), n_trials=5)
    study.optimize(square, n_trials=3)
    assert study.trials[2].value < 0 and study.trials[2].system_attrs["constraints"] is None
    (view,) = sampler._views.values()
    assert view.replay.singles.flush().best.fun >= 0


def test_numpy_constraint_values_can_be_stored(tmp_path):
    sampler = OIOSampler(constraints_func=lambda t: np.array([-1, 0], np.float32))
    study = run(sampler, square, 2, storage=open_storage(str(tmp_path / "log")))
    assert list(study.best_trial.system_attrs["constraints"]) == [-1, 0]


@pytest.mark.skipif(not private.NAMES_CONSTRAINTS, reason="this optuna has no set_constraint")
def test_both_ways_to_give_constraints_together():
    def capped(trial):
        trial.set_constraint("cap", 2 - trial.suggest_float("b", -5, 5))
        return square(trial) + trial.params["b"] ** 2

    assert 5 <= run(PrismSampler(1, constraints_func=at_least_one), capped, 80).best_value < 5.1


def test_the_independent_sampler_draws_the_startup_trials():
    sampler = PrismSampler(1, n_startup_trials=8, independent_sampler=RandomSampler(2))
    study, random = run(sampler, n_trials=30), run(RandomSampler(2), n_trials=30)
    assert points(study)[:8] == points(random)[:8]
    assert not set(points(study)[8:]) & set(points(random))
    assert study.best_value < random.best_value / 10


def test_failed_trials_do_not_count_toward_the_startup():
    study = run(OIOSampler(n_startup_trials=3), lambda t: square(t) / (t.number % 2), 8)
    assert ["meta_adapters" in trial.system_attrs for trial in study.trials].index(True) == 6


def test_the_independent_sampler_gets_every_hook():
    calls = []

    class Watched(RandomSampler):
        def before_trial(self, *args):
            calls.append("before")

        def after_trial(self, *args):
            calls.append("after")

        def reseed_rng(self):
            calls.append("reseed")

    run(OIOSampler(independent_sampler=Watched()), n_trials=1, n_jobs=2)
    assert calls == ["reseed", "before", "after"]


@pytest.mark.parametrize("warn", [False, True])
def test_a_late_parameter_is_warned_of_on_request(warn, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("optuna"), "propagate", True)
    with caplog.at_level(logging.WARNING, "optuna.meta_adapters"):
        run(
            OIOSampler(warn_independent_sampling=warn), lambda t: objective(t, 1 + t.number // 3), 6
        )
    assert {message[:18] for message in caplog.messages} == set(["Trial 3 draws 'x1'"] * warn)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"multivariate": True}, "multivariate=True. Leave it out"),
        ({"x0": {"a": 1}}, "study.enqueue_trial"),
        ({"population_size": 8}, "Did you mean 'pop_size'"),
        ({"constraints_func": [1]}, r"constraints_func=\[1\] is not a function"),
        ({"independent_sampler": "random"}, "is not a sampler"),
        ({"n_startup_trials": -1}, "n_startup_trials=-1"),
    ],
)
def test_other_arguments_get_advice(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        PrismSampler(**keywords)


def test_a_release_without_a_private_member_is_named():
    study = run(OIOSampler(), n_trials=1)
    trial = study.trials[0]
    del trial._trial_id
    with pytest.raises(RuntimeError, match=f"_trial_id, which optuna {optuna.__version__}"):
        study.sampler.sample_relative(study, trial, trial.distributions)
