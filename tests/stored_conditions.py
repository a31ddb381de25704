"""Writes samples of Prism and of logs under each condition, with the facts that they open with.

`python tests/stored_conditions.py N` writes those of checkpoint format N, by public names only.
"""

import pickle
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

import nevergrad as ng
import numpy as np
import optuna
import stored_archive as archive
from pymoo.core.variable import Choice, Integer, Real
from stored_archive import BOUNDS, LOCAL, attributes
from stored_problems import Task, TaskProblem, trial_constraints
from studies import open_storage, sampler_class

import meta_adapters
import meta_adapters.nevergrad
import meta_adapters.pymoo

LEFT = 20  # Evaluations that a sample has yet to make, unless it sets its own budget.
OPEN = [(None, None), (-5, None), (None, 5)]
LINE = [(-2, 1), (0, 0), (1, 1)]
FRONT, HARD_FRONT = Task(2), Task(3, constrained=True, fails=True)
# The task, the evaluations made, and the optimizer's arguments.
CORE = {
    **{f"in-{name}": (Task(), n, settings) for name, (n, settings) in archive.STRATEGIES.items()},
    "in-covariance": (Task(), 30, {"without": (*LOCAL, "surrogate")}),
    "in-differential": (Task(), 30, {"without": (*LOCAL, "surrogate", "covariance")}),
    "in-probe": (Task(noise=3), 5, {"budget": 2000, "workers": 1}),
    "noise": (Task(noise=3), 700, {}),
    "constrained": (Task(constrained=True), 90, {}),
    "failures": (Task(fails=True), 60, {}),
    "open-sides": (Task(), 90, {"bounds": OPEN, "x0": [40, 30, -60]}),
    "workers": (Task(), 48, {"workers": 8, "budget": None}),
    "options": (Task(), 60, {"integrality": [1, 0, 1], **archive.OPTIONS["Prism"]}),
    "front": (FRONT, 21, {}),
    "front-in-push": (FRONT, 27, {"budget": 400, "workers": 1}),
    "front-in-reach": (
        Task(2, constrained=True),
        54,
        {"budget": 400, "workers": 1, "bounds": LINE},
    ),
    "front-thinned": (Task(3), 300, {"workers": 300, "bounds": LINE}),
    "front-hard": (HARD_FRONT, 24, {"integrality": [0, 0, 1], "workers": 4}),
    "front-open-sides": (Task(2, noise=1), 48, {"bounds": OPEN}),
    "front-infeasible": (Task(2, constrained=True), 15, {"bounds": [(2, 5), (0, 0), (-5, 5)]}),
}
# The task, and the kind of space.
ADAPTED = {
    "plain": (Task(), "cube"),
    "noise": (Task(noise=30), "cube"),
    "open-sides": (Task(constrained=True), "open"),
    "categories": (Task(constrained=True, fails=True), "mixed"),
    "front": (FRONT, "cube"),
    "front-open-sides": (FRONT, "open"),
    "front-categories": (HARD_FRONT, "mixed"),
}
STUDIES = {"conditions": Task(constrained=True), "front": FRONT, "front-hard": HARD_FRONT}
# The task, the rows after each call on the log, and the calls' arguments.
LOGS = {
    "plain": (Task(), [30], {}),
    "warm": (Task(constrained=True, fails=True), [15, 30], {"integrality": [1, 0, 0]}),
    "open-sides": (Task(noise=1), [30], {"bounds": OPEN}),
    "front": (FRONT, [30], {}),
    "front-hard": (HARD_FRONT, [15, 30], {}),
}


def front_facts(front):
    return attributes(front, ("x", "fun", "feasible", "violation", "nfev"))


def core_facts(optimizer):
    front = optimizer.front
    return archive.core_facts(optimizer) | {"front": front and front_facts(front)}


def tell_batch(optimizer, batch, task):
    g = [task.g(x) for x in batch.x] if task.constrained else None
    optimizer.tell(batch, [task.f(x) for x in batch.x], g)


def core_sample(task, evaluations, settings):
    budget = evaluations + LEFT if task != Task() else archive.BUDGET
    optimizer = archive.start_core("Prism", **{"budget": budget, **settings})
    while (left := evaluations - optimizer.nfev) > 0:
        tell_batch(optimizer, optimizer.ask(min(settings.get("workers", 3), left)), task)
    # A round that is planned from a front of hundreds would take up half of the file.
    pending = optimizer.ask(4) if len(optimizer.front or ()) < 200 else None
    return optimizer, {"facts": core_facts(optimizer)}, pickle.dumps((optimizer, pending))


def pymoo_facts(algorithm):
    front = [attributes(individual, ("X", "F", "CV")) for individual in algorithm.opt]
    return archive.pymoo_facts(algorithm) | {"front": front}


def pymoo_sample(task, kind):
    mixed = {
        "x": Real(bounds=(-5, 5)),
        "n": Integer(bounds=(-4, 9)),
        "kind": Choice(options=[*"abc"]),
    }
    space = {
        "cube": {"n_var": 3, "xl": -5, "xu": 5},
        "open": {"n_var": 3, "xl": -5},
        "mixed": {"vars": mixed},
    }
    algorithm = meta_adapters.pymoo.Prism(seed=1)
    algorithm.setup(TaskProblem(task, **space[kind]), termination=("n_evals", 55))
    while algorithm.evaluator.n_eval < 40:
        algorithm.next()
    data = pickle.dumps((algorithm, algorithm.ask()))
    return algorithm, {"facts": pymoo_facts(algorithm)}, data


def nevergrad_facts(optimizer):
    if optimizer.num_objectives == 1:
        return archive.nevergrad_facts(optimizer)
    front = [attributes(candidate, ("value", "losses")) for candidate in optimizer.pareto_front()]
    return {"front": front, **attributes(optimizer, ("num_ask", "num_tell", "budget", "name"))}


def tell_candidate(optimizer, candidate, task):
    optimizer.tell(candidate, task.f(candidate.value), task.g(candidate.value))


def nevergrad_sample(task, kind):
    branches = ng.p.Choice([0.5, ng.p.Scalar(lower=-5, upper=5), ng.p.Log(lower=0.1, upper=9)])
    whole = ng.p.Scalar(lower=-4, upper=9).set_integer_casting()
    space = {
        "cube": ng.p.Array(shape=(3,), lower=-5, upper=5),
        "open": ng.p.Array(init=np.array([-6.0, 5.0, 0.0])).set_mutation(sigma=0.1),
        "mixed": ng.p.Tuple(ng.p.Scalar(lower=-5, upper=5), whole, branches),
    }
    optimizer = meta_adapters.nevergrad.Prism(space[kind], budget=17 + LEFT, num_workers=2)
    optimizer.parametrization.random_state.seed(1)
    for _ in range(17):
        tell_candidate(optimizer, optimizer.ask(), task)
    data = pickle.dumps((optimizer, [optimizer.ask(), optimizer.ask()]))
    return optimizer, {"facts": nevergrad_facts(optimizer)}, data


def study_facts(study):
    front = [attributes(trial, ("number", "params", "values")) for trial in study.best_trials]
    return {"front": front, "states": [trial.state.name for trial in study.trials]}


def optuna_sample(task, label, storage):
    """The study is in the journal, with one trial running. The pickle is its sampler."""
    constraints = trial_constraints if task.constrained else None
    sampler = sampler_class("Prism")(seed=1, n_trials=16 + LEFT, constraints_func=constraints)
    directions = ["minimize", "maximize", "minimize"][: task.objectives]
    study = optuna.create_study(
        storage=storage, study_name=label, sampler=sampler, directions=directions
    )
    study.optimize(task.of_trial, 15)
    record = {"pending_values": task.of_trial(study.ask()), "facts": study_facts(study)}
    return sampler, record, pickle.dumps(sampler)


def run_logged(path, task, budget, bounds=BOUNDS, **settings):
    """The result's facts, and the number of evaluations that were paid for."""
    paid = []

    def fun(x):
        paid.append(x)
        return task.f(x)

    solve = meta_adapters.pareto if task.objectives > 1 else meta_adapters.minimize
    ineq = task.g if task.constrained else None
    result = solve(fun, bounds, budget=budget, seed=1, ineq=ineq, log=path, **settings)
    return front_facts(result), len(paid)


def log_sample(task, budgets, settings, path):
    for budget in budgets:
        facts, _ = run_logged(path, task, budget, **settings)
    return None, {"facts": facts, "settings": settings}, path.read_bytes()


def samples(folder):
    storage = open_storage(str(folder / archive.JOURNAL))
    for case, (task, *how) in CORE.items():
        yield f"core/{case}", task, core_sample(task, *how)
    for case, (task, kind) in ADAPTED.items():
        yield f"pymoo/{case}", task, pymoo_sample(task, kind)
        yield f"nevergrad/{case}", task, nevergrad_sample(task, kind)
    for case, task in STUDIES.items():
        yield f"optuna/{case}", task, optuna_sample(task, f"optuna/{case}", storage)
    for case, (task, *how) in LOGS.items():
        yield f"log/{case}", task, log_sample(task, *how, folder / f"{case}.csv")


def write(version):
    records, files = [], {}
    with tempfile.TemporaryDirectory() as folder:
        for label, task, (holder, record, data) in samples(Path(folder)):
            options = attributes(holder, archive.option_names("Prism")) if holder else {}
            if label.startswith("pymoo"):
                del options["pop_size"]  # There it reads as the population's present size.
            record = {"label": label, "task": asdict(task), "options": options, **record}
            records.append(archive.plain(record))
            files[label] = data
        files[archive.JOURNAL] = (Path(folder) / archive.JOURNAL).read_bytes()
    archive.pack(f"conditions-v{version}", records, files)


if __name__ == "__main__":
    write(int(sys.argv[1]))
