"""Drives a core optimizer from optuna's sampler hooks."""

import logging
import secrets
import threading
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.storages import InMemoryStorage
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from meta_adapters.algorithms import Adapter
from meta_adapters.core.box import Box
from meta_adapters.core.driver import Driver
from meta_adapters.core.optimizer import check_objectives, new_driver
from meta_adapters.core.options import configurable, option_values
from meta_adapters.core.progress import Progress
from meta_adapters.optuna.arguments import SamplerOptions, read_constraints
from meta_adapters.optuna.axes import variable_of
from meta_adapters.optuna.history import Values
from meta_adapters.optuna.private import set_system_attr, storage_of, store_constraints
from meta_adapters.optuna.replay import Settings, digest
from meta_adapters.optuna.tag import KEY
from meta_adapters.optuna.view import StudyView

MAX_STUDIES = 8
CLAIM_ATTEMPTS = 4

_logger = logging.getLogger("optuna.meta_adapters")  # So that optuna's verbosity applies.


@configurable
class Bridge(SamplerOptions, Adapter, BaseSampler):
    """An optuna sampler whose search is `core_class`."""

    def __post_init__(self) -> None:
        self._check_options()
        self._check_sampler_options()
        self._seed = secrets.randbits(48) if self.seed is None else int(self.seed)
        self._clear_caches()

    def _clear_caches(self) -> None:
        self._lock = threading.RLock()
        self._views: dict[object, StudyView] = {}
        self._fresh: tuple[FrozenTrial, StudyView] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Settings only: the search is rebuilt from the study."""
        caches = ("_lock", "_views", "_fresh")
        return {name: value for name, value in vars(self).items() if name not in caches}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._clear_caches()

    def reseed_rng(self) -> None:
        """Our own draws mix in the trial's number, so workers never repeat them."""
        if self.independent_sampler is not None:
            self.independent_sampler.reseed_rng()

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if self.independent_sampler is not None:
            self.independent_sampler.before_trial(study, trial)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        with self._lock:
            view = self._current_view(study)
            self._fresh = (trial, view)
            replay = view.replay
            return dict(replay.space.distributions) if replay and self._has_begun(view) else {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._lock:
            # No second read if nothing has happened here since this trial's space was inferred.
            fresh, self._fresh = self._fresh, None
            view = fresh[1] if fresh and fresh[0] is trial else self._current_view(study)
            if view.replay is None or not self._has_begun(view):
                return {}
            own = view.replay.space
            values = self._claim(study, trial, view, search_space)
        if search_space == own.distributions:
            return own.external(values)
        return {
            name: asked.to_external_repr(variable_of(asked).nearest(values[name]))
            for name, asked in search_space.items()
            if name in values and name not in own.shares
        }

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """A proposal is fitted to the range asked for. Without one inside it, this draws afresh."""
        self._check_directions(study)
        axis, as_param = variable_of(param_distribution), param_distribution.to_external_repr
        with self._lock:
            view = self._views.get(_study_key(study))
            space, proposal = (view.proposals if view else {}).get(trial.number, (None, {}))
        if space and (share := space.shares.get(param_name)):
            return as_param(share.value_in(param_distribution, proposal[param_name]))
        if param_name not in proposal or axis.categorical:
            if proposal and self.warn_independent_sampling:
                _logger.warning(
                    f"Trial {trial.number} draws {param_name!r} independently, as the search does "
                    "not cover it yet. warn_independent_sampling=False turns this message off."
                )
            if (other := self.independent_sampler) is not None:
                return other.sample_independent(study, trial, param_name, param_distribution)
        elif axis.low <= proposal[param_name] <= axis.high:
            return as_param(axis.nearest(proposal[param_name]))
        rng = np.random.default_rng([self._seed, trial.number, int(digest(param_name), 16)])
        return as_param(axis.at_quantile(rng.random()))

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self.constraints_func is not None and state != TrialState.FAIL:
            constraints = None
            try:
                constraints = read_constraints(self.constraints_func(trial))
            finally:
                store_constraints(study, trial, constraints)
        if self.independent_sampler is not None:
            self.independent_sampler.after_trial(study, trial, state, values)

    def _has_begun(self, view: StudyView) -> bool:
        return view.history.n_evaluated >= self.n_startup_trials

    def _claim(
        self, study: Study, trial: FrozenTrial, view: StudyView, names: Collection[str]
    ) -> Values:
        """Take a point of the shared search for this trial.

        Storage has no atomic update, so the claim is written and then checked. Of two
        processes that take the same point, at least the later sees the other and moves on.
        """
        values: Values = {}
        number = trial.number
        for attempt in range(CLAIM_ATTEMPTS):
            if view.replay is None:
                break
            values, tag = view.propose(number, names, (self._seed, number, attempt), attempt > 1)
            set_system_attr(study, trial, KEY, view.history.note(number, tag))
            if type(storage_of(study)) is InMemoryStorage:  # One process, under our lock.
                break
            view = self._current_view(study)
            if not view.collides(number, tag):
                break
        return values

    def _current_view(self, study: Study) -> StudyView:
        # The base class's method, because a Hyperband pruner overrides it to show one bracket.
        trials = Study.get_trials(study, deepcopy=False)
        self._fresh = None
        key = _study_key(study)
        # Taken out while it is updated, so that an interrupt cannot leave half an update.
        view = self._views.pop(key, None)
        if view is None or not view.history.is_of(trials):
            view = self._new_view(study)
        view.update(trials)
        self._views[key] = view
        if len(self._views) > MAX_STUDIES:
            del self._views[next(iter(self._views))]
        return view

    def _new_view(self, study: Study) -> StudyView:
        self._check_directions(study)
        signs = [-1.0 if way == StudyDirection.MAXIMIZE else 1.0 for way in study.directions]
        options = option_values(self, self.core_class.options_class)
        defaults = option_values(self.core_class.options_class(), self.core_class.options_class)
        changed = sorted(f"{k}={v}" for k, v in options.items() if v != defaults[k])
        algorithm, hint = self.core_class, self.n_trials
        # Prism draws the same numbers with a hint as without, so only a better plan tells them
        # apart. The stored studies of the others go on from streams that include it.
        hints = hint, hint if algorithm.centred else None
        search, stream = (f"{algorithm.__name__} {algorithm.revision} {n} {changed}" for n in hints)

        def make_core(box: Box, seed: int) -> Driver:
            progress = Progress(np.random.default_rng(seed))
            return new_driver(self.core_class, self, box, self.n_trials, progress)

        return StudyView(signs, Settings(search, stream, self._seed, make_core), algorithm.centred)

    def _check_directions(self, study: Study) -> None:
        count = len(study.directions)
        check_objectives(self.core_class, f"The study has {count} directions", count, "Sampler")


def _study_key(study: Study) -> object:
    return id(storage_of(study)), study.study_name, *study.directions
