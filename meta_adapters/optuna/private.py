"""All that depends on optuna's private members or on its version."""

from collections.abc import Sequence
from typing import Any

import optuna
from optuna.storages import BaseStorage
from optuna.study import Study
from optuna.trial import FrozenTrial

# The system attribute in which optuna's own samplers put the result of `constraints_func`.
CONSTRAINTS_KEY = "constraints"
# Releases with `trial.constraints` count a trial that reports none as feasible; older ones do not.
NAMES_CONSTRAINTS = hasattr(FrozenTrial, "constraints")


def _member(holder: object, name: str) -> Any:
    try:
        return getattr(holder, name)
    except AttributeError:
        raise RuntimeError(
            f"meta_adapters needs {type(holder).__name__}.{name}, which optuna "
            f"{optuna.__version__} does not have: upgrade meta_adapters, or run "
            '`pip install "optuna>=4.5,<5.2"`.'
        ) from None


def storage_of(study: Study) -> BaseStorage:
    storage: BaseStorage = _member(study, "_storage")
    return storage


def set_system_attr(study: Study, trial: FrozenTrial, key: str, value: Any) -> None:
    write = _member(storage_of(study), "set_trial_system_attr")
    write(_member(trial, "_trial_id"), key, value)


def store_constraints(study: Study, trial: FrozenTrial, values: Sequence[float] | None) -> None:
    """Where `study.best_trial` and the plots look for them. None says that the function raised."""
    set_system_attr(study, trial, CONSTRAINTS_KEY, values)


def constraints_of(trial: FrozenTrial) -> dict[str, float]:
    if NAMES_CONSTRAINTS:
        return trial.constraints
    return {str(i): value for i, value in enumerate(trial.system_attrs.get(CONSTRAINTS_KEY) or ())}


def meets_unreported_constraints(trial: FrozenTrial) -> bool:
    """Whether a complete trial is taken to meet the constraints that it has no value for."""
    return NAMES_CONSTRAINTS and trial.system_attrs.get(CONSTRAINTS_KEY, ()) is not None
