"""Studies with several directions."""

import math
import pickle

import moocore
import numpy as np
import optuna
import pytest
from optuna.samplers import RandomSampler
from studies import open_storage, points, run, sampler_class

from meta_adapters.optuna import PrismSampler

TWO = ["minimize"] * 2


def trade_off(trial):
    """The front is f2 = 1 − f1, where the three other parameters are 0.3."""
    share = trial.suggest_float("share", 0, 1)
    away = sum((trial.suggest_float(f"x{i}", -1, 2) - 0.3) ** 2 for i in range(3))
    return share + away, 1 - share + away


def missing(study, best=0.71):
    """The hypervolume that the study's front lacks."""
    return best - moocore.hypervolume([trial.values for trial in study.best_trials], ref=[1.1, 1.1])


@pytest.fixture(scope="module")
def plain():
    return run(PrismSampler(seed=1), trade_off, 60, directions=TWO)


@pytest.fixture(scope="module")
def by_chance():
    return missing(run(RandomSampler(seed=1), trade_off, 60, directions=TWO))


def test_best_trials_is_a_good_front(plain, by_chance):
    assert missing(plain) < by_chance / 4


def test_mixed_directions_give_the_same_search(plain):
    def flipped(trial):
        first, second = trade_off(trial)
        return first, -second

    mixed = run(PrismSampler(seed=1), flipped, 30, directions=["minimize", "maximize"])
    assert points(mixed) == points(plain)[:30]


@pytest.mark.parametrize("count", [3, 5])
def test_more_objectives(count):
    def corners(trial):
        share, x = trial.suggest_float("share", 0, 1), trial.suggest_float("x", -5, 5)
        return [(-1) ** i * ((share - i / count) ** 2 + (x - 2) ** 2) for i in range(count)]

    directions = (["minimize", "maximize"] * 3)[:count]
    study = run(PrismSampler(seed=1), corners, 40, directions=directions)
    assert np.median([abs(trial.params["x"] - 2) for trial in study.trials[20:]]) < 0.5


def test_refusals(name):
    count, advice = (16, "limit is 1 to 15") if name == "Prism" else (2, "use PrismSampler")
    with pytest.raises(ValueError, match=f"{count} directions.*{advice}"):
        run(sampler_class(name)(), trade_off, 1, directions=["minimize"] * count)


def test_constraints_bound_the_front():
    sampler = PrismSampler(seed=1, constraints_func=lambda t: [t.params["share"] - 0.3])
    study = run(sampler, trade_off, 60, directions=TWO)
    assert all(trial.params["share"] <= 0.3 for trial in study.best_trials)
    assert np.mean([trial.params["share"] < 0.31 for trial in study.trials[30:]]) > 0.6
    assert missing(study, best=0.39) < 0.06


def test_failed_pruned_and_infinite_trials(by_chance):
    def flaky(trial):
        values = trade_off(trial)
        if trial.number % 12 == 0:
            raise ZeroDivisionError
        if trial.number % 12 == 1:
            raise optuna.TrialPruned
        return {2: (values[0], math.nan), 7: (math.inf, values[1])}.get(trial.number % 12, values)

    study = run(PrismSampler(seed=1), flaky, 90, directions=TWO)
    assert missing(study) < by_chance / 2


def test_trials_in_flight(by_chance):
    study = optuna.create_study(sampler=PrismSampler(seed=1), directions=TWO)
    rng, pending = np.random.default_rng(0), []
    for _ in range(64):
        pending.append((trial := study.ask(), trade_off(trial)))
        if len(pending) == 4:
            study.tell(*pending.pop(rng.integers(4)))
    assert missing(study) < by_chance / 2
    for each in (study, run(PrismSampler(seed=1), trade_off, 20, n_jobs=4, directions=TWO)):
        assert len(set(points(each))) == len(each.trials)


def test_a_stored_study_resumes_exactly(plain, tmp_path):
    address, sampler = str(tmp_path / "log"), PrismSampler(seed=1)
    optuna.create_study(storage=open_storage(address), study_name="front", directions=TWO)
    for n_trials in (1, 9, 8, 4):
        sampler = pickle.loads(pickle.dumps(sampler))
        study = optuna.load_study(
            study_name="front", storage=open_storage(address), sampler=sampler
        )
        study.optimize(trade_off, n_trials=n_trials)
    assert points(study) == points(plain)[:22]


def test_each_branch_gives_its_part_of_the_front():
    def branching(trial):
        kind = trial.suggest_categorical("kind", ["left", "right", "poor"])
        share = trial.suggest_float(f"{kind}_share", 0, 0.5) + 0.5 * (kind == "right")
        away = (trial.suggest_int("depth", 1, 9) - 4) ** 2 / 10 + (kind == "poor")
        return share + away, 1 - share + away

    study = run(PrismSampler(seed=1), branching, 70, directions=TWO)
    assert {trial.params["kind"] for trial in study.best_trials} == {"left", "right"}
    assert missing(study) < 0.05
