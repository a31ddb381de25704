"""optuna's samplers and ours, through an in-memory study."""

import importlib
import math
from typing import Any

import numpy as np
import optuna
from optuna.pruners import BasePruner, HyperbandPruner, MedianPruner, NopPruner
from optuna.samplers import BaseSampler, CmaEsSampler, GPSampler, RandomSampler, TPESampler
from optuna.trial import Trial, TrialState

from meta_adapters.bench.drivers.common import Turn, keep_busy, loss_and_limits
from meta_adapters.bench.referee import Recommendation, Referee

_NAMES_CONSTRAINTS = hasattr(Trial, "set_constraint")  # Older releases take a function.


def drive(referee: Referee, turn: Turn) -> Recommendation:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        has_curves = referee.task is not None and referee.task.epochs
        return (_run_pruned_study if has_curves else _run_study)(referee, turn)
    finally:
        optuna.logging.set_verbosity(verbosity)


def _run_study(referee: Referee, turn: Turn) -> Recommendation:
    study = optuna.create_study(sampler=_sampler(referee, turn))
    integer = np.zeros(referee.dim, bool) if referee.integrality is None else referee.integrality
    axes = list(zip(_names(referee), referee.bounds.tolist(), integer.tolist(), strict=True))

    def ask() -> tuple[Trial, dict[str, Any]]:
        trial = study.ask()
        if referee.task is not None:
            return trial, referee.task.suggest(trial)
        return trial, {
            name: trial.suggest_int(name, math.ceil(low), math.floor(high))
            if whole
            else trial.suggest_float(name, low, high)
            for name, (low, high), whole in axes
        }

    def finish(ticket: tuple[Trial, dict[str, Any]]) -> None:
        trial, values = ticket
        if referee.task is not None:
            study.tell(trial, referee.evaluate_parameters(values))
            return
        loss, limits = loss_and_limits(referee, turn, np.array(list(values.values()), dtype=float))
        if _NAMES_CONSTRAINTS:
            for index, limit in enumerate(limits):
                trial.set_constraint(f"c{index}", limit)
        elif limits:
            trial.set_user_attr("limits", limits)
        study.tell(trial, loss)

    keep_busy(referee, turn, ask, finish)
    return _best_trial(referee, study) if referee.wants_recommendation else None


def _run_pruned_study(referee: Referee, turn: Turn) -> Recommendation:
    task = referee.task
    assert task is not None
    pruners: dict[str | None, BasePruner] = {
        None: NopPruner(),
        "median": MedianPruner(),
        "hyperband": HyperbandPruner(max_resource=task.epochs),
    }
    study = optuna.create_study(
        study_name=str(turn.seed),  # Hyperband draws its brackets from the name.
        sampler=_sampler(referee, turn),
        pruner=pruners[dict(turn.entrant.options).get("pruner")],
    )
    while referee.remaining:
        trial = study.ask()
        for epoch, loss in enumerate(referee.train(task.suggest(trial)), 1):
            trial.report(loss, epoch)
            if epoch == task.epochs:
                study.tell(trial, loss)
            elif trial.should_prune():
                study.tell(trial, state=TrialState.PRUNED)
                break
    return None


def _best_trial(referee: Referee, study: optuna.Study) -> Recommendation:
    try:
        best = study.best_params
    except ValueError:  # no trial is both complete and feasible
        return None
    return best if referee.task else np.array([best[name] for name in _names(referee)], dtype=float)


def _names(referee: Referee) -> list[str]:
    return [f"x{index:04d}" for index in range(referee.dim)]


def _sampler(referee: Referee, turn: Turn) -> BaseSampler:
    name, options = turn.entrant.name, turn.options
    if name == "Random":
        return RandomSampler(seed=turn.seed)
    if referee.constrained and not _NAMES_CONSTRAINTS and name != "CmaEs":
        options["constraints_func"] = lambda trial: trial.user_attrs["limits"]
    if name == "TPE":
        return TPESampler(seed=turn.seed, **options)
    if name == "GP":
        return GPSampler(seed=turn.seed, **options)
    if name == "CmaEs":
        if referee.task is None:
            start = zip(_names(referee), turn.start_point(referee).tolist(), strict=True)
            options["x0"] = dict(start)
        return CmaEsSampler(seed=turn.seed, **options)
    # A budget of epochs does not tell the number of trials.
    if dict(turn.entrant.options).get("hint", True) and not (referee.task and referee.task.epochs):
        options["n_trials"] = referee.remaining
    ours = getattr(importlib.import_module("meta_adapters.optuna"), f"{name}Sampler")
    sampler: BaseSampler = ours(seed=turn.seed, **options)
    return sampler
