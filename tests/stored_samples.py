"""Writes this release's samples of the stored formats: `python tests/stored_samples.py`.

Run it when a format's version goes up. Samples of earlier versions stay as they are.
"""

import gzip
import pickle
from pathlib import Path

import nevergrad as ng
import optuna
from helpers import BOX, sphere
from pymoo.problems import get_problem
from studies import objective, open_storage, sampler_class

import meta_adapters.nevergrad
import meta_adapters.pymoo
from meta_adapters import Prism
from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.core.checkpoint import FORMAT as STATE_VERSION
from meta_adapters.optuna.tag import VERSION

FIXTURES = Path(__file__).parent / "fixtures"
STUDIED = ("Prism", "OIO")


def skewed(x):
    return sphere(x) ** 2 + sphere(x)


def interrupted(optimizer, evaluations):
    while optimizer.nfev < evaluations:
        batch = optimizer.ask(3)
        optimizer.tell(batch, skewed(batch.x))
    return optimizer, optimizer.ask(2), optimizer.best


def checkpoints():
    core = [
        interrupted(algorithm(BOX, budget=900, seed=1), 90) for algorithm in ALGORITHMS.values()
    ]
    # Prism, caught in each of its strategies.
    for options in (
        {"budget": 200},
        {"budget": 900, "without": "quadratic"},
        {"budget": 200, "integrality": [1, 0, 0, 0]},
        {"budget": 900, "without": ("descent", "quadratic")},
        {"budget": 900, "without": ("descent", "quadratic", "covariance")},
    ):
        core.append(interrupted(Prism(BOX, seed=1, **options), 30))
    core += [interrupted(Prism(BOX, budget=900, seed=1), evaluations) for evaluations in (3, 9)]

    in_pymoo = meta_adapters.pymoo.ConstrainedOIO(seed=1)
    in_pymoo.setup(get_problem("g6"), termination=("n_evals", 2000))
    for _ in range(5):
        in_pymoo.next()

    in_nevergrad = meta_adapters.nevergrad.OOBO(ng.p.Array(shape=(4,), lower=-5, upper=5), 300)
    in_nevergrad.parametrization.random_state.seed(1)
    for _ in range(20):
        candidate = in_nevergrad.ask()
        in_nevergrad.tell(candidate, sphere(candidate.value))
    return {"core": core, "pymoo": in_pymoo, "nevergrad": in_nevergrad}


if __name__ == "__main__":
    with (FIXTURES / f"checkpoints-v{STATE_VERSION}.pkl.gz").open("xb") as file:
        file.write(gzip.compress(pickle.dumps(checkpoints()), mtime=0))
    storage = open_storage(str(FIXTURES / f"studies-v{VERSION}.journal"))
    for name in STUDIED:
        sampler = sampler_class(name)(seed=1)
        optuna.create_study(storage=storage, study_name=name, sampler=sampler).optimize(
            objective, 8
        )
