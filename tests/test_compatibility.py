"""What released versions stored still opens whole, and goes on."""

import gzip
import pickle
import shutil

import numpy as np
import optuna
import pytest
from helpers import drive, sphere
from stored_problems import bowl
from stored_samples import FIXTURES, STUDIED
from studies import objective, open_storage, points, sampler_class

from meta_adapters.algorithms import ALGORITHMS

pytestmark = pytest.mark.filterwarnings("ignore:This checkpoint is from another revision")

REVISIONS = {1: {"Prism": 1, "OIO": 1}, 2: {"Prism": 3, "OIO": 1}}  # Those that wrote the studies.


@pytest.fixture(params=[1])
def checkpoints(request):
    return pickle.loads(
        gzip.decompress((FIXTURES / f"checkpoints-v{request.param}.pkl.gz").read_bytes())
    )


def test_core_checkpoints(checkpoints):
    for optimizer, pending, best in checkpoints["core"]:
        assert (optimizer.best.fun, optimizer.nfev) == (best.fun, best.nfev)
        assert np.array_equal(optimizer.best.x, best.x)
        optimizer.tell(pending, bowl(pending.x))
        drive(optimizer, bowl)
        assert optimizer.nfev == optimizer.budget
        assert optimizer.best.fun < best.fun


def test_pymoo_checkpoint(checkpoints):
    algorithm = checkpoints["pymoo"]
    before = algorithm.opt[0]
    assert algorithm.n_gen == 6
    after = algorithm.run().opt[0]
    assert algorithm.evaluator.n_eval == 2000
    assert (after.cv, after.f) < (before.cv, before.f)


def test_nevergrad_checkpoint(checkpoints):
    optimizer = checkpoints["nevergrad"]
    before = optimizer.recommend().loss
    assert optimizer.num_tell == 20
    assert optimizer.minimize(sphere).loss < before / 10
    assert optimizer.num_tell == 300


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("studied", STUDIED)
def test_studies_continue_their_own_search(version, studied, tmp_path):
    storage = open_storage(str(shutil.copy(FIXTURES / f"studies-v{version}.journal", tmp_path)))
    study = optuna.load_study(study_name=studied, storage=storage, sampler=sampler_class(studied)())
    before = study.best_value
    study.optimize(objective, n_trials=60)
    assert len(set(points(study))) == 68
    assert study.best_value < before
    tags = [trial.system_attrs["meta_adapters"] for trial in study.trials[1:]]
    searches = [(tag["search"], tag["seed"]) for tag in tags]
    assert len(set(searches[:7])) == len(set(searches[7:])) == 1
    # Another revision's trials are a warm start for a new search.
    assert (searches[0] == searches[-1]) == (
        ALGORITHMS[studied].revision == REVISIONS[version][studied]
    )
