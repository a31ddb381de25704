import numpy as np
import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from meta_adapters.bench import race
from meta_adapters.bench.task import Number
from meta_adapters.bench.tuning import TuningTask, tuning_suite
from meta_adapters.bench.tuning.task import WORST_LOSS


def random_study():
    return optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))


@pytest.mark.parametrize("task", tuning_suite(), ids=lambda task: task.family)
def test_tuning_matters_and_the_instance_sets_the_split(task):
    study = random_study()
    study.optimize(task, n_trials=20)
    losses = [trial.value for trial in study.trials]
    assert 0 < min(losses) < 0.9 * np.median(losses)
    assert task.loss(study.best_params) == study.best_value
    others = [TuningTask(task.family, instance).loss(study.best_params) for instance in (2, 3)]
    assert others != [study.best_value] * 2


@pytest.mark.parametrize("task", tuning_suite(), ids=lambda task: task.family)
def test_the_corners_of_the_box_are_valid_trials(task):
    for corner in (-1, 1):
        parameters = task.decode([corner] * len(task.space))
        assert task.suggest(optuna.trial.FixedTrial(parameters)) == parameters
        assert 0 < task.loss(parameters) <= WORST_LOSS


def test_the_suite_has_every_kind_of_parameter():
    study, kinds, sizes = random_study(), set(), set()
    for _ in range(12):
        trial = study.ask()
        sizes.add(len(TuningTask("mlp-digits", 1).suggest(trial)))
        assert ("momentum" in trial.params) == (trial.params["solver"] == "sgd")
        kinds |= {(type(d), getattr(d, "log", False)) for d in trial.distributions.values()}
    numeric = {
        (kind, log) for kind in (FloatDistribution, IntDistribution) for log in (True, False)
    }
    assert kinds == {*numeric, (CategoricalDistribution, False)}
    assert sizes == {9}


def test_box_coordinates_follow_the_parameters_scale():
    assert Number("C", 1e-3, 1e3, log=True).at(0.5) == pytest.approx(1)
    assert [Number("n", 1, 3).at(share) for share in (0, 0.33, 0.34, 0.67, 1)] == [1, 1, 2, 3, 3]


def test_optuna_and_box_entrants_race_on_the_same_task():
    report = race("tuning", "TPE, OIO", budget=12, include="sgd-cancer", seeds=1, workers=1)
    assert [(run.crash, run.evaluations) for run in report.runs] == [(None, 12)] * 2
    task = TuningTask("sgd-cancer", 1)
    assert [task.loss(run.x) for run in report.runs] == [run.best for run in report.runs]
