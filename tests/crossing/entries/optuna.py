import logging
import warnings

import numpy as np
import optuna

import meta_adapters.optuna

from ..space import STEP
from .common import Answer, options_of, overlap


def optuna_point(run, trial):
    x = np.full(len(run.variables), np.nan)
    for i, v in enumerate(run.variables):
        if v.branch and x[v.branch[0]] != v.branch[1]:
            continue
        low = v.low if v.floor is None else x[v.floor]
        if v.kind in ("categorical", "bit"):
            x[i] = trial.suggest_categorical(str(i), range(v.high + 1))
        elif v.is_whole:
            x[i] = trial.suggest_int(str(i), int(low), v.high, log="log" in v.kind)
        else:
            x[i] = trial.suggest_float(
                str(i), low, v.high, log=v.kind == "log", step=STEP if v.kind == "stepped" else None
            )
        assert low <= x[i] <= v.high, f"{x[i]} is outside the range asked for"
    return x


def optuna_constraints(trial):
    return trial.user_attrs["g"]


def through_optuna(run, problem, folder):
    """The study finds its best trials itself, so there is no answer of ours to judge."""

    def ask(study):
        trial = study.ask()
        return [(trial, optuna_point(run, trial))]

    def tell(study, trials):
        for trial, x in trials:
            told = problem(x)
            if np.isnan([*told.f, *told.g]).any():
                study.tell(trial, state=optuna.trial.TrialState.FAIL)
            else:
                trial.set_user_attr("g", told.g.tolist())
                study.tell(trial, told.loss)

    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    logging.getLogger("optuna").setLevel(logging.WARNING)
    sampler = getattr(meta_adapters.optuna, f"{run.algorithm}Sampler")(
        run.seed, n_trials=run.budget, constraints_func=optuna_constraints if run.n_ineq else None,
        **options_of(run),
    )  # fmt: skip
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * run.n_objectives)
    for x in problem.starts:
        values = [
            int(n) if v.is_whole else n for v, n in zip(run.variables, x.tolist(), strict=True)
        ]
        study.enqueue_trial({str(i): value for i, value in enumerate(values)})
    study = overlap(run, problem, study, ask, tell, lambda pair: pair[1])
    return Answer(sum(trial.state.is_finished() for trial in study.get_trials(deepcopy=False)))
