import pickle
import subprocess
import sys

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize

from meta_adapters import problems
from meta_adapters.problems import Problem, classic, designs


def first(x):
    return x[:, 0]


def sample(problem, n=500):
    return np.random.default_rng(1).uniform(*problem.bounds.T, size=(n, problem.dim))


def test_shapes_and_rounding():
    problem = Problem("p", first, [(0, 5), (0, 5)], ineq=lambda x: x, eq=first, integrality=[1, 0])
    f, g, h = problem.evaluate([[1.6, 1.6], [0.2, 3.0], [4, 4]])
    assert (problem.dim, problem.n_ineq, problem.n_eq) == (2, 2, 1)
    assert f.tolist() == [2, 0, 4]
    assert g[0].tolist() == [2, 1.6]
    assert h.shape == (3, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Problem("p", first, [(1, 0)]), r"bounds\[0\]"),
        (lambda: Problem("p", first, [(0, 1), (0, np.inf)]), r"bounds\[1\]"),
        (lambda: Problem("p", first, (0, 1)), "pair per variable"),
        (lambda: Problem("p", first, [(0, 1)], x_best=[2]), "within the bounds"),
        (lambda: Problem("p", first, [(0, 1)], integrality=[1, 1]), "integrality"),
        (lambda: Problem("p", np.sum, [(0, 1)]).evaluate([[0], [1]]), "one value per row"),
        (lambda: Problem("p", first, [(0, 1)], ineq=np.sum).n_ineq, "one row per point"),
        (lambda: Problem("p", first, [(0, 1)]).shifted(1), "x_best is None"),
        (lambda: problems.get("booth").evaluate([1, 3]), r"pass \[x\]"),
        (lambda: problems.get("rastrign"), "did you mean rastrigin"),
        (lambda: problems.get("g25"), "unknown problem"),
        (lambda: problems.get("booth", 3), "has 2 variables"),
        (lambda: problems.get("sphere", 0), "an integer of at least 1"),
        (lambda: problems.get("sphere", 2.5), "an integer of at least 1"),
        (lambda: problems.suite("bbbo"), "did you mean bbob"),
        (lambda: problems.suite("designs", dim=3), "does not apply"),
        (lambda: problems.suite("bbob", instances=3), "must list"),
        (lambda: problems.suite("bbob", instances=[0]), "an integer of at least 1"),
        (lambda: problems.suite("bbob", dim=641), "2 to 640"),
        (lambda: problems.suite("bbob-noisy", dim=4), "dim=4"),
        (lambda: problems.suite("cec2005", dim=5), "dim=5"),
        (lambda: problems.suite("cec2017", dim=20), "dim=20"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_names_are_forgiving():
    names = [problems.get(name).name for name in ("G6", "Welded_Beam", "bbob-f8-i3", "bbob-f08")]
    assert names == ["g06", "welded-beam", "bbob-f08-i3", "bbob-f08-i11"]


@pytest.mark.parametrize("name", [*classic.DEFINITIONS, *designs.NAMES, "g06", "bbob-f05"])
def test_moving_a_problem_keeps_its_optimum(name):
    original = problems.get(name).noise_free()
    lower, upper = original.bounds.T
    for moved in original.shifted(1), original.rotated(2), original.shifted(3).rotated(3):
        moved = pickle.loads(pickle.dumps(moved))
        assert np.all((lower <= moved.x_best) & (moved.x_best <= upper))
        f, g, _ = moved.evaluate(np.vstack([moved.x_best, sample(moved)]))
        feasible = (g <= 0).all(axis=1)
        assert feasible[0]
        assert f[0] == pytest.approx(original.best_known, abs=1e-12)
        assert f[feasible].min() >= original.best_known - 1e-9


def test_a_shifted_sphere_is_a_sphere_everywhere_and_the_seed_fixes_it():
    sphere = problems.get("sphere", 4)
    shifted, x = sphere.shifted(1), sample(sphere)
    assert shifted.evaluate(x)[0] == pytest.approx(((x - shifted.x_best) ** 2).sum(axis=1))
    assert np.array_equal(shifted.x_best, sphere.shifted(1).x_best)
    assert not np.allclose(shifted.x_best, sphere.shifted(2).x_best)
    assert 0 < np.abs(shifted.x_best).max() <= 80


def test_rotation_keeps_distances_and_mixes_variables():
    sphere, cigar = problems.get("sphere", 4), problems.get("cigar", 4)
    x = sample(sphere)
    assert sphere.rotated(1).evaluate(x)[0] == pytest.approx(sphere.evaluate(x)[0])
    assert cigar.rotated(1).evaluate([[1, 0, 0, 0]])[0][0] > 1e3


def test_schwefel_does_not_reach_its_deeper_wells_outside_the_box():
    line = np.linspace(-500, 500, 2001)[:, None]
    for seed in range(10):
        shifted = problems.get("schwefel-2.26", 1).shifted(seed)
        assert shifted.evaluate(line)[0].min() == pytest.approx(shifted.best_known, abs=0.1)


def test_noise_is_seeded_and_can_be_removed():
    quartic, x = problems.get("noisy-quartic", 2).shifted(1), np.zeros((400, 2))
    noise = quartic.reseeded(5).evaluate(x)[0] - quartic.noise_free().evaluate(x)[0]
    assert quartic.noisy and not quartic.noise_free().noisy
    assert 0 <= noise.min() < 0.05 < 0.95 < noise.max() < 1
    assert np.array_equal(quartic.reseeded(5).evaluate(x)[0], quartic.reseeded(5).evaluate(x)[0])
    assert not np.array_equal(quartic.reseeded(5).evaluate(x)[0], quartic.evaluate(x)[0])


def test_pymoo_solves_a_converted_problem():
    truss = problems.get("three-bar-truss")
    converted = pickle.loads(pickle.dumps(truss.to_pymoo()))
    result = minimize(converted, DE(pop_size=20), ("n_evals", 2000), seed=1)
    assert result.F[0] == pytest.approx(truss.best_known, abs=0.01)
    assert result.G.max() <= 0
    assert converted.pareto_front().item() == truss.best_known


def test_pymoo_receives_equalities():
    problem = problems.get("g05")
    x = sample(problem, 3)
    out = problem.to_pymoo().evaluate(x, return_as_dictionary=True)
    _, g, h = problem.evaluate(x)
    assert np.array_equal(out["G"], g) and np.array_equal(out["H"], h)


def test_the_written_problems_need_only_numpy():
    script = (
        "import sys; from meta_adapters import problems; problems.suite('classic50'); "
        "print(*{name.split('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy", "pymoo", "pygmo", "cocoex", "minionpy", "optproblems"} & set(loaded)
