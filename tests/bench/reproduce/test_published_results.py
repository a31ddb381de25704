"""The algorithms still reach their papers' headline results."""

from statistics import fmean, median

import pytest

import meta_adapters
from meta_adapters import problems
from meta_adapters.bench.reproduce.experiment import perform
from meta_adapters.bench.reproduce.papers import PAPERS
from meta_adapters.bench.reproduce.tables import figures


def measure(paper, table_name, problem, variant, runs):
    """The published value, and the outcomes with the paper's settings."""
    table = next(table for table in PAPERS[paper] if table.name == table_name)
    cell = next(c for c in figures(paper, table) if (c.problem, c.variant) == (problem, variant))
    return cell.published, [perform((table.setup(cell), seed)) for seed in range(1, runs + 1)]


@pytest.mark.parametrize("problem", ["sphere", "rastrigin", "ackley", "penalized"])
@pytest.mark.parametrize(("algorithm", "runs"), [("OIO", 2), ("ROIO", 15), ("COIO", 15)])
def test_oio_evaluation_counts(problem, algorithm, runs):
    published, outcomes = measure("oio", "3", problem, algorithm, runs)
    assert fmean(run.evaluations for run in outcomes) == pytest.approx(published, rel=0.3)


def test_aberration_correction_is_what_finds_shekel_in_a_huge_box():
    assert measure("oio", "20", "shekel-7", "OIO", 1)[1][0].success
    assert measure("oio", "20", "shekel-7", "uncorrected", 1)[1][0].f > -1e-3


@pytest.mark.parametrize("problem", ["g05", "g07"])
def test_constrained_oio_solves_cec2006(problem):
    assert measure("constrained-oio", "1", problem, "ConstrainedOIO", 1)[1][0].success


def test_oobo_sphere_and_rosenbrock():
    assert measure("oobo", "2", "sphere", "OOBO", 1)[1][0].f < 1e-175
    published, (outcome,) = measure("oobo", "2", "rosenbrock", "OOBO", 1)
    assert outcome.f == pytest.approx(published, abs=1.5)


@pytest.mark.parametrize(
    ("algorithm", "budget", "target"),
    [("IdeologyAlgorithm", 200_000, 1e-6), ("SOA1D", 150_000, 1e-10)],
)
def test_shifted_sphere(algorithm, budget, target):
    def final_value(seed):
        sphere = problems.get("sphere", 30).shifted(seed)
        return meta_adapters.minimize(
            lambda x: sphere.evaluate(x)[0],
            sphere.bounds,
            algorithm=algorithm,
            budget=budget,
            seed=seed,
            vectorized=True,
        ).fun

    assert median(map(final_value, (1, 2, 3))) < target
