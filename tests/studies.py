"""Optuna helpers. Run as a script, it starts the workers of a shared study."""

import multiprocessing
import os
import signal
import sys

import optuna
from helpers import sphere
from optuna.storages.journal import JournalFileBackend

import meta_adapters.optuna

optuna.logging.set_verbosity(optuna.logging.ERROR)


def sampler_class(name):
    return getattr(meta_adapters.optuna, name + "Sampler")


def objective(trial, dim=2):
    return float(sphere([trial.suggest_float(f"x{i}", -5, 5) for i in range(dim)]))


def points(study):
    return [tuple(trial.params.values()) for trial in study.trials]


def run(sampler, function=objective, n_trials=150, n_jobs=1, **settings):
    study = optuna.create_study(sampler=sampler, **settings)
    study.optimize(function, n_trials=n_trials, n_jobs=n_jobs, catch=ZeroDivisionError)
    return study


def open_storage(address):
    if "://" in address:
        return optuna.storages.RDBStorage(address)
    return optuna.storages.JournalStorage(JournalFileBackend(address))


def work(start, address, n_trials, killed_in, *names):
    storage = open_storage(address)

    def mortal(trial):
        value = objective(trial)
        if trial.number == int(killed_in):
            os.kill(os.getpid(), signal.SIGKILL)
        return value

    start.wait(60)
    for name in names:
        study = optuna.load_study(
            study_name=name, storage=storage, sampler=sampler_class(name)(seed=1)
        )
        study.optimize(mortal, n_trials=int(n_trials))


if __name__ == "__main__":
    # Forked, so that they import optuna once between them.
    context, count = multiprocessing.get_context("fork"), int(sys.argv[1])
    arguments = (context.Barrier(count), *sys.argv[2:])
    open_storage("sqlite://" if "://" in sys.argv[2] else sys.argv[2])  # It imports lazily.
    workers = [context.Process(target=work, args=arguments) for _ in range(count)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
        print(worker.exitcode)
