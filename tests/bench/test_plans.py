"""nevergrad's plans, on tiny runs."""

import nevergrad as ng
import numpy as np
import pytest
from bench_helpers import made_up_run, outcomes
from nevergrad.functions import ArtificialFunction

from meta_adapters.bench import Report, race
from meta_adapters.bench.plans import PLANS, Setting


def small_race(suite, entrants="OnePlusOne", **more):
    terms = {"instances": [1], "seeds": 1, "workers": 1, "isolate": False}
    return race(suite, entrants, **terms | more)


def test_settings_share_the_budget_and_repeat():
    first, again = (
        small_race("yasmallbbob", include=["cigar", "altcigar", "ellipsoid"]).runs for _ in range(2)
    )
    assert {run.evaluations for run in first} == {10, 20, 40}
    assert outcomes(first) == outcomes(again)
    assert [run.crash for run in first] == [None] * 3


@pytest.mark.parametrize("name", ["bragg", "coating", "salesman", "topology"])
def test_a_real_world_run_is_scored_on_a_fresh_copy_of_its_function(name):
    [run] = small_race("real-world", include=name, budget=10).runs
    assert run.best == Setting(PLANS["real-world"], name, 1).evaluate([run.x])[0].item()


def test_under_noise_the_recommendations_true_value_counts(monkeypatch):
    kind = type(ng.optimizers.TBPSA(2))
    monkeypatch.setattr(kind, "recommend", lambda optimizer: optimizer.parametrization)
    [run] = small_race("yanoisybbob", "TBPSA", include="sphere", budget=30).runs
    exact = Setting(PLANS["yanoisybbob"], "sphere", 1).noise_free()
    assert run.best == exact.evaluate([np.zeros(run.dim)])[0].item()


def test_the_noise_is_nevergrads():
    ours = Setting(PLANS["yanoisybbob"]._replace(dims=(3,)), "sphere", 1)
    theirs = ArtificialFunction("sphere", 3, noise_level=100, translation_factor=0)
    theirs.parametrization.random_state.seed(0)
    origin = np.zeros((1000, 3))
    # The sphere's noise depends on the distance from its centre alone.
    distance = np.sqrt(ours.noise_free().evaluate(origin[:1])[0].item())
    expected = np.std([theirs(np.array([distance, 0, 0])) for _ in origin])
    assert ours.evaluate(origin)[0].std() == pytest.approx(expected, rel=0.2)


def test_workers_come_in_whole_waves(monkeypatch):
    told, kind = [], type(ng.optimizers.OnePlusOne(2))
    ask = kind.ask
    monkeypatch.setattr(kind, "ask", lambda self: told.append(self.num_tell) or ask(self))
    small_race("yaparabbob", include="sphere", budget=200)
    assert told == [0] * 100 + [100] * 100


def test_wins_count_ties_as_half():
    values = {"nevergrad:Prism": [1, 2, 3, 4], "nevergrad:NGOpt": [2, 3, 3, 0]}
    runs = [
        made_up_run(entrant, f"f{n}", value, suite="yabbob", best_known=None)
        for entrant, row in values.items()
        for n, value in enumerate(row)
    ]
    assert "| nevergrad:Prism | 0.62 ± 0.21 |" in Report(runs).markdown()


def test_only_nevergrads_optimizers_run_a_plan():
    with pytest.raises(ValueError, match="give nevergrad's optimizers"):
        small_race("yabbob", "Prism", include="sphere")
