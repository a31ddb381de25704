"""The wrappers against the packages they wrap, or against an independent one."""

import pickle
import random
import subprocess
import sys

import cocoex
import numpy as np
import pytest
from optproblems import cec2005
from pymoo.problems import get_problem

from meta_adapters import problems


def points(problem, n):
    return np.random.default_rng(2).uniform(*problem.bounds.T, size=(n, problem.dim))


@pytest.mark.parametrize("name", ["bbob", "bbob-noisy", "cec2005", "cec2006", "cec2017"])
def test_members_pickle_and_respect_their_best_known_value(name):
    for original in problems.suite(name, instances=[12] if "bbob" in name else None):
        problem = pickle.loads(pickle.dumps(original)).noise_free()
        x = points(problem, 4)
        f, g, h = problem.evaluate(x)
        assert (f.shape, g.shape, h.shape) == ((4,), (4, problem.n_ineq), (4, problem.n_eq))
        assert problem.evaluate(x[1:2])[0] == pytest.approx(f[1])
        if name != "cec2006":
            assert f.min() > problem.best_known
        if problem.x_best is not None:
            f, g, h = problem.evaluate([problem.x_best])
            assert f[0] == pytest.approx(problem.best_known, abs=1e-9)
            assert np.all(g <= 1e-9) and np.all(np.abs(h) <= 1e-4 + 1e-9)


@pytest.mark.parametrize("function", [1, 10, 20])
def test_bbob_goes_beyond_the_sizes_that_coco_can_build(function):
    small, large = (problems.get(f"bbob-f{function}-i12", dim) for dim in (54, 55))
    values = large.evaluate(np.array([large.x_best, np.zeros(55)]))[0]
    assert values[0] == pytest.approx(small.best_known) == large.best_known < values[1] - 1


def test_bbob_uses_cocos_instance_numbers():
    ours = problems.suite("bbob", dim=5)
    assert len(ours) == 120
    coco = cocoex.Suite("bbob", "instances:11-15", "dimensions:5")
    for problem, reference in zip(ours, coco, strict=True):
        x = points(problem, 1)
        assert problem.name == f"bbob-f{reference.id_function:02d}-i{reference.id_instance}"
        assert problem.evaluate(x)[0][0] == reference(x[0])


@pytest.mark.parametrize(("noisy", "exact"), [(101, 1), (105, 8), (115, 7), (122, 17), (130, 21)])
def test_noise_free_values_equal_the_noiseless_function(noisy, exact):
    problem = problems.get(f"bbob-noisy-f{noisy}", 5)
    x = points(problem, 200)
    expected = problems.get(f"bbob-f{exact}", 5).evaluate(x)[0]
    assert problem.noise_free().evaluate(x)[0] == pytest.approx(expected, rel=1e-12, abs=1e-10)


@pytest.mark.parametrize("function", [101, 102, 103, 107, 108, 109])
def test_noise_is_distributed_like_cocos(function):
    problem = problems.get(f"bbob-noisy-f{function}", 5)
    suite = cocoex.Suite("bbob-noisy", "instances:11", "dimensions:5")
    reference, x = suite[function - 101], np.zeros((4000, 5))
    theirs = np.sort(np.round([reference(point) for point in x], 6))
    ours = np.sort(problem.evaluate(x)[0].round(6))
    # The Kolmogorov-Smirnov distance, far above its 0.1% critical value of 0.044 if a model errs.
    assert np.abs(ours.searchsorted(theirs) - theirs.searchsorted(theirs)).max() / 4000 < 0.05


@pytest.mark.parametrize("number", [1, 4, 5, 6, 7, 10, 13])
def test_cec2006_agrees_with_pymoo(number):
    problem = problems.get(f"g{number}")
    x = points(problem, 5)
    f, g, h = problem.evaluate(x)
    out = get_problem(f"g{number}").evaluate(x, return_values_of=["F", "G", "H"])
    assert f == pytest.approx(out[0][:, 0])
    assert np.sort(g) == pytest.approx(np.sort(out[1]))
    assert np.sort(np.abs(h)) == pytest.approx(np.sort(np.abs(out[2])))


def test_g20_has_no_known_feasible_point():
    assert problems.get("g20").best_known is None


@pytest.mark.parametrize("number", [4, 17, 24])
def test_cec2005_noise_is_like_the_packages_and_leaves_global_state_alone(number):
    state = random.getstate()
    problem = problems.get(f"cec2005-f{number}", 2)
    x = np.tile([1.0, -2.0], (300, 1))
    ours = problem.evaluate(x)[0]
    assert random.getstate() == state
    reference = getattr(cec2005, f"F{number}")(2)
    theirs = [reference.objective_function(point) for point in x.tolist()]
    assert ours.mean() - problem.best_known == pytest.approx(
        np.mean(theirs) - reference.bias, rel=0.1
    )


def test_cec2017_keeps_the_official_numbers():
    assert [p.best_known for p in problems.suite("cec2017")] == [100, *range(300, 3001, 100)]


def test_a_missing_package_gives_an_install_hint():
    script = """
import sys
sys.modules.update(dict.fromkeys(["cocoex", "pygmo", "optproblems", "minionpy"]))
from meta_adapters import problems
for name in "bbob", "cec2006", "cec2005", "cec2017":
    try:
        problems.suite(name)
    except ImportError as error:
        print(error)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    for package in "coco-experiment", "pygmo", "optproblems", "minionpy":
        assert f"pip install {package}" in output
