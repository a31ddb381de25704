"""How Prism learns the precision of its values: from their digits, and by a probe."""

import numpy as np
import pytest
from prism_helpers import (
    START,
    bowl,
    evaluated,
    failing,
    generator,
    jittered,
    printed,
    run,
    told_of,
    valued,
)

from meta_adapters.algorithms.prism.state.noise import ROUND_OFF, NoiseModel, rounding_of
from meta_adapters.algorithms.prism.strategies.noise_probe import NoiseProbe

VALUES = 10 ** generator().uniform(-3, 3, 200) * np.resize([1, -1], 200)


@pytest.mark.parametrize(
    "rounded",
    [*(printed(VALUES, digits) for digits in (3, 6, 9, 13)), VALUES.astype(np.float32)],
    ids=["3", "6", "9", "13", "float32"],
)
def test_digits_give_the_size_of_the_rounding_error(rounded):
    errors = np.abs(rounded / VALUES - 1)
    assert errors.mean() < rounding_of(rounded.astype(float)) < errors.max()


@pytest.mark.parametrize("values", [VALUES, [1, 2, 3, 15, 0.5], [1.23456, 2.34567]])
def test_exact_values_counts_and_too_few_values_show_no_rounding(values):
    assert rounding_of(np.array(values, float)) == ROUND_OFF


def test_three_values_are_enough_to_show_rounding():
    assert rounding_of(np.array([1.23456, 2.34567, 3.5])) > 1e-7


def test_each_constraint_has_its_own_digits():
    noise_model = NoiseModel()
    points = valued(VALUES, np.column_stack([printed(VALUES), VALUES]))
    noise_model.read_digits(points, are_real=True)
    assert (noise_model.of(np.ones(3)) > 1e-7).tolist() == [False, True, False]
    assert noise_model.is_rough
    assert noise_model.of_objective(1.0) == ROUND_OFF
    noise_model.read_digits(points, are_real=False)
    assert not noise_model.is_rough


def revised(*measurements):
    noise_model = NoiseModel()
    surprises = [noise_model.revise(np.array([v], float), np.array([n])) for v, n in measurements]
    return noise_model, surprises


def test_the_first_noise_is_taken_to_shrink_with_the_value():
    noise_model, surprises = revised((-100, 1e-3))
    assert (surprises, noise_model.is_rough) == ([True], True)
    assert noise_model.of(np.array([-100, 1])) == pytest.approx([1e-3, 1e-5], rel=1e-3)


def test_noise_that_does_not_shrink_is_absolute():
    noise_model, surprises = revised((100, 1e-3), (0.01, 2e-3))
    assert surprises == [True, True]
    assert noise_model.of_objective(0) == 2e-3
    assert noise_model.of_objective(-100) == pytest.approx(3e-3, rel=1e-3)
    assert noise_model.of(np.array([-100.0])) == pytest.approx(3e-3, rel=1e-3)


@pytest.mark.parametrize("factor", [0.4, 2.5])
def test_a_measurement_near_the_belief_changes_nothing(factor):
    noise_model, surprises = revised((100, 1e-3), (10, factor * 1e-4))
    assert surprises == [True, False]
    assert noise_model.of_objective(10) == pytest.approx(1e-4, rel=1e-3)


def test_far_less_noise_than_believed_lowers_both_parts():
    noise_model, surprises = revised((100, 1e-3), (0.01, 2e-3), (1, 1e-8))
    assert surprises == [True, True, False]
    assert noise_model.of_objective(2) == pytest.approx(2e-8, rel=1e-3)


def test_noise_above_the_value_itself_is_absolute():
    assert revised((0, 0.5))[0].of_objective(3) == pytest.approx(0.5)
    assert revised((1, 0.0), (1, 0.0))[0].of_objective(1) == ROUND_OFF


@pytest.mark.parametrize(("noise", "is_rough"), [(1e-12, False), (1e-9, True)])
def test_what_cancellation_leaves_of_large_values_is_not_roughness(noise, is_rough):
    noise_model = NoiseModel()
    noise_model.read_digits(valued(1e3 + VALUES), are_real=True)
    noise_model.revise(np.array([1e-6]), np.array([noise]))
    assert (noise_model.is_read, noise_model.is_rough) == (True, is_rough)
    assert noise_model.of_objective(1e-6) == pytest.approx(noise, rel=0.01, abs=0)


def probed(*functions, start=START, noise_model=None, allowance=30, **settings):
    noise_model = noise_model or NoiseModel()
    probe = NoiseProbe(evaluated(start, *functions), noise_model, allowance)
    outcome = run(probe, 100, *functions, **settings)
    assert probe.done
    return noise_model, outcome, probe


def raised(x):
    return 1 + bowl(x)


@pytest.mark.parametrize("function", [raised, lambda x: np.exp(9 * x).sum(axis=1)])
def test_three_points_confirm_that_a_smooth_function_is_exact(function):
    noise_model, outcome, probe = probed(function)
    assert (outcome.spent, noise_model.measured) == (3, True)
    assert not (noise_model.is_rough or noise_model.random or probe.found_more)


@pytest.mark.parametrize("level", [1e-8, 1e-5, 1e-2])
def test_random_noise_is_measured(level):
    found = [probed(jittered(raised, level, seed=seed), seed=seed) for seed in range(21)]
    levels = [noise_model.of_objective(1) for noise_model, _, _ in found]
    assert np.median(levels) == pytest.approx(level, rel=0.3)
    assert sum(noise_model.random for noise_model, _, _ in found) >= 19
    assert {(outcome.spent, probe.found_more) for _, outcome, probe in found} == {(6, True)}


def test_ripples_are_rough_but_not_random():
    noise_model = probed(lambda x: raised(x) + 1e-5 * np.sin(1e8 * x[:, 0]))[0]
    assert 1e-6 < noise_model.of_objective(raised(START)) < 3e-5
    assert not noise_model.random


def test_the_line_grows_until_rounded_values_differ():
    noise_model, outcome, _ = probed(lambda x: printed(raised(x), 4))
    assert outcome.spent > 6
    assert 3e-5 < noise_model.of_objective(raised(START)) < 1e-3
    assert not noise_model.random


def test_a_plateau_is_not_noise_and_ends_the_probe_nearby():
    noise_model, outcome, _ = probed(lambda x: np.ones(len(x)), allowance=1000)
    assert not noise_model.is_rough
    assert 1e-3 < np.abs(outcome.batches[-1].x - START).max() < 0.1


@pytest.mark.parametrize(("allowance", "spent"), [(3, 3), (5, 3), (6, 6)])
def test_the_allowance_is_kept(allowance, spent):
    for function in (jittered(raised, 1e-3), lambda x: np.ones(len(x))):
        assert probed(function, allowance=allowance)[1].spent == spent


def test_a_noisy_constraint_does_not_make_the_objective_noisy():
    noise_model = NoiseModel()
    noise_model.relative, noise_model.absolute = np.full(2, ROUND_OFF), np.zeros(2)
    probed(raised, jittered(raised, 1e-4), noise_model=noise_model)
    assert (noise_model.of(np.ones(2)) > 1e-6).tolist() == [False, True]
    assert not noise_model.random


def test_the_line_leads_into_the_cube():
    start = np.array([0, 1, 0.3, 1, 0])
    outcome = probed(jittered(raised, 1e-3), start=start, repair=lambda x: x)[1]
    moves = np.vstack([batch.x for batch in outcome.batches]) - start
    assert (np.sign(moves) == [1, -1, 1, -1, 1]).all()


def test_failed_or_moved_points_measure_nothing():
    start = evaluated(START, raised)
    for function, repair in [
        (failing(raised, 1), lambda x: x),
        (jittered(raised, 0.1), lambda x: x + np.array([0.1, -0.1, 0, 0, 0])),
    ]:
        probe = NoiseProbe(start, NoiseModel(), 30)
        assert run(probe, 100, function, repair=repair).spent == 3
        assert not probe.noise_model.is_rough


def test_a_later_probe_does_not_take_a_kink_for_noise():
    noise_model = probed(raised)[0]
    probed(lambda x: 1 + np.abs(x - START - 1e-7).sum(axis=1), noise_model=noise_model)
    assert not noise_model.is_rough


def test_a_later_probe_finds_noise_that_large_values_hid():
    function = jittered(lambda x: 1e9 * np.square(x - START).sum(axis=1), absolute=1e-4)
    noise_model = probed(function, start=np.full(5, 0.9))[0]
    assert not noise_model.is_rough
    assert probed(function, noise_model=noise_model)[2].found_more
    assert 2e-5 < noise_model.of_objective(0) < 5e-4


def test_one_failure_among_noisy_points_also_measures_nothing():
    probe, rng = NoiseProbe(evaluated(START, raised), NoiseModel(), 30), generator()
    for f in ([3, 1, 2], [1, np.nan, 5]):
        probe.learn(told_of(evaluated(probe.plan(rng), f)), rng)
    assert (probe.done, probe.noise_model.is_rough) == (True, False)


@pytest.mark.parametrize(("digits", "noise"), [(2, 1e-15), (3, 1.5e-3), (13, 1.5e-13), (14, 1e-15)])
def test_rounding_is_read_from_three_to_thirteen_digits(digits, noise):
    assert rounding_of(printed(VALUES, digits)) == pytest.approx(noise, rel=1e-9, abs=0)


@pytest.mark.parametrize(("noise", "is_more"), [(5.9, False), (6.1, True)])
def test_six_times_the_believed_noise_is_a_surprise(noise, is_more):
    assert revised((100, 1e-3), (100, noise * 1e-3))[1] == [True, is_more]


@pytest.mark.parametrize(("relative", "is_rough"), [(1e-12, False), (1.1e-12, True)])
def test_values_are_rough_above_a_trillionth(relative, is_rough):
    noise_model = NoiseModel()
    noise_model.relative[0] = relative
    assert noise_model.is_rough == is_rough


def reaches(outcome):
    return [np.linalg.norm(batch.x - START, axis=1).max() for batch in outcome.batches]


def test_on_a_plateau_the_line_grows_twentyfold_while_it_is_below_a_twentieth():
    outcome = probed(lambda x: np.ones(len(x)), allowance=1000)[1]
    assert reaches(outcome) == pytest.approx([4e-6, 8e-5, 1.6e-3, 0.032])


@pytest.mark.parametrize(("relative", "length"), [(1e-14, 3e-9), (1e-6, 1e-5), (1e-2, 1e-4)])
def test_a_later_line_follows_the_believed_noise(relative, length):
    noise_model = NoiseModel()
    noise_model.relative[0], noise_model.measured = relative, True
    outcome = probed(raised, noise_model=noise_model, allowance=3)[1]
    assert reaches(outcome) == pytest.approx([length], rel=1e-4)


def test_a_repeat_that_was_evaluated_elsewhere_shows_no_random_noise():
    probe, rng = NoiseProbe(evaluated(START, raised), NoiseModel(), 30), generator()
    for shift, f in [(0, [3, 1, 2]), (1e-7, [1, 9, 5])]:
        probe.learn(told_of(evaluated(probe.plan(rng) + shift * np.eye(5)[0], f)), rng)
    assert (probe.done, probe.noise_model.is_rough) == (True, False)


def test_the_points_lie_unevenly_on_the_line_and_only_its_far_end_is_repeated():
    x = np.vstack([batch.x for batch in probed(jittered(raised, 1e-3))[1].batches])
    places = np.sort(np.linalg.norm(x - START, axis=1)) / 4e-6
    assert places[-2:] == pytest.approx(1)
    assert np.diff(places[:-1], prepend=0).min() > 0.1


@pytest.mark.parametrize(("repeat", "is_random"), [(1.001, False), (1.1, True)])
def test_a_repeat_shows_random_noise_only_beyond_a_small_share_of_the_roughness(repeat, is_random):
    probe, rng = NoiseProbe(evaluated(START, [1.0]), NoiseModel(), 30), generator()
    for f in ([3, 0, 1], [0, 3, repeat]):
        probe.learn(told_of(evaluated(probe.plan(rng), f)), rng)
    assert (probe.noise_model.is_rough, probe.noise_model.random) == (True, is_random)
