"""Ranges that depend on an earlier parameter."""

import math

import optuna
import pytest

from meta_adapters.optuna import OOBOSampler, PrismSampler


def ascending(trial):
    value, loss = 1, 0
    for goal in (600, 7000, 20_000):
        value = trial.suggest_int(f"near {goal}", value, 40_000)
        loss += math.log(value / goal) ** 2
    return loss


def portions(trial):
    left, loss = 1.0, 0
    for goal in (0.1, 0.35, 0.05):
        portion = trial.suggest_float(f"near {goal}", 0, left)
        left, loss = left - portion, loss + (portion - goal) ** 2
    return loss


def nested_counts(trial):
    n = trial.suggest_int("n", 1, 40)
    k = trial.suggest_int("k", 1, n)
    return (n - 27) ** 2 + (k - 8) ** 2 + (trial.suggest_int("j", k, n) - 19) ** 2


def range_of_a_branch(trial):
    is_fine = trial.suggest_categorical("fine", [True, False])
    rate = trial.suggest_float("rate", *((1e-5, 1e-3) if is_fine else (1e-2, 1)), log=True)
    return math.log(rate / (2e-4 if is_fine else 0.05)) ** 2 + is_fine


def run(sampler, objective, n_trials):
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials)
    return study


@pytest.mark.parametrize(
    ("objective", "n_trials", "goal"),
    [
        (ascending, 100, 0.01),
        (portions, 50, 1e-4),
        (nested_counts, 50, 2),
        (range_of_a_branch, 40, 0.01),
    ],
)
def test_the_optimum_is_found_with_few_repeats(objective, n_trials, goal):
    study = run(PrismSampler(1, n_trials=n_trials), objective, n_trials)
    assert study.best_value <= goal
    assert len({tuple(trial.params.values()) for trial in study.trials}) >= n_trials - 2


@pytest.mark.parametrize("sampler", [PrismSampler, OOBOSampler])
def test_fresh_samplers_go_on_exactly(sampler):
    study = optuna.create_study()
    for _ in range(25):
        study.sampler = sampler(1)
        study.optimize(ascending, 1)
    expected = run(sampler(1), ascending, 25).trials
    assert [trial.params for trial in study.trials] == [trial.params for trial in expected]


def test_ranges_that_the_user_narrows_keep_what_earlier_trials_showed():
    def within(low, high):
        return lambda t: (
            t.suggest_float("x", -1, 1) ** 2 + (t.suggest_float("y", low, high) - 3) ** 2
        )

    study = run(PrismSampler(1), within(-100, 100), 20)
    for low, high in (-50, 10), (0, 40), (2, 30), (-9, 4):
        study.optimize(within(low, high), 6)
    assert min(trial.value for trial in study.trials[-6:]) < 0.01
