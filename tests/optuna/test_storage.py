"""Studies that are shared, killed and resumed, on real storage."""

import os
import signal
import subprocess
import sys
import uuid
from datetime import timedelta

import numpy as np
import optuna
import pytest
import sqlalchemy
import studies
from helpers import one_of_each_kind, random_search
from optuna.storages._rdb.models import TrialModel
from studies import objective, open_storage, points, sampler_class

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.optuna import PrismSampler

POSTGRES = "META_ADAPTERS_TEST_POSTGRES"


@pytest.fixture(params=["sqlite", "journal", "postgres"])
def address(request, tmp_path):
    if request.param != "postgres":
        yield f"sqlite:///{tmp_path}/db" if request.param == "sqlite" else str(tmp_path / "log")
        return
    if POSTGRES not in os.environ:
        pytest.skip(f"no PostgreSQL server: set {POSTGRES} to its URL, as .ci/run does")
    url, database = sqlalchemy.make_url(os.environ[POSTGRES]), f"test_{uuid.uuid4().hex}"
    engine = sqlalchemy.create_engine(url, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.execute(sqlalchemy.text(f"CREATE DATABASE {database}"))
        yield url.set(database=database).render_as_string(hide_password=False)
        connection.execute(sqlalchemy.text(f"DROP DATABASE {database} WITH (FORCE)"))
    engine.dispose()


def run_workers(count, *arguments):
    """Their exit codes."""
    command = [sys.executable, studies.__file__, *map(str, (count, *arguments))]
    return list(map(int, subprocess.check_output(command).split()))


def assert_no_repeats(study):
    assert len(set(points(study))) == len(study.trials)


@pytest.mark.slow
def test_four_processes(address):
    # A database is slow, and what is stored does not depend on the algorithm.
    names = ["Prism"] if "://" in address else ["OIO", "SOA1D", "Prism"]
    storage = open_storage(address)
    shared = [optuna.create_study(storage=storage, study_name=name) for name in names]
    assert run_workers(4, address, 14, -1, *names) == [0] * 4
    for study in shared:
        assert len(study.trials) == 56
        assert_no_repeats(study)
    # The order of results varies from run to run, so only a wide margin can be asserted.
    assert shared[-1].best_value < random_search(56, dim=2) / 5


@pytest.mark.slow
def test_resuming_after_kill(address):
    study = optuna.create_study(storage=open_storage(address), study_name="Prism")
    assert run_workers(1, address, 99, 12, "Prism") == [-signal.SIGKILL]
    study.sampler = sampler_class("Prism")(seed=1)
    study.optimize(objective, n_trials=30)
    assert study.trials[12].state == optuna.trial.TrialState.RUNNING
    assert_no_repeats(study)
    assert study.best_value < random_search(43, dim=2) / 10


@one_of_each_kind
def test_a_trial_left_running_does_not_stall_any_search(name):
    study = optuna.create_study(sampler=sampler_class(name)(seed=1))
    for _ in range(4):
        study.optimize(objective, n_trials=9)
        objective(study.ask())
        study.sampler = sampler_class(name)(seed=1)
    study.optimize(objective, n_trials=160)
    assert_no_repeats(study)
    assert study.best_value < random_search(200, dim=2) / 4


def test_a_job_array_equals_an_uninterrupted_study(address):
    storage = open_storage(address)
    for name in ["Prism"] if "://" in address else ALGORITHMS:
        expected = optuna.create_study(sampler=sampler_class(name)(seed=1))
        expected.optimize(objective, n_trials=20)
        stored = optuna.create_study(storage=storage, study_name=name)
        for _ in range(20):
            sampler = sampler_class(name)(seed=1)
            job = optuna.load_study(study_name=name, storage=storage, sampler=sampler)
            job.optimize(objective, n_trials=1)
        assert points(stored) == points(expected)


def test_clocks_do_not_matter(tmp_path):
    """Two machines take turns, 4 trials in flight. One's clock is 10 s and 5 time zones behind."""

    def shared_study(storages, after_tell):
        optuna.create_study(storage=storages[0], study_name="clocks")
        machines = [
            optuna.load_study(study_name="clocks", storage=each, sampler=PrismSampler(seed=1))
            for each in storages
        ]
        rng, pending = np.random.default_rng(0), []
        for turn in range(16):
            trial = (study := machines[turn % 2]).ask()
            pending.append((study, trial, objective(trial)))
            if len(pending) == 4:
                study, trial, value = pending.pop(rng.integers(4))
                study.tell(trial, value)
                after_tell(trial.number)
        return machines[0]

    def set_back(number):
        if number % 2:
            with storages[0].scoped_session() as session:
                row = session.query(TrialModel).filter_by(number=number).one()
                row.datetime_start -= timedelta(hours=5, seconds=10)
                row.datetime_complete -= timedelta(hours=5, seconds=10)
                session.commit()

    storages = [open_storage(f"sqlite:///{tmp_path}/db") for _ in range(2)]
    skewed = shared_study(storages, set_back)
    true = shared_study([optuna.storages.InMemoryStorage()] * 2, lambda number: None)
    ends = [trial.datetime_complete for trial in skewed.trials if trial.state.is_finished()]
    assert max(ends) - min(ends) > timedelta(hours=5)
    assert points(skewed) == points(true)


def test_a_study_that_replaces_another_of_its_name(tmp_path):
    storage, sampler = open_storage(f"sqlite:///{tmp_path}/db"), PrismSampler(seed=1)
    runs = []
    for _ in range(2):
        study = optuna.create_study(storage=storage, study_name="same", sampler=sampler)
        study.optimize(objective, n_trials=4)
        runs.append(points(study))
        optuna.delete_study(study_name="same", storage=storage)
    assert runs[0] == runs[1]
