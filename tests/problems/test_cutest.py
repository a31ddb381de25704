"""The CUTEst suite against its rule, its table and Hock and Schittkowski's formulas."""

import pickle

import numpy as np
import pytest

from meta_adapters import problems
from meta_adapters.problems import cutest, cutest_survey


def test_the_table_holds_what_the_rule_chooses_and_the_halves_share_it():
    chosen = {f"cutest-{name.lower()}" for name in cutest_survey.candidates()}
    assert chosen - {"cutest-lewispol"} == set(cutest.NAMES)  # no feasible point is known
    development, held_out = map(set, cutest.HALVES.values())
    assert (len(development), len(held_out), len(development | held_out)) == (28, 28, 56)


def test_each_best_known_value_belongs_to_a_feasible_point():
    for problem in problems.suite("cutest"):
        f, g, h = problem.evaluate([problem.x_best])
        assert f[0] == pytest.approx(problem.best_known, rel=1e-9, abs=1e-12), problem.name
        assert np.append(g, abs(h)).max() <= 2 * cutest_survey.MAX_VIOLATION, problem.name


def test_hs71_away_from_its_optimum_and_after_pickling():
    problem = pickle.loads(pickle.dumps(problems.get("CUTEst-HS71")))
    f, g, h = problem.evaluate([[1, 2, 3, 4]])
    assert (f.item(), g.item(), h.item()) == (4 * 6 + 3, 25 - 24, 30 - 40)


def test_the_survey_finds_a_published_optimum():
    assert cutest_survey.best_point("HS71", [])["best_known"] == pytest.approx(17.0140173)
