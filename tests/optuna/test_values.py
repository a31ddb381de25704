"""Values that hash alike, and bounds that a float cannot hold."""

import itertools
import math
import sys

import optuna
import pytest
from helpers import one_of_each_kind
from optuna.distributions import FloatDistribution, IntDistribution
from studies import points, run, sampler_class

from meta_adapters.optuna import OIOSampler, PrismSampler
from meta_adapters.optuna.axes import variable_of
from meta_adapters.optuna.space import Space

TOP = 2**63 - 1
# Each holds many values that a float holds too.
STORABLE = [
    IntDistribution(0, TOP),
    IntDistribution(-TOP, TOP),
    IntDistribution(2**53 + 1, 2**53 + 99),
    IntDistribution(10**18 + 1, 10**18 + 10**5 - 1),
    IntDistribution(-TOP, 8, step=3),
    IntDistribution(5, 5 + 10**21 * (10**9 + 7), step=10**9 + 7),
    IntDistribution(1, TOP, log=True),
    IntDistribution(2**62 + 1, 2**62 + 10**6, log=True),
]
UNSTORABLE = [
    IntDistribution(2**60 + 1, TOP, step=2),
    IntDistribution(1, TOP, step=2**62 - 1),
    IntDistribution(2**60 + 1, 2**60 + 200),
]
REAL = [
    FloatDistribution(5e-324, sys.float_info.max, log=True),
    FloatDistribution(1e300, 1.00000000000001e300, log=True),
    FloatDistribution(-8e307, 8e307),
    FloatDistribution(0, 1e-320),
    FloatDistribution(0.1, 1e12, step=0.001),
]


def pushed(sampler, distribution, direction, n_trials=16):
    """What the objective was given, and what the study recorded."""
    study, given = optuna.create_study(sampler=sampler, direction=direction), []
    for _ in range(n_trials):
        trial = study.ask({"x": distribution})
        given.append(trial.params["x"])
        study.tell(trial, (given[-1] - distribution.low) / (distribution.high - distribution.low))
    return given, [trial.params["x"] for trial in study.get_trials(deepcopy=False)]


@pytest.mark.parametrize("seed", range(10))
def test_minus_one_is_not_taken_for_minus_two(seed):
    def bowl(trial):
        value = sum((trial.suggest_int(name, -5, 5) + 1) ** 2 for name in "ab")
        if not value:
            trial.study.stop()
        return value

    assert run(PrismSampler(seed=seed), bowl, 60).best_value == 0


def test_every_point_of_a_grid_around_zero_is_tried(name):
    study = run(
        sampler_class(name)(seed=1), lambda t: sum(t.suggest_int(n, -2, 1) for n in "ab"), 16
    )
    assert len(set(points(study))) == 16


def test_fingerprints_differ_where_hashes_agree():
    spaces = [Space(dict.fromkeys(names, REAL[2]), [], {}, False) for names in ("ab", "ac")]
    alike = [-1.0, -2.0, 1.0, 2.0**61, 2.0**-61, 0.5, 2.0**60]
    found = {
        space.fingerprint(dict(zip(space.axes, pair, strict=True)))
        for space in spaces
        for pair in itertools.product(alike, repeat=2)
    }
    assert len(found) == 2 * 7 * 7 and max(found) < 2**53


@pytest.mark.parametrize("distribution", STORABLE + UNSTORABLE + REAL, ids=str)
@one_of_each_kind
def test_extreme_ranges_are_kept_to_at_both_ends(name, distribution):
    for direction in ("minimize", "maximize"):
        given, recorded = pushed(sampler_class(name)(seed=1), distribution, direction, 10)
        assert all(distribution.low <= value <= distribution.high for value in given)
        assert len(set(given)) > 2
        if isinstance(distribution, IntDistribution):
            assert not any((value - distribution.low) % distribution.step for value in given)
        assert given == recorded or distribution in UNSTORABLE


@pytest.mark.parametrize("distribution", STORABLE, ids=str)
def test_the_ends_of_a_large_range_are_reached(distribution):
    low, high = distribution.low, distribution.high
    axis, reach = variable_of(distribution), 1e-14 * max(-low, high) + 1e-7 * (high - low)
    assert 0 <= axis.nearest(-math.inf) - low < reach
    assert 0 <= high - axis.nearest(math.inf) < reach
    given, _ = pushed(PrismSampler(seed=1), distribution, "maximize")
    assert 0 <= high - max(given) < reach


def test_a_coarse_grid_keeps_values_that_are_stored_rounded():
    given, _ = pushed(OIOSampler(seed=1), UNSTORABLE[1], "maximize", 3)
    assert sorted(given) == [1, 2**62, TOP]


def test_a_bound_that_another_sampler_rounded_up_is_learnt_from():
    study = run(OIOSampler(seed=1), lambda t: -t.suggest_int("x", 0, TOP), 1)
    study.enqueue_trial({"x": TOP})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(lambda t: -t.suggest_int("x", 0, TOP), n_trials=2)
    (view,) = study.sampler._views.values()
    assert view.replay.singles.flush().best.fun == -(2.0**63)


@pytest.mark.parametrize(
    "distribution", [IntDistribution(0, 10**400), FloatDistribution(-1e308, 1e308)], ids="if"
)
def test_a_range_beyond_floats_is_refused(distribution):
    with pytest.raises(ValueError, match="not a finite range"):
        pushed(OIOSampler(), distribution, "minimize")
