"""The arguments that our samplers share with optuna's own, and advice on those they do not."""

import math
from collections.abc import Callable, Sequence
from dataclasses import field
from typing import ClassVar

from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial

from meta_adapters.core.checks import as_floats, check_flag, check_int, check_optional_int
from meta_adapters.core.options import Options, configurable

ADVICE = {
    "multivariate": "Leave it out: parameters are always searched together.",
    "group": "Leave it out: conditional parameters are always searched.",
    "constant_liar": "Leave it out: running trials are always avoided.",
    "consider_pruned_trials": "Leave it out: pruned trials are always learnt from.",
    "x0": "Give a starting point to study.enqueue_trial.",
    "source_trials": "Give earlier trials to study.add_trials.",
}


@configurable
class SamplerOptions(Options):
    """Sampler options:
    seed: An integer, for a repeatable study.
    n_trials: A hint of the study's total length.
    constraints_func: Takes a finished trial and returns its constraint values, each met at
        zero or less.
    n_startup_trials: Parameters are drawn independently until this many trials are complete
        or pruned.
    independent_sampler: Draws the startup trials and new parameters, in place of uniform draws.
    warn_independent_sampling: Log each such draw after the startup trials.
    """

    _advice: ClassVar[dict[str, str]] = ADVICE

    seed: int | None = field(default=None, kw_only=False)
    n_trials: int | None = None
    constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None
    n_startup_trials: int = 0
    independent_sampler: BaseSampler | None = None
    warn_independent_sampling: bool = False

    def _check_sampler_options(self) -> None:
        check_optional_int("seed", self.seed, 0)
        check_optional_int("n_trials", self.n_trials, 1)
        check_int("n_startup_trials", self.n_startup_trials, 0)
        check_flag("warn_independent_sampling", self.warn_independent_sampling)
        if not (self.constraints_func is None or callable(self.constraints_func)):
            raise TypeError(
                f"constraints_func={self.constraints_func!r} is not a function: give one that "
                "takes a trial and returns a list of numbers."
            )
        if not isinstance(self.independent_sampler, BaseSampler | None):
            raise TypeError(
                f"independent_sampler={self.independent_sampler!r} is not a sampler: give one "
                "such as optuna.samplers.RandomSampler()."
            )


def read_constraints(returned: object) -> tuple[float, ...]:
    """Plain floats, because a database cannot store numpy's."""
    values = tuple(as_floats("constraints_func(trial)", returned).ravel().tolist())
    if any(map(math.isnan, values)):
        raise ValueError(
            f"constraints_func returned {returned!r}, and constraint values cannot be NaN or "
            "None: return a positive number, or infinity, for a trial that is not feasible."
        )
    return values
