"""Prism on objectives as users have them: rounded, noisy, failing and badly scaled."""

import numpy as np
import pytest
from prism_helpers import (
    DIM,
    bowl,
    ellipsoid,
    failing,
    generator,
    jittered,
    printed,
    rastrigin,
    rosenbrock,
    search_of,
    valley,
)

from meta_adapters import Prism, minimize
from meta_adapters.algorithms import ALGORITHMS

CUBE = [(0, 1)] * DIM
SEEDS = pytest.mark.parametrize("seed", range(3))


def reaches(target, function, bounds, budget, seed, **settings):
    def is_there(best):
        return best.feasible and best.fun < target

    return is_there(
        minimize(function, bounds, "Prism", budget, seed, callback=is_there, **settings)
    )


@SEEDS
def test_the_constraint_guides_where_the_objective_is_undefined(seed):
    def entropy(x):
        shares = np.append(x, 1 - x.sum())
        return (shares * np.log(shares)).sum()

    assert reaches(-np.log(9) + 1e-6, entropy, [(0, 1)] * 8, 4000, seed, ineq=lambda x: x.sum() - 1)


@SEEDS
def test_evaluations_that_fail_at_random(seed):
    assert reaches(1e-8, failing(rosenbrock, 0.01, seed), [(-5, 5)] * 6, 3000, seed)


@SEEDS
def test_huge_bounds_that_stand_for_none(seed):
    assert reaches(1e-8, rosenbrock, [(-1e10, 1e10)] * 3, 3000, seed, x0=[-1.2, 1, 0.5])


@SEEDS
def test_parameters_that_span_many_decades(seed):
    omega = np.logspace(-1, 6, 40)

    def impedance(r0, r1, c1, r2, c2):
        return r0 + r1 / (1 + 1j * omega * r1 * c1) + r2 / (1 + 1j * omega * r2 * c2)

    measured = impedance(20, 4000, 4e-9, 2500, 3e-5)

    def misfit(x):
        return np.mean(np.abs(impedance(*x) / measured - 1) ** 2)

    r, c = (0.1, 1e9), (1e-12, 1)
    assert reaches(1e-8, misfit, [r, r, c, r, c], 5000, seed)


def test_under_noise_the_recommendation_is_not_the_luckiest_draw():
    def true(x):
        return np.square(x - 1).sum(axis=-1)

    results = [
        minimize(jittered(true, 0, 1, seed), [(-5, 5)] * 4, "Prism", 2000, seed, vectorized=True)
        for seed in range(5)
    ]
    recommended = np.median([true(result.recommended.x) for result in results])
    assert recommended <= 0.093
    assert recommended < np.median([true(result.x) for result in results])
    for result in results:
        assert result.fun < -2 < result.recommended.fun
        assert (result.recommended.nfev, result.recommended.feasible) == (2000, True)


def test_a_first_probe_at_a_value_of_zero_finds_no_large_noise():
    optimizer = Prism(CUBE, budget=800, seed=1, workers=8)
    while len(batch := optimizer.ask()):
        optimizer.tell(batch, rastrigin(batch.x))
    assert search_of(optimizer).evidence.noise_model.of_objective(1.0) < 1e-9


def test_a_recommendation_has_its_fixed_variables_and_whole_integers():
    optimizer = Prism(
        [(0, 1), (7, 7), (-9, 9), (0, 1)], budget=600, integrality=[0, 0, 1, 0], seed=1
    )
    function = jittered(lambda x: np.square(x - [0.3, 7, 2.2, 0.6]).sum(axis=1), absolute=0.05)
    assert optimizer.recommended is None
    while len(batch := optimizer.ask()):
        optimizer.tell(batch, function(batch.x))
    assert optimizer.recommended.fun > optimizer.best.fun
    assert optimizer.recommended.x[1:3].tolist() == [7, 2]


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "Prism"])
def test_published_algorithms_recommend_their_best_even_under_noise(name):
    result = minimize(jittered(bowl, 0.3), CUBE, name, 100, 1, vectorized=True)
    assert result.recommended is result


EXACT = {
    "smooth": lambda x: 1 + valley(x),
    "multimodal": rastrigin,
    "kinked": lambda x: np.sqrt(np.abs(x - 0.3)).sum(axis=1) + np.abs(x[:, 0] - x[:, 1]),
    "steps": lambda x: np.floor(50 * bowl(x)),
    "fractal": lambda x: bowl(x) + sum(0.5**k * np.cos(3.0**k * x).sum(axis=1) for k in range(30)),
    "rippled": lambda x: (1 + bowl(x)) * (1 + 0.01 * np.sin(1e9 * x @ np.arange(1, 6))),
    "six digits": lambda x: printed(1 + ellipsoid(x, 2)),
}


@pytest.mark.parametrize("kind", EXACT)
def test_prism_recommends_its_best_when_values_repeat(kind, capsys):
    def differs(best):
        return best.recommended is not best

    result = minimize(
        EXACT[kind], CUBE, "Prism", 700, 1, vectorized=True, callback=differs, progress=True
    )
    assert (result.nfev, differs(result)) == (700, False)
    assert "found" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("noise", "failures", "words"),
    [(0.01, 0, "noise"), (0, 0.1, "random failures"), (1e-7, 0.1, "noise and random failures")],
)
def test_progress_names_what_was_found(noise, failures, words, capsys):
    function = failing(jittered(lambda x: 1 + ellipsoid(x, 2), noise), failures)
    minimize(function, CUBE, budget=500, seed=1, vectorized=True, progress=True)
    assert capsys.readouterr().err.rstrip().endswith(f"; found {words}")


def test_a_region_that_fails_is_not_called_random(capsys):
    def fenced(x):
        return np.where(x[:, 0] > 0.6, np.nan, ellipsoid(x, 1))

    minimize(fenced, CUBE, budget=600, seed=1, vectorized=True, progress=True)
    assert "found" not in capsys.readouterr().err


@pytest.mark.parametrize("kind", ["smooth", "multimodal", "steps"])
@pytest.mark.parametrize("dim", [2, 5])
def test_probing_costs_an_exact_objective_at_most_6_of_200_evaluations(kind, dim):
    optimizer = Prism([(0, 1)] * dim, budget=200, seed=1, without="surrogate")
    search, probed = search_of(optimizer), 0
    while len(batch := optimizer.ask()):
        probed += len(batch) * (search.stage.role == "probe")
        optimizer.tell(batch, EXACT[kind](np.pad(batch.x, [(0, 0), (0, DIM - dim)])))
    assert probed <= 6


SPOILERS = {
    "six digits": lambda f, seed: lambda x: printed(f(x)),
    "float32": lambda f, seed: lambda x: f(x).astype(np.float32),
    "jitter": lambda f, seed: jittered(f, 1e-6, seed=seed),
    "failures": lambda f, seed: failing(f, 0.1, seed),
}


@SEEDS
@pytest.mark.parametrize("kind", SPOILERS)
def test_it_converges_on_a_rotated_ill_conditioned_function_that_is_spoilt(kind, seed):
    def is_there(best):
        return ellipsoid(best.recommended.x) < 1e-4

    spoilt = SPOILERS[kind](lambda x: 1 + ellipsoid(x), seed)
    assert is_there(minimize(spoilt, CUBE, "Prism", 1000, seed, vectorized=True, callback=is_there))


@SEEDS
def test_it_converges_with_rounded_constraints(seed):
    """Hock and Schittkowski's problem 71, at 100 evaluations per variable."""
    assert reaches(
        17.01402 * (1 + 1e-4),
        lambda x: printed(x[0] * x[3] * x[:3].sum() + x[2]),
        [(1, 5)] * 4,
        400,
        seed,
        ineq=lambda x: printed(25 - x.prod()),
        eq=lambda x: printed(x @ x - 40),
    )


def test_the_axis_search_survives_rounding():
    shifted = generator().uniform(-0.1, 0.1, DIM)
    assert reaches(1 + 1e-4, lambda x: printed(1 + rastrigin(x + shifted)), CUBE, 1000, 1)


def test_noise_is_found_without_a_budget_and_with_several_in_flight():
    optimizer, noisy = Prism([(0, 1)], seed=1), jittered(bowl, absolute=0.01)
    for _ in range(40):
        batch = optimizer.ask(5)
        optimizer.tell(batch, noisy(batch.x))
    assert search_of(optimizer).findings() == ["noise"]
