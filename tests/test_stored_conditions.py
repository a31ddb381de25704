"""Prism's stored samples and the stored logs open with their facts, fronts included, and go on."""

import functools
import pickle

import numpy as np
import optuna
import pytest
import stored_archive as archive
import stored_conditions as conditions
from stored_problems import Task
from studies import open_storage

pytestmark = pytest.mark.filterwarnings("ignore:This checkpoint is from another revision")

STEM = "conditions-v2"
files = functools.cache(lambda: archive.read_files(STEM))


def samples(kind):
    records = [record for record in archive.read_records(STEM) if record["label"].startswith(kind)]
    cases = [pytest.param(record, Task(**record["task"]), id=record["label"]) for record in records]
    return pytest.mark.parametrize(("record", "task"), cases)


def assert_as_recorded(record, holder, facts):
    assert archive.plain(facts) == record["facts"]
    assert archive.plain(archive.attributes(holder, record["options"])) == record["options"]


def assert_nothing_is_lost(before, after):
    """Each earlier row of objectives is matched or beaten. A thinned front keeps its ends."""
    before, after = np.atleast_2d(before), np.atleast_2d(after)
    assert (after.min(axis=0) <= before.min(axis=0)).all()
    assert len(after) == 200 or (after[:, None] <= before).all(axis=2).any(axis=0).all()


@samples("core")
def test_core(record, task):
    optimizer, pending = pickle.loads(files()[record["label"]])
    assert_as_recorded(record, optimizer, conditions.core_facts(optimizer))
    before, left = optimizer.front or optimizer.best, optimizer.remaining
    if pending := pending or ():
        conditions.tell_batch(optimizer, pending, task)
    assert optimizer.remaining == left
    more = min(left or conditions.LEFT, 2 * conditions.LEFT)
    for _ in range(more):
        conditions.tell_batch(optimizer, optimizer.ask(1), task)
    after = optimizer.front or optimizer.best
    assert after.nfev == before.nfev + len(pending) + more
    assert optimizer.remaining == (left and optimizer.budget - after.nfev)
    assert after.violation <= before.violation
    if before.feasible:
        assert_nothing_is_lost(before.fun, after.fun)


@samples("pymoo")
def test_pymoo(record, task):
    algorithm, pending = pickle.loads(files()[record["label"]])
    assert_as_recorded(record, algorithm, conditions.pymoo_facts(algorithm))
    before = algorithm.opt.get("F")
    algorithm.evaluator.eval(algorithm.problem, pending)
    algorithm.tell(infills=pending)
    result = algorithm.run()
    assert algorithm.evaluator.n_eval == record["facts"]["budget"]
    assert_nothing_is_lost(before, result.F)


@samples("nevergrad")
def test_nevergrad(record, task):
    def losses():
        if task.objectives == 1:
            return optimizer.recommend().loss
        return [candidate.losses for candidate in optimizer.pareto_front()]

    optimizer, pending = pickle.loads(files()[record["label"]])
    assert_as_recorded(record, optimizer, conditions.nevergrad_facts(optimizer))
    before = losses()
    for candidate in pending:
        conditions.tell_candidate(optimizer, candidate, task)
    while optimizer.num_ask < optimizer.budget:
        conditions.tell_candidate(optimizer, optimizer.ask(), task)
    assert (optimizer.num_tell, optimizer.num_tell_not_asked) == (optimizer.budget, 0)
    if not task.noise:  # The recommendation is then an estimate.
        assert_nothing_is_lost(before, losses())


@samples("optuna")
@pytest.mark.filterwarnings("ignore:The value nan is not acceptable")
def test_optuna(record, task, tmp_path):
    label, journal = record["label"], tmp_path / archive.JOURNAL
    journal.write_bytes(files()[archive.JOURNAL])
    sampler, storage = pickle.loads(files()[label]), optuna.storages.InMemoryStorage()
    stored = open_storage(str(journal))
    optuna.copy_study(from_study_name=label, from_storage=stored, to_storage=storage)
    study = optuna.load_study(study_name=label, storage=storage, sampler=sampler)
    assert_as_recorded(record, sampler, conditions.study_facts(study))

    study.tell(study.trials[-1].number, np.array(record["pending_values"], float).tolist())
    study.optimize(task.of_trial, n_trials=conditions.LEFT)
    assert len({tuple(trial.params.items()) for trial in study.trials}) == sampler.n_trials
    assert all("meta_adapters" in trial.system_attrs for trial in study.trials[-conditions.LEFT :])


@samples("log")
def test_log(record, task, tmp_path):
    log, before = tmp_path / "run.csv", record["facts"]
    log.write_bytes(written := files()[record["label"]])
    facts, paid = conditions.run_logged(log, task, before["nfev"], **record["settings"])
    assert (archive.plain(facts), paid, log.read_bytes()) == (before, 0, written)
    after, paid = conditions.run_logged(log, task, before["nfev"] + 10, **record["settings"])
    assert (after["nfev"], paid) == (before["nfev"] + 10, 10)
    assert log.read_bytes().startswith(written)
    assert_nothing_is_lost(before["fun"], after["fun"])
