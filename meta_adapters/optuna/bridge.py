"""Drives a core optimizer from optuna's sampler hooks."""

import functools
import secrets
import threading
from collections.abc import Collection, Sequence
from typing import Any, ClassVar

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.storages import InMemoryStorage
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from meta_adapters.core.box import Box
from meta_adapters.core.checks import check_optional_int
from meta_adapters.core.driver import Driver
from meta_adapters.core.optimizer import Optimizer, new_driver
from meta_adapters.core.options import Options, configurable, option_values
from meta_adapters.core.progress import Progress
from meta_adapters.optuna.history import Values, internal_values
from meta_adapters.optuna.replay import digest
from meta_adapters.optuna.space import variable_of
from meta_adapters.optuna.tag import KEY
from meta_adapters.optuna.view import StudyView

MAX_STUDIES = 8
MAX_OPEN_TRIALS = 10_000
CLAIM_ATTEMPTS = 4
REDRAWS = 20


@configurable
class Bridge(Options, BaseSampler):
    """An optuna sampler whose search is `core_class`."""

    core_class: ClassVar[type[Optimizer]]

    seed: int | None = None
    n_trials: int | None = None

    def __post_init__(self) -> None:
        self._check_options()
        check_optional_int("seed", self.seed, 0)
        check_optional_int("n_trials", self.n_trials, 1)
        self._seed = secrets.randbits(48) if self.seed is None else int(self.seed)
        self._clear_caches()

    def _clear_caches(self) -> None:
        self._lock = threading.RLock()
        self._views: dict[object, StudyView] = {}
        self._proposals: dict[object, Values] = {}
        self._fresh: tuple[FrozenTrial, StudyView] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Settings only: the search is rebuilt from the study."""
        caches = ("_lock", "_views", "_proposals", "_fresh")
        return {name: value for name, value in vars(self).items() if name not in caches}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._clear_caches()

    def reseed_rng(self) -> None:
        """Nothing to do: every draw mixes in the trial's number, so workers never repeat."""

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            view = self._current_view(study)
            self._fresh = (trial, view)
            return dict(view.replay.space.distributions) if view.replay else {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            # No second read if nothing has happened here since this trial's space was inferred.
            fresh, self._fresh = self._fresh, None
            view = fresh[1] if fresh and fresh[0] is trial else self._current_view(study)
            values = self._claim(study, trial, view, search_space)
            _remember(self._proposals, _trial_key(study, trial), values, MAX_OPEN_TRIALS)
            own = view.replay.space.distributions if view.replay else {}
        return {
            name: distribution.to_external_repr(values[name])
            for name, distribution in search_space.items()
            if name in values
            and (distribution is own.get(name) or distribution._contains(values[name]))
        }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """A new parameter is drawn uniformly. A changed range clips, unless that is a repeat."""
        _refuse_several_objectives(study)
        axis = variable_of(param_distribution)
        rng = np.random.default_rng([self._seed, trial.number, int(digest(param_name), 16)])
        proposed = self._proposals.get(_trial_key(study, trial), {}).get(param_name)
        if proposed is None or axis.categorical:
            return param_distribution.to_external_repr(axis.at_quantile(rng.random()))
        options = [axis.nearest(proposed), *map(axis.at_quantile, rng.random(REDRAWS))]
        so_far = internal_values(trial)
        with self._lock:
            view = self._current_view(study)
            untried = (
                value for value in options if not view.has_tried(so_far | {param_name: value})
            )
            return param_distribution.to_external_repr(next(untried, options[0]))

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        with self._lock:
            self._proposals.pop(_trial_key(study, trial), None)

    def _claim(
        self, study: Study, trial: FrozenTrial, view: StudyView, names: Collection[str]
    ) -> Values:
        """Take a point of the shared search for this trial.

        Storage has no atomic update, so the claim is written and then checked. Of two
        processes that take the same point, at least the later sees the other and moves on.
        """
        values: Values = {}
        for attempt in range(CLAIM_ATTEMPTS):
            if view.replay is None:
                break
            stream = functools.partial(np.random.default_rng, [self._seed, trial.number, attempt])
            values, tag = view.propose(trial.number, names, stream, spare=attempt > 1)
            study._storage.set_trial_system_attr(trial._trial_id, KEY, tag.to_json(trial.number))
            if isinstance(study._storage, InMemoryStorage):  # One process, under our lock.
                break
            view = self._current_view(study)
            if not view.collides(trial.number, tag):
                break
        return values

    def _current_view(self, study: Study) -> StudyView:
        _refuse_several_objectives(study)
        # From storage, because a Hyperband pruner shows the sampler only one bracket's trials.
        trials = study._storage.get_all_trials(study._study_id, deepcopy=False)
        self._fresh = None
        key = (id(study._storage), study._study_id, study.study_name, study.direction)
        # Taken out while it is updated, so that an interrupt cannot leave half an update.
        view = self._views.pop(key, None)
        if view is None or not view.history.is_of(trials):
            view = self._new_view(study)
        view.update(trials)
        _remember(self._views, key, view, MAX_STUDIES)
        return view

    def _new_view(self, study: Study) -> StudyView:
        sign = -1.0 if study.direction == StudyDirection.MAXIMIZE else 1.0
        options = option_values(self, self.core_class.options_class)
        defaults = option_values(self.core_class.options_class(), self.core_class.options_class)
        changed = sorted(f"{k}={v}" for k, v in options.items() if v != defaults[k])
        settings = (
            f"{self.core_class.__name__} {self.core_class.revision} {self.n_trials} {changed}"
        )

        def make_core(box: Box, seed: int) -> Driver:
            progress = Progress(np.random.default_rng(seed))
            return new_driver(self.core_class, self, box, self.n_trials, progress)

        return StudyView(sign, settings, self._seed, make_core, self.core_class.centred)


def _refuse_several_objectives(study: Study) -> None:
    if len(study.directions) > 1:
        raise ValueError(
            f"The study has {len(study.directions)} directions, and this sampler takes a single "
            "objective: combine the objectives into one, or use NSGAIISampler or TPESampler."
        )


def _trial_key(study: Study, trial: FrozenTrial) -> object:
    return id(study._storage), study.study_name, trial.number


def _remember(cache: dict[object, Any], key: object, value: object, capacity: int) -> None:
    cache[key] = value
    if len(cache) > capacity:
        del cache[next(iter(cache))]
