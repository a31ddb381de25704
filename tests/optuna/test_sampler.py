import json
import math
import pickle

import numpy as np
import optuna
import pytest
from helpers import one_of_each_kind, random_search
from optuna.distributions import FloatDistribution
from studies import objective, points, run, sampler_class

from meta_adapters.optuna import OIOSampler, PrismSampler
from meta_adapters.optuna.private import NAMES_CONSTRAINTS


@pytest.fixture
def sampler(name):
    return sampler_class(name)


@pytest.mark.parametrize("hint", [None, 200])
@one_of_each_kind
def test_beats_random_search_in_either_direction(sampler, hint):
    low = run(sampler(seed=1, n_trials=hint), n_trials=200)
    high = run(sampler(seed=1, n_trials=hint), lambda t: -objective(t), 40, direction="maximize")
    assert points(low)[:40] == points(high)
    assert low.best_value < random_search(200, dim=2) / 4


@one_of_each_kind
def test_a_corner_of_every_range_needs_no_independent_sampling(name, sampler):
    independent = set()

    class Watched(sampler):
        def sample_independent(self, study, trial, *args):
            independent.add(trial.number)
            return super().sample_independent(study, trial, *args)

    def cornered(trial):
        return (
            math.log(trial.suggest_float("a", 1e-7, 0.3, log=True))
            - math.log(trial.suggest_int("b", 3, 700, log=True))
            - trial.suggest_float("c", 0.1, 0.7, step=0.1) * 10
            + trial.suggest_int("d", -9, 9, step=3) / 3
            + (trial.suggest_categorical("e", [None, "x", 2.5]) != "x")
        )

    study = run(Watched(seed=1), cornered, 80 if name == "Prism" else 300)
    assert independent == {0}
    assert study.best_value < math.log(1e-7 / 700) - 10 + 3


def branching(trial):
    if trial.suggest_categorical("kind", ["a", "b"]) == "a":
        return 1 + trial.suggest_int("depth", 1, 9)
    return abs(trial.suggest_float("x", -5, 5) - 1.3)


@one_of_each_kind
def test_conditional_parameters_are_searched(name, sampler):
    studies = [run(sampler(seed=s), branching, 50 if name == "Prism" else 150) for s in range(3)]
    assert np.median([study.best_value for study in studies]) < 0.02


def test_a_narrowed_range_is_searched(sampler):
    study = run(sampler(seed=1), lambda t: abs(t.suggest_float("x", -500, 500) + 300), 30)
    study.optimize(lambda t: 500 + abs(t.suggest_float("x", 1, 2) - 1.3), n_trials=100)
    assert min(trial.value for trial in study.trials[30:]) < 500.003


def test_a_range_that_depends_on_another_parameter(name, sampler):
    def nested(trial):
        x = trial.suggest_float("x", 1, 5)
        return (x - 3) ** 2 + (trial.suggest_float("y", 0, x) - 1) ** 2

    assert run(sampler(seed=1), nested, 40 if name == "Prism" else 200).best_value < 0.02


@pytest.mark.parametrize("fresh", [False, True])
@one_of_each_kind
def test_discrete_spaces_are_exhausted_before_any_repeat(sampler, fresh):
    def discrete(trial):
        if trial.suggest_categorical("kind", ["a", "b"]) == "a":
            return trial.suggest_int("n", 1, 12, log=True)
        return trial.suggest_int("i", 0, 6, step=2) + trial.suggest_float("s", 0, 1, step=0.25)

    study = optuna.create_study(sampler=sampler(seed=1))
    for _ in range(34):
        study.sampler = sampler(seed=1) if fresh else study.sampler
        study.optimize(discrete, n_trials=1)
    assert len(set(points(study)[: 12 + 4 * 5])) == 32


@pytest.mark.skipif(not NAMES_CONSTRAINTS, reason="this optuna has no set_constraint")
@one_of_each_kind
def test_constraints_with_trials_that_never_set_them(sampler):
    def constrained(trial):
        value = objective(trial)
        if trial.number % 6 == 0:
            raise ZeroDivisionError
        if trial.number % 6 == 3:
            trial.report(-100, step=0)
            raise optuna.TrialPruned
        trial.set_constraint("left", trial.params["x0"])
        return value

    study = run(sampler(seed=1), constrained, 300)
    assert study.best_value < 1.3**2 + 0.5
    (view,) = study.sampler._views.values()
    assert view.replay.singles.flush().best.fun >= study.best_value


@pytest.mark.parametrize("pruner", [optuna.pruners.MedianPruner, optuna.pruners.HyperbandPruner])
@one_of_each_kind
def test_pruners(name, sampler, pruner):
    def training(trial):
        value = objective(trial)
        for step in range(4):
            trial.report(value + 1 / (1 + step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    n_trials = 80 if name == "Prism" else 200
    study = run(sampler(seed=1), training, n_trials, pruner=pruner(), study_name="pruned")
    assert any(trial.state == optuna.trial.TrialState.PRUNED for trial in study.trials)
    assert study.best_value < random_search(200, dim=2) / 2


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_enqueued_and_added_trials_reach_the_core(sampler):
    study = optuna.create_study(sampler=sampler(seed=1))
    ranges = dict.fromkeys(["x0", "x1"], FloatDistribution(-5, 5))
    study.add_trial(optuna.create_trial(params={"x0": 1, "x1": -2}, distributions=ranges, value=-1))
    for fixed in ({"x0": 0, "x1": 0}, {"x0": 99}, {"x1": 2}):
        study.enqueue_trial(fixed)
    study.optimize(objective, n_trials=10)
    (view,) = study.sampler._views.values()
    assert (view.replay.singles.flush().nfev, view.replay.singles.flush().best.x.tolist()) == (
        10,
        [1, -2],
    )


@one_of_each_kind
def test_ask_and_tell_out_of_order_and_threads(sampler):
    study, rng, pending = optuna.create_study(sampler=sampler(seed=1)), np.random.default_rng(0), []
    for _ in range(250):
        pending.append((trial := study.ask(), objective(trial)))
        if len(pending) == 6:
            study.tell(*pending.pop(rng.integers(6)))
    assert study.best_value < random_search(250, dim=2) / 2
    for each in (study, run(sampler(seed=1), n_trials=100, n_jobs=4)):
        assert len(set(points(each))) == len(each.trials)


@pytest.mark.parametrize("function", [objective, branching])
@one_of_each_kind
def test_a_fresh_or_pickled_sampler_continues_exactly(sampler, function):
    expected = points(run(sampler(seed=1), function, 30))
    study = optuna.create_study(sampler=sampler(seed=1))
    for number in range(30):
        study.sampler = sampler(seed=1) if number % 2 else pickle.loads(pickle.dumps(study.sampler))
        study.optimize(function, n_trials=1)
    assert points(study) == expected


def test_unseeded_fresh_samplers_share_one_search(sampler):
    study = optuna.create_study()
    for _ in range(20):
        study.sampler = sampler()
        study.optimize(objective, n_trials=1)
    assert len({trial.system_attrs["meta_adapters"]["seed"] for trial in study.trials[1:]}) == 1


@one_of_each_kind
def test_a_tag_that_shows_up_late_is_replayed_in_order(sampler):
    """A slow worker's tag says that it saw the newest trial finish before three others."""
    study = run(sampler(seed=1), n_trials=40)
    for _ in range(3):
        slow, earlier = study.ask(), study.trials[-5].system_attrs["meta_adapters"]
        seen = [[earlier["seen"][0][0], slow.number - 1, slow.number - 1]]
        objective(study.ask())
        late = earlier | {"trial": slow.number, "seen": seen}
        study._storage.set_trial_system_attr(slow._trial_id, "meta_adapters", late)
        study.optimize(objective, n_trials=35)
    (view,) = study.sampler._views.values()
    assert view.history.order.numbers[34:40] == [34, 35, 39, 36, 37, 38]
    twin = optuna.create_study(sampler=sampler(seed=1))
    twin.add_trials(study.trials)
    for each in (study, twin):
        each.optimize(objective, n_trials=5)
    assert points(study) == points(twin)


def test_a_result_reaches_the_very_next_proposal_whatever_is_still_running():
    study = run(OIOSampler(seed=1), n_trials=3)
    pending = [(trial := study.ask(), objective(trial)) for _ in range(4)]
    (view,) = study.sampler._views.values()
    for told, row in enumerate([3, 1, 2], start=4):
        study.tell(*pending[row])
        objective(study.ask())
        assert view.replay.singles.flush().nfev == told
    assert view.history.order.numbers == [0, 1, 2, 6, 4, 5]


def test_renumbered_copies_do_not_order_other_trials():
    study = optuna.create_study(sampler=OIOSampler(seed=1))
    study.add_trials(run(OIOSampler(seed=1), n_trials=12).trials[:5:-1])
    study.optimize(objective, n_trials=10)
    assert study.trials[6].system_attrs["meta_adapters"]["seen"] == [[1, 0, 5]]
    (view,) = study.sampler._views.values()
    assert view.history.order.numbers == list(range(15))


def test_other_settings_on_resuming_do_not_replay(sampler):
    study = run(sampler(seed=1), n_trials=7)
    study.sampler = sampler(seed=1, n_trials=100)
    study.optimize(objective, n_trials=7)
    assert len(set(points(study))) == 14


def test_trials_of_another_revision_are_a_warm_start(sampler, monkeypatch):
    study = run(sampler(seed=1), n_trials=20)
    untagged = optuna.create_study(sampler=sampler(seed=1))
    for trial in study.trials:
        trial.system_attrs = {}
        untagged.add_trial(trial)
    monkeypatch.setattr(sampler.core_class, "revision", sampler.core_class.revision + 1)
    study.sampler = sampler(seed=1)
    for each in (study, untagged):
        each.optimize(objective, n_trials=10)
    assert points(study) == points(untagged)
    assert len({trial.system_attrs["meta_adapters"]["search"] for trial in study.trials[1:]}) == 2


def test_reuse_on_a_second_study(sampler):
    reused = sampler(seed=1)
    first, second = (run(reused, n_trials=30, study_name="same") for _ in range(2))
    assert points(first) == points(second)


@pytest.mark.parametrize(
    "damage",
    [
        "text",
        {"version": 3},
        {"ticket": [1]},
        {"ticket": [0, 10**30, 0]},
        {"latent": 3},
        {"seen": [[1]]},
        {"seen": [[1, -(10**30), 10**30]]},
    ],
)
def test_tags_are_small_json_and_unreadable_ones_are_survived(damage):
    trials = run(OIOSampler(seed=1), n_trials=10).trials
    for trial in trials[1:]:
        tag = trial.system_attrs["meta_adapters"]
        assert tag["version"] == 2 and len(json.dumps(tag)) < 200
        trial.system_attrs["meta_adapters"] = tag | damage if isinstance(damage, dict) else damage
    study = optuna.create_study(sampler=OIOSampler(seed=1))
    study.add_trials(trials)
    study.optimize(objective, n_trials=10)
    assert len(set(points(study))) == 20


def test_refusals(sampler):
    with pytest.raises(TypeError, match="Did you mean 'n_trials'"):
        sampler(ntrials=5)
    with pytest.raises(ValueError, match="n_trials=0"):
        sampler(n_trials=0)
    with pytest.raises(ValueError, match="not a finite range"):
        run(sampler(), lambda trial: trial.suggest_float("x", 0, math.inf))


def test_a_branch_that_always_prunes_is_not_repeated():
    def dead_end(trial):
        if trial.suggest_categorical("kind", ["a", "b"]) == "b":
            trial.suggest_int("m", 0, 2)
            raise optuna.TrialPruned
        return trial.suggest_int("x", 0, 40)

    assert len(set(points(run(PrismSampler(seed=1), dead_end, 44)))) >= 42


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_clipped_fixed_and_absent_parameters_do_not_cause_repeats():
    def dependent(trial):
        a = trial.suggest_int("a", 0, 19)
        return (a - 12) ** 2 + (trial.suggest_int("b", a, 20) - 5) ** 2

    def grid(trial):
        return 0 if trial.number == 3 else sum(trial.suggest_int(name, 0, 11) for name in "abc")

    assert len(set(points(run(PrismSampler(seed=1), dependent, 60)))) >= 45
    partly_fixed = optuna.samplers.PartialFixedSampler({"c": 7}, OIOSampler(seed=1))
    assert len(set(points(run(partly_fixed, grid, 60)))) >= 59


def test_the_surrogate_is_told_of_conditions_and_log_integers():
    def nested(trial):
        return branching(trial) + trial.suggest_int("width", 1, 4, log=True)

    (view,) = run(PrismSampler(seed=1), nested, 20).sampler._views.values()
    space = view.replay.space
    assert list(space.axes) == ["depth", "kind", "width", "x"]
    assert space.box.switches == {0: (1, (1,)), 3: (1, (0,))}
    assert space.box.levels[2] == pytest.approx(np.log([2, 4, 6, 8]) / np.log(9))


def test_a_hint_leaves_prisms_first_trials_of_a_mixed_study_as_they_are():
    def objective(trial):
        return (trial.suggest_float("a", -5, 5) - 1) ** 2 + trial.suggest_int("n", 1, 9)

    params = []
    for hint in (None, 500):
        study = optuna.create_study(sampler=PrismSampler(seed=1, n_trials=hint))
        study.optimize(objective, n_trials=15)
        params.append([trial.params for trial in study.trials])
    assert params[0] == params[1]
