"""optuna's samplers and ours, through an in-memory study."""

import importlib
import math
from typing import Any

import numpy as np
import optuna
from optuna.pruners import HyperbandPruner, MedianPruner, NopPruner
from optuna.trial import Trial, TrialState

from meta_adapters.bench.drivers.common import Turn, keep_busy, loss_and_limits
from meta_adapters.bench.evaluator import Evaluator, Recommendation
from meta_adapters.bench.task import Choice, Number, Parameter, Task

_NAMES_CONSTRAINTS = hasattr(Trial, "set_constraint")  # Older releases take a function.


def drive(evaluator: Evaluator, turn: Turn) -> Recommendation:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    task = evaluator.task or Task(evaluator.name, _axes(evaluator), lambda _: math.nan)
    pruners: Any = {"median": MedianPruner, "hyperband": lambda: HyperbandPruner(1, task.epochs)}
    try:
        study = optuna.create_study(
            study_name=str(turn.seed),  # Hyperband draws its brackets from the name.
            sampler=_sampler(evaluator, turn, task),
            pruner=pruners.get(dict(turn.solver.options).get("pruner", ""), NopPruner)(),
            directions=[optuna.study.StudyDirection.MINIMIZE] * evaluator.n_obj,
        )
        (_train if task.epochs else _run)(evaluator, turn, task, study)
        return _best_trials(evaluator, study) if evaluator.perturbation else None
    finally:
        optuna.logging.set_verbosity(verbosity)


def _axes(evaluator: Evaluator) -> list[Parameter]:
    axes: list[Parameter] = []
    for index, (low, high) in enumerate(evaluator.bounds.tolist()):
        if evaluator.integrality is not None and evaluator.integrality[index]:
            low, high = math.ceil(low), math.floor(high)
        name, labelled = f"x{index:04d}", evaluator.categorical[index]
        axes.append(Choice(name, range(high + 1)) if labelled else Number(name, low, high))
    return axes


def _run(evaluator: Evaluator, turn: Turn, task: Task, study: optuna.Study) -> None:
    def ask() -> tuple[Trial, dict[str, Any]]:
        trial = study.ask()
        return trial, task.suggest(trial)

    def finish(ticket: tuple[Trial, dict[str, Any]]) -> None:
        trial, values = ticket
        if evaluator.task is not None:
            study.tell(trial, evaluator.evaluate_parameters(values))
            return
        loss, limits = loss_and_limits(evaluator, turn, np.array([*values.values()], float))
        if _NAMES_CONSTRAINTS:
            for index, limit in enumerate(limits):
                trial.set_constraint(f"c{index}", limit)
        elif limits:
            trial.set_user_attr("limits", limits)
        study.tell(trial, loss)

    keep_busy(evaluator, turn, ask, finish)


def _train(evaluator: Evaluator, turn: Turn, task: Task, study: optuna.Study) -> None:
    while evaluator.remaining:
        trial = study.ask()
        for epoch, loss in enumerate(evaluator.train(task.suggest(trial)), 1):
            trial.report(loss, epoch)
            if epoch == task.epochs:
                study.tell(trial, loss)
            elif trial.should_prune():
                study.tell(trial, state=TrialState.PRUNED)
                break


def _best_trials(evaluator: Evaluator, study: optuna.Study) -> Recommendation:
    try:
        best = study.best_trials if evaluator.n_obj > 1 else [study.best_trial]
    except ValueError:  # no trial is both complete and feasible
        return None
    rows = [[value for _, value in sorted(trial.params.items())] for trial in best]
    return best[0].params if evaluator.task else np.array(rows, float)


def _sampler(evaluator: Evaluator, turn: Turn, task: Task) -> Any:
    name, options = turn.solver.name, turn.options
    if evaluator.constrained and not _NAMES_CONSTRAINTS and name not in ("CmaEs", "Random"):
        options["constraints_func"] = lambda trial: trial.user_attrs["limits"]
    if name == "CmaEs" and evaluator.task is None:
        start = turn.start_point(evaluator).tolist()
        options["x0"] = {axis.name: x for axis, x in zip(task.space, start, strict=True)}
    if name == "NSGA-II" and "pop_size" in options:
        options["population_size"] = options.pop("pop_size")
    # A budget of epochs does not tell the number of trials.
    if not (turn.solver.peer or task.epochs) and dict(turn.solver.options).get("hint", True):
        options["n_trials"] = evaluator.remaining
    home = "optuna.samplers" if turn.solver.peer else "meta_adapters.optuna"
    sampler = getattr(importlib.import_module(home), f"{name.replace('-', '')}Sampler")
    return sampler(seed=turn.seed, **options)
