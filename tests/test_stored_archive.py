"""Each stored sample opens with its facts, takes its pending results and spends its budget.

A sample of an earlier revision goes on as a warm start, so its next points are not checked.
"""

import functools
import io
import pickle

import numpy as np
import optuna
import pytest
import stored_archive as archive
import stored_problems as stored
from studies import open_storage, sampler_class

import meta_adapters
import meta_adapters.nevergrad
import meta_adapters.pymoo

pytestmark = pytest.mark.filterwarnings("ignore:This checkpoint is from another revision")

ARCHIVES = ["archive-v1", "archive-v2"]
files_of = functools.cache(archive.read_files)


def samples(kind):
    return pytest.mark.parametrize(
        ("stem", "record"),
        [
            pytest.param(stem, record, id=f"{stem}/{record['label']}")
            for stem in ARCHIVES
            for record in archive.read_records(stem)
            if record["label"].startswith(kind)
        ],
    )


def algorithm_of(record):
    return record["label"].split("/")[1]


def within_round_off(data):
    """A framework computes some values anew, and the last bit of `exp` depends on the CPU."""
    if isinstance(data, dict):
        return {key: within_round_off(value) for key, value in data.items()}
    if isinstance(data, list):
        return [within_round_off(value) for value in data]
    return pytest.approx(data, rel=1e-14, abs=0) if isinstance(data, float) else data


def assert_as_recorded(record, holder, facts):
    assert archive.plain(facts) == within_round_off(record["facts"])
    assert archive.plain(archive.attributes(holder, record["options"])) == record["options"]


@samples("core")
def test_core(stem, record):
    optimizer, pending = pickle.loads(files_of(stem)[record["label"]])
    assert type(optimizer) is getattr(meta_adapters, algorithm_of(record))
    assert_as_recorded(record, optimizer, archive.core_facts(optimizer))
    before, left = optimizer.best, optimizer.remaining

    def evaluate(batch):
        optimizer.tell(batch, *stored.results(batch.x, record["constrained"]))
        return len(batch)

    told = optimizer.nfev + (0 if pending is None else evaluate(pending))
    assert (optimizer.nfev, optimizer.remaining) == (told, left)
    if left is None:
        assert sum(evaluate(optimizer.ask(5)) for _ in range(4)) == optimizer.nfev - told == 20
    else:
        while len(batch := optimizer.ask()):
            evaluate(batch)
        assert optimizer.nfev == told + left == optimizer.budget
    best = optimizer.best
    assert best.fun == pytest.approx(stored.bowl(best.x))
    assert before is None or (best.violation, best.fun) <= (before.violation, before.fun)


@samples("pymoo")
def test_pymoo(stem, record):
    with archive.constraint_settings(record["squared"]):
        algorithm, pending = pickle.loads(files_of(stem)[record["label"]])
        assert type(algorithm) is getattr(meta_adapters.pymoo, algorithm_of(record))
        assert_as_recorded(record, algorithm, archive.pymoo_facts(algorithm))
        before = algorithm.opt
        if pending is not None:
            algorithm.evaluator.eval(algorithm.problem, pending)
            algorithm.tell(infills=pending)
            assert algorithm.evaluator.n_eval == record["facts"]["n_eval"] + len(pending)
        algorithm.run()
    assert algorithm.evaluator.n_eval == record["facts"]["budget"]
    assert before is None or pymoo_rank(algorithm.opt[0]) <= pymoo_rank(before[0])


def pymoo_rank(individual):
    return 0.0 if individual.feas else individual.cv, individual.f


@samples("nevergrad")
def test_nevergrad(stem, record):
    with io.BytesIO(files_of(stem)[record["label"]]) as file:
        optimizer, pending = pickle.load(file), pickle.load(file)
    assert type(optimizer) is getattr(meta_adapters.nevergrad, algorithm_of(record))
    assert_as_recorded(record, optimizer, archive.nevergrad_facts(optimizer))
    for candidate in pending:
        archive.tell_candidate(optimizer, candidate, record["constrained"])
    while optimizer.num_ask < optimizer.budget:
        archive.tell_candidate(optimizer, optimizer.ask(), record["constrained"])
    assert (optimizer.num_tell, optimizer.num_tell_not_asked) == (optimizer.budget, 0)

    def rank(value, loss):
        excess = stored.inequalities(np.array(value)) if record["constrained"] else 0.0
        return np.maximum(excess, 0).sum(), loss

    best, before = optimizer.recommend(), record["facts"]["best"]
    assert best.satisfies_constraints()
    assert before is None or rank(best.value, best.loss) <= rank(**before)


@pytest.fixture(scope="module")
def journal_of(tmp_path_factory):
    @functools.cache
    def opened(stem):
        path = tmp_path_factory.mktemp("studies") / archive.JOURNAL
        path.write_bytes(files_of(stem)[archive.JOURNAL])
        return open_storage(str(path))

    return opened


@samples("optuna")
def test_optuna(stem, record, journal_of):
    label = record["label"]
    sampler = pickle.loads(files_of(stem)[label])
    assert type(sampler) is sampler_class(algorithm_of(record))
    storage = optuna.storages.InMemoryStorage()  # A journal takes 12 ms a trial.
    optuna.copy_study(from_study_name=label, from_storage=journal_of(stem), to_storage=storage)
    study = optuna.load_study(study_name=label, storage=storage, sampler=sampler)
    assert_as_recorded(record, sampler, archive.study_facts(study))
    assert (sampler.seed, sampler.n_trials) == (1, 30)

    study.tell(study.trials[-1].number, record["pending_value"])
    objective = getattr(stored, f"{label.split('/')[2]}_trial")
    study.optimize(objective, n_trials=sampler.n_trials - len(study.trials))
    assert [trial.state.name for trial in study.trials] == ["COMPLETE"] * 30
    assert len({tuple(trial.params.items()) for trial in study.trials}) == 30
