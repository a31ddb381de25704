import pickle

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Real
from pymoo.operators.sampling.rnd import FloatRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems.single.flowshop_scheduling import create_random_flowshop_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

import meta_adapters.pymoo
from meta_adapters.pymoo import Prism

ORDER = PermutationRandomSampling()


class Circle(Problem):
    """A tour of towns on a circle, and perhaps where town 0 comes. Remembers its points."""

    def __init__(self, n=12, first=0, **kwargs):
        super().__init__(n_var=n, xl=0, xu=n, **kwargs)
        self.towns = np.exp(2j * np.pi * np.random.default_rng(0).permutation(n) / n)
        self.shortest, self.first, self.seen = 2 * n * np.sin(np.pi / n), first, []

    def _evaluate(self, x, out):
        assert (np.sort(x) == self.first + np.arange(self.n_var)).all()
        self.seen += x.tolist()
        tour = self.towns[x.astype(int) - self.first]
        lengths = np.abs(tour - np.roll(tour, 1, axis=1)).sum(axis=1)
        out["F"] = np.column_stack([lengths, x.argmin(axis=1)])[:, : self.n_obj]


class Applied(Repair):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def _do(self, problem, x, **kwargs):
        return self.function(x)


def from_zero(x):
    return np.array([np.roll(row, -row.argmin()) for row in x])


def test_every_algorithm_proposes_orders_whatever_the_bounds_say(name):
    problem = create_random_flowshop_problem(n_machines=3, n_jobs=8, seed=1)
    algorithm = getattr(meta_adapters.pymoo, name)(sampling=ORDER)
    result = minimize(problem, algorithm, ("n_evals", 150), seed=1)
    assert sorted(result.X) == list(range(8))
    assert result.F[0] == problem.makespan(result.X)


def test_the_manuals_tour_with_its_repair_is_shorter_than_any_reversal_makes_it():
    problem = create_random_tsp_problem(15, 100, seed=1)
    algorithm = Prism(sampling=ORDER, repair=Applied(from_zero))
    result = minimize(problem, algorithm, ("n_evals", 1000), seed=1)
    x = result.X.tolist()
    others = [x[:a] + x[a:b][::-1] + x[b:] for b in range(16) for a in range(b)]
    assert x[0] == 0
    assert result.F[0] <= min(map(problem.get_route_length, others)) + 1e-9


def test_a_front_of_orders():
    result = minimize(Circle(7, n_obj=2), Prism(sampling=ORDER), ("n_evals", 60), seed=1)
    assert (np.sort(result.X) == np.arange(7)).all()


@pytest.mark.parametrize(
    ("repair", "first", "start"),
    [
        (lambda x: x.argsort().argsort(), 0, {}),
        (lambda x: 1.0 + x.argsort().argsort(), 1, {"sampling": FloatRandomSampling()}),
        (lambda x: x.argsort(), 0, {"x0": np.linspace(0.5, 3, 16)}),
        (lambda x: (-x).argsort(), 0, {}),
    ],
)
def test_prism_searches_orders_when_a_repair_makes_them(repair, first, start):
    problem = Circle(16, first)
    result = minimize(problem, Prism(repair=Applied(repair), **start), ("n_evals", 900), seed=1)
    assert result.F[0] == pytest.approx(problem.shortest)
    assert len(problem.seen) == 900
    assert "x0" not in start or problem.seen[0] == list(range(16))


def test_x0_is_an_order_and_comes_first():
    problem, x0 = Circle(5), [3, 0, 4, 1, 2]
    minimize(problem, Prism(sampling=ORDER, x0=x0), ("n_evals", 5), seed=1)
    assert problem.seen[0] == x0
    with pytest.raises(ValueError, match=r"x0=\[3.0, 3.0.* is not an order"):
        minimize(problem, Prism(sampling=ORDER, x0=[3, 3, 4, 1, 2]), ("n_evals", 5))


def test_an_order_cannot_be_declared_over_named_variables():
    with pytest.raises(ValueError, match="makes all variables one order"):
        minimize(Problem(vars={"a": Real(bounds=(0, 1))}), Prism(sampling=ORDER), ("n_evals", 5))


def test_a_pickled_search_of_orders_goes_on_exactly():
    algorithm = Prism(sampling=ORDER).setup(Circle(), termination=("n_evals", 200), seed=1)
    for _ in range(12):
        algorithm.next()
    copy = pickle.loads(pickle.dumps(algorithm))
    algorithm.run(), copy.run()
    assert copy.problem.seen == algorithm.problem.seen
