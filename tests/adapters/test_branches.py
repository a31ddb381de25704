"""Conditional spaces, as the adapters find them and as Prism searches them."""

import itertools

import nevergrad as ng
import numpy as np
import optuna
import pytest

from meta_adapters.nevergrad import Prism
from meta_adapters.nevergrad.space import Space
from meta_adapters.optuna import PrismSampler
from meta_adapters.optuna.conditions import Conditions


def studied(objective, n_trials):
    study = optuna.create_study(sampler=PrismSampler(seed=1))
    study.optimize(objective, n_trials, catch=ZeroDivisionError)
    return study


def test_each_number_of_layers_has_its_own_widths():
    def objective(trial):
        n = trial.suggest_int("layers", 1, 12)
        widths = np.array([trial.suggest_float(f"width{n}_{i}", 0, 1) for i in range(n)])
        return abs(n - 5) / 4 + 10 * np.mean((widths - 0.3) ** 2)

    study = studied(objective, 200)
    assert {trial.params["layers"] for trial in study.trials[:20]} == set(range(1, 13))
    assert study.best_value < 0.02  # TPE's median.


def test_pruned_and_failed_trials_show_their_branches_too():
    def objective(trial):
        n = trial.suggest_int("n", 10, 30, step=10)
        trial.report(x := trial.suggest_float(f"x{n}", 0, 1), 1)
        if n == 20:
            raise optuna.TrialPruned
        return x / (30 - n)

    (view,) = studied(objective, 10).sampler._views.values()
    assert view.replay.space.box.switches == {1: (0, (1, 2)), 2: (0, (0, 2)), 3: (0, (0, 1))}


def test_nested_rules_do_not_depend_on_the_order_of_trials():
    parents = {"a": True, "b": True, "model": True, "depth": False}
    trials = [
        ({"model": 0, "depth": 1}, True),
        ({"model": 1, "depth": 2, "a": 0, "b": 0, "rate": 0.5}, True),
        ({"model": 1, "depth": 3, "a": 1, "b": 0}, True),
        ({"model": 1, "depth": 1}, False),  # It failed before it asked for the rest.
    ]
    for order in itertools.permutations(trials):
        conditions = Conditions(strict=True)
        for values, finished in order:
            conditions.observe(values, parents, finished)
        assert conditions.rules == {"a": ("model", (0,)), "b": ("model", (0,)), "rate": ("a", (1,))}


def unit():
    return ng.p.Scalar(lower=0, upper=1)


def test_a_choice_switches_its_options_parameters():
    inner = ng.p.TransitionChoice([unit(), "none", ng.p.Array(shape=(2,), lower=-1, upper=1)])
    outer = ng.p.Choice(["none", ng.p.Dict(a=inner, b=unit())])
    several = ng.p.Choice([unit(), unit()], repetitions=2)
    space = Space(ng.p.Instrumentation(unit(), outer, z=several), centred=False)
    assert space.box.switches == {
        1: (4, (1, 2)), 2: (4, (0, 1)), 3: (4, (0, 1)), 4: (6, (0,)), 5: (6, (0,)),
    }  # fmt: skip


def test_nevergrad_finds_the_best_of_a_dozen_models():
    def loss(model):
        return abs(model["id"] - 7) / 20 + np.mean((model["x"] - 0.03 * model["id"] - 0.3) ** 2)

    models = [ng.p.Dict(id=i, x=ng.p.Array(shape=(5,), lower=0, upper=1)) for i in range(12)]
    choice = ng.p.Choice(models)
    choice.random_state.seed(1)
    best = Prism(choice, budget=120).minimize(loss).value
    assert (best["id"], loss(best)) == (7, pytest.approx(0, abs=0.005))
