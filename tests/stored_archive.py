"""Writes samples of what users store, with the facts that each must open with.

`python tests/stored_archive.py N` writes the `CHOSEN` ones of format N. It uses public names
only, so it runs on any release. Samples of earlier formats stay as they are.
"""

import contextlib
import inspect
import io
import json
import lzma
import pickle
import sys
import tarfile
import tempfile
from pathlib import Path

import nevergrad as ng
import numpy as np
import optuna
import stored_problems as stored
from pymoo.core.individual import Individual
from studies import open_storage, sampler_class

import meta_adapters
import meta_adapters.nevergrad
import meta_adapters.pymoo
from meta_adapters import problems

FIXTURES = Path(__file__).parent / "fixtures"
JOURNAL = "studies.journal"
BOUNDS = [(-5, 5)] * 3
BUDGET = 400
STAGES = {"early": 6, "midway": 200, "late": 380}
OPTIONS = {
    "OIO": {"pop_size": 7, "mates": 2, "transfer": True, "updating": "immediate"},
    "ROIO": {"pop_size": 7, "reference": "best", "perturbation": False},
    "COIO": {"pop_size": 7, "reference": "mean", "first_group": 0.3},
    "ConstrainedOIO": {"pop_size": 7, "trials": 2, "selection_ratio": 0.7},
    "POIO": {"pop_size": 7, "mates": 2, "aberration_correction": False},
    "OOBO": {"pop_size": 7, "reference": "best"},
    "IdeologyAlgorithm": {"pop_size": 9, "parties": 3, "radius": "fixed"},
    "SOA1D": {"pop_size": 4, "mode": "paper", "recombination": "toward"},
    "Prism": {"pop_size": 7, "without": ("axes", "surrogate")},
}
# The evaluations after which Prism is in each strategy, and the settings that lead there.
LOCAL = ("axes", "quadratic", "descent")
STRATEGIES = {
    "sampling": (3, {}),
    "axes": (12, {}),
    "quadratic": (18, {"budget": 120, "without": ("axes", "surrogate")}),
    "descent": (12, {"without": ("axes", "quadratic")}),
    "covariance": (60, {"without": LOCAL}),
    "differential": (60, {"without": (*LOCAL, "covariance")}),
    "surrogate": (21, {"budget": 40, "integrality": [1, 0, 0]}),
}
# From format 2 on, all algorithms store the same fields, so a few samples show them all.
CHOSEN = {
    "core/OIO/midway-constrained",
    "core/SOA1D/fixed",
    "core/OOBO/half-told",
    "core/COIO/only-failures",
    "pymoo/ROIO/only-set-up",
    "pymoo/OOBO/squared",
    "pymoo/IdeologyAlgorithm/mixed",
    "nevergrad/COIO/widened",
    "nevergrad/OOBO/instrumentation",
    "nevergrad/OOBO/configured",
    "nevergrad/ROIO/constrained",
    "optuna/OOBO/mixed",
}
SETTINGS = ("bounds", "budget", "seed", "x0", "integrality", "eq_tol")


def plain(value):
    """As JSON gives it back. NaN becomes a string, so that it equals itself."""
    text = json.dumps(value, default=lambda array: array.tolist())
    return json.loads(text, parse_constant=str)


def attributes(holder, names):
    return {name: getattr(holder, name) for name in names}


def option_names(algorithm):
    parameters = inspect.signature(getattr(meta_adapters, algorithm)).parameters
    return [name for name in parameters if name not in SETTINGS]


def core_facts(optimizer):
    best = optimizer.best
    return {
        "best": best and attributes(best, ("x", "fun", "feasible", "violation", "nfev")),
        **attributes(optimizer, ("nfev", "remaining", "budget", "eq_tol")),
    }


def pymoo_facts(algorithm):
    best = None if algorithm.opt is None else attributes(algorithm.opt[0], ("X", "F", "CV"))
    return {
        "best": best,
        "n_eval": algorithm.evaluator.n_eval,
        "n_gen": algorithm.n_gen,
        "budget": algorithm.termination.n_max_evals,
    }


def nevergrad_facts(optimizer):
    best = attributes(optimizer.recommend(), ("value", "loss")) if optimizer.num_tell else None
    return {"best": best, **attributes(optimizer, ("num_ask", "num_tell", "budget", "name"))}


def study_facts(study):
    return {
        "best": attributes(study.best_trial, ("number", "params", "value")),
        "states": [trial.state.name for trial in study.trials],
    }


def core_sample(name, evaluations, constrained=False, **settings):
    optimizer = start_core(name, **settings)
    while optimizer.nfev < evaluations:
        batch = optimizer.ask(min(3, evaluations - optimizer.nfev))
        optimizer.tell(batch, *stored.results(batch.x, constrained))
    return packed_core(optimizer, optimizer.ask(4), constrained)


def start_core(name, bounds=BOUNDS, budget=BUDGET, **settings):
    return getattr(meta_adapters, name)(bounds, budget=budget, seed=1, **settings)


def packed_core(optimizer, pending, constrained=False):
    record = {"facts": core_facts(optimizer), "constrained": constrained}
    return optimizer, record, pickle.dumps((optimizer, pending))


def core_samples(name):
    for stage, evaluations in STAGES.items():
        yield stage, core_sample(name, evaluations)
        yield f"{stage}-constrained", core_sample(name, evaluations, True, eq_tol=0.5)
    yield "never-asked", packed_core(start_core(name, budget=40), None)
    yield "fixed", core_sample(name, 300, bounds=[(-5, 5), (2, 2), (0, 9)])
    yield "integers", core_sample(name, 300, integrality=[True, False, True])
    yield "options", core_sample(name, 300, **OPTIONS[name])
    yield "x0", core_sample(name, 0, budget=40, x0=np.linspace([-4, 0, 1], [4, 1, 2], 6))
    yield "no-budget", core_sample(name, 60, budget=None)

    optimizer = start_core(name)
    optimizer.tell(optimizer.ask(30), np.full(30, np.nan))
    yield "only-failures", packed_core(optimizer, optimizer.ask(4), constrained=True)

    optimizer = start_core(name)
    while optimizer.nfev < 100:
        batch = optimizer.ask()
        optimizer.tell(batch, stored.bowl(batch.x))
    while len(batch := optimizer.ask()) < 2:
        optimizer.tell(batch, stored.bowl(batch.x))
    optimizer.tell(batch[1::2], stored.bowl(batch.x[1::2]))
    yield "half-told", packed_core(optimizer, batch[::2])

    if name == "Prism":
        for strategy, (evaluations, settings) in STRATEGIES.items():
            yield f"in-{strategy}", core_sample(name, evaluations, **settings)


@contextlib.contextmanager
def constraint_settings(squared):
    original = vars(Individual)["default_config"]
    if squared:
        Individual.default_config = stored.squared_violations
    try:
        yield
    finally:
        Individual.default_config = original


def pymoo_sample(name, problem, evaluations=30, ask=True, squared=False, **options):
    with constraint_settings(squared):
        algorithm = getattr(meta_adapters.pymoo, name)(seed=1, **options)
        algorithm.setup(problem, termination=("n_evals", 100))
        while algorithm.evaluator.n_eval < evaluations:
            algorithm.next()
        pending = algorithm.ask() if ask else None
        data = pickle.dumps((algorithm, pending))
        return algorithm, {"facts": pymoo_facts(algorithm), "squared": squared}, data


def pymoo_samples(name):
    yield "only-set-up", pymoo_sample(name, stored.Bowl(), 0, ask=False)
    yield "first-ask", pymoo_sample(name, stored.Bowl(), 0)
    yield "options", pymoo_sample(name, stored.Bowl(), ask=False, **OPTIONS[name])
    yield "integers", pymoo_sample(name, stored.Bowl(vtype=int))
    yield "constrained", pymoo_sample(name, stored.Bowl(constrained=True))
    yield "squared", pymoo_sample(name, stored.Bowl(constrained=True), squared=True)
    yield "mixed", pymoo_sample(name, stored.Mixed())
    yield "to-pymoo", pymoo_sample(name, problems.get("welded-beam").to_pymoo())


def tell_candidate(optimizer, candidate, constrained):
    if candidate.kwargs:
        optimizer.tell(candidate, float(stored.model_loss(**candidate.kwargs)))
    else:
        violations = stored.inequalities(candidate.value).tolist() if constrained else None
        optimizer.tell(candidate, float(stored.bowl(candidate.value)), violations)


def nevergrad_sample(make, space, evaluations=19, constrained=False, n_pending=2):
    """19 is prime, so that a population's round is half told."""
    optimizer = make(space, budget=evaluations + 23, num_workers=2)
    optimizer.parametrization.random_state.seed(1)
    if constrained:
        optimizer.parametrization.register_cheap_constraint(stored.is_cheaply_feasible)
    for _ in range(evaluations):
        tell_candidate(optimizer, optimizer.ask(), constrained)
    pending = [optimizer.ask() for _ in range(n_pending)]
    with tempfile.TemporaryDirectory() as folder:
        optimizer.dump(path := Path(folder) / "dump.pkl")
        # `load` reads the first pickle and leaves the second.
        data = path.read_bytes() + pickle.dumps(pending)
    return optimizer, {"facts": nevergrad_facts(optimizer), "constrained": constrained}, data


def nevergrad_samples(name):
    def cube():
        return ng.p.Array(shape=(3,), lower=-5, upper=5)

    make = getattr(meta_adapters.nevergrad, name)
    model = ng.p.Instrumentation(
        rate=ng.p.Log(lower=1e-4, upper=1),
        depth=ng.p.Scalar(lower=1, upper=9).set_integer_casting(),
        kind=ng.p.Choice(["a", "b", "c"]),
        size=ng.p.TransitionChoice([1, 2, 4]),
    )
    far = ng.p.Array(init=np.array([-6.0, 5.0])).set_mutation(sigma=0.1)
    yield "never-asked", nevergrad_sample(make, cube(), 0, n_pending=0)
    yield "bounded", nevergrad_sample(make, cube())
    yield "unbounded", nevergrad_sample(make, ng.p.Array(shape=(3,)))
    yield "widened", nevergrad_sample(make, far, 53)
    yield "instrumentation", nevergrad_sample(make, model)
    yield "constrained", nevergrad_sample(make, cube(), constrained=True)
    yield "configured", nevergrad_sample(make.configured(**OPTIONS[name]), cube())


def optuna_samples(name, storage):
    """Each study is in the journal, with one trial running. The pickle is its sampler."""
    for case, direction, options in (
        ("plain", "minimize", {}),
        ("mixed", "maximize", OPTIONS[name]),
    ):
        objective = getattr(stored, f"{case}_trial")
        sampler = sampler_class(name)(seed=1, n_trials=30, **options)
        study = optuna.create_study(
            storage=storage,
            study_name=f"optuna/{name}/{case}",
            sampler=sampler,
            direction=direction,
        )
        study.optimize(objective, 20)
        record = {"pending_value": objective(study.ask()), "facts": study_facts(study)}
        yield case, (sampler, record, pickle.dumps(sampler))


def write(version):
    records, files = [], {}
    with tempfile.TemporaryDirectory() as folder:
        storage = open_storage(str(journal := Path(folder) / JOURNAL))
        for kind, samples in {
            "core": core_samples,
            "pymoo": pymoo_samples,
            "nevergrad": nevergrad_samples,
            "optuna": lambda name: optuna_samples(name, storage),
        }.items():
            for name in sorted({x.split("/")[1] for x in CHOSEN if x.startswith(kind)}):
                for case, (holder, record, data) in samples(name):
                    if (label := f"{kind}/{name}/{case}") not in CHOSEN:
                        continue
                    options = attributes(holder, option_names(name))
                    records.append(plain({"label": label, "options": options, **record}))
                    files[label] = data
        files[JOURNAL] = journal.read_bytes()
    pack(f"archive-v{version}", records, files)


def pack(stem, records, files):
    # xz, because gzip's window is too short to see what the samples have in common.
    path = FIXTURES / f"{stem}.tar.xz"
    with tarfile.open(path, "x:xz", preset=9 | lzma.PRESET_EXTREME) as archive:
        for label, data in files.items():
            member = tarfile.TarInfo(label)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    with (FIXTURES / f"{stem}.jsonl").open("x") as file:
        file.writelines(json.dumps(record) + "\n" for record in records)


def read_records(stem):
    lines = (FIXTURES / f"{stem}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def read_files(stem):
    with tarfile.open(FIXTURES / f"{stem}.tar.xz") as archive:
        return {member.name: archive.extractfile(member).read() for member in archive}


if __name__ == "__main__":
    write(int(sys.argv[1]))
