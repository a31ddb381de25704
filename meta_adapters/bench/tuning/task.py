"""A tuning task: one model family and one split of its data, as an optuna objective."""

import warnings
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import sklearn
from sklearn import datasets
from sklearn.model_selection import train_test_split

from meta_adapters.bench.task import Task
from meta_adapters.bench.tuning.models import RECIPES

# The largest Brier score, and twice the error of predicting the mean. A diverged fit gets it.
WORST_LOSS = 2.0
_MAX_VALIDATION_SIZE = 600


class TuningTask(Task):
    """Pass it to `study.optimize`. The instance number seeds the train/validation split."""

    def __init__(self, family: str, instance: int) -> None:
        super().__init__(f"{family}-i{instance}", RECIPES[family].space, self._fit)
        self.family, self.instance = family, instance

    def _fit(self, parameters: dict[str, Any]) -> float:
        """Fit on the training rows and score on the validation rows. Deterministic."""
        recipe = RECIPES[self.family]
        x_train, x_valid, y_train, y_valid = _split(self.family, self.instance)
        with (
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
            sklearn.config_context(assume_finite=True),
        ):
            model = recipe.build(**parameters)
            try:
                model.fit(x_train, y_train)
            except ValueError as error:
                # scikit-learn has no exception class for a fit that overflowed.
                if "finite" in str(error) or "overflow" in str(error):
                    return WORST_LOSS
                raise
            return float(np.fmin(_score(recipe.loss, model, x_valid, y_valid), WORST_LOSS))


def tuning_suite(instances: Iterable[int] = (1,)) -> list[TuningTask]:
    """Every task on each of the given splits."""
    numbers = list(instances)
    return [TuningTask(family, instance) for family in RECIPES for instance in numbers]


@lru_cache(maxsize=32)
def _split(family: str, instance: int) -> list[Any]:
    recipe = RECIPES[family]
    x, y = getattr(datasets, f"load_{recipe.data}")(return_X_y=True)
    regression = recipe.loss == "rmse"
    return list(
        train_test_split(
            x,
            (y - y.mean()) / y.std() if regression else y,
            train_size=recipe.train_size,
            test_size=min(len(y) - recipe.train_size, _MAX_VALIDATION_SIZE),
            stratify=None if regression else y,
            random_state=instance,
        )
    )


def _score(loss: str, model: Any, x: Any, y: Any) -> float:
    if loss == "error":
        return float(np.mean(model.predict(x) != y))
    if loss == "rmse":
        return float(np.sqrt(np.mean((model.predict(x) - y) ** 2)))
    miss = model.predict_proba(x) - (y[:, None] == model.classes_)
    return float(np.mean(np.sum(miss**2, axis=1)))
