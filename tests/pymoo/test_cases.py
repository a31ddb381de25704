"""What pymoo reads and charges, large integers, open sides and several objectives."""

import pickle

import numpy as np
import pytest
from helpers import sphere
from pymoo.algorithms.hyperparameters import HyperparameterProblem, SingleObjectiveSingleRun
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Choice, Integer, Real
from pymoo.indicators.igd import IGD
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pymoo.termination.default import DefaultMultiObjectiveTermination
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

import meta_adapters.pymoo
from meta_adapters.pymoo import OOBO, Prism, internals


class Rows(Problem):
    def __init__(self, function=sphere, constraint=None, **settings):
        settings = {"n_var": 3, "xl": -5, "xu": 5, "n_ieq_constr": int(bool(constraint))} | settings
        super().__init__(**settings)
        self.function, self.constraint, self.seen = function, constraint, []

    def _evaluate(self, x, out):
        self.seen += x.tolist()
        out["F"], out["doubled"] = self.function(x), 2 * x
        if self.constraint:
            out["G"] = self.constraint(x)


class Dicts(ElementwiseProblem):
    def __init__(self, function, n_obj=1, **variables):
        super().__init__(vars=variables, n_obj=n_obj)
        self.function, self.seen = function, []

    def _evaluate(self, x, out):
        self.seen.append(x)
        out["F"] = self.function(**x)


@pytest.fixture
def algorithm(name):
    return getattr(meta_adapters.pymoo, name)


def test_sizes_and_offspring_are_as_for_a_built_in(algorithm):
    problem, offspring = Rows(), []
    assert algorithm().setup(problem).pop_size > 0
    result = minimize(
        problem, algorithm(), ("n_evals", 120), seed=1,
        callback=lambda state: offspring.extend(state.off.get("X").tolist()),
    )  # fmt: skip
    assert type(result.algorithm.pop_size) is type(result.algorithm.n_offsprings) is int
    assert result.algorithm.pop_size == len(result.pop)
    assert offspring == problem.seen
    assert vars(result.algorithm)["pop_size"] is None  # A further run chooses anew.


def generation_sizes(problem, search, n_gen):
    sizes = []
    result = minimize(
        problem, search, ("n_gen", n_gen), seed=1,
        callback=lambda state: sizes.append(len(state.off)),
    )  # fmt: skip
    return sizes, result.algorithm


def test_a_generation_is_about_n_offsprings_evaluations(algorithm):
    sizes, search = generation_sizes(Rows(), algorithm(pop_size=8), 12)
    assert np.mean(sizes[1:]) == pytest.approx(search.n_offsprings, rel=0.25)


@pytest.mark.parametrize(
    ("problem", "options", "n_gen"),
    [
        ("zdt1", {}, 200),
        ("zdt1", {"workers": 32}, 6),
        ("bnh", {"pop_size": 7}, 5),
        ("rastrigin", {}, 1),
        ("rastrigin", {"workers": 5}, 30),
        ("g1", {"pop_size": 10}, 30),
    ],
)
def test_prism_plans_for_whole_generations_and_spends_them(problem, options, n_gen):
    problem = get_problem(problem)
    size = Prism(**options).setup(problem).n_offsprings
    sizes, search = generation_sizes(problem, Prism(**options), n_gen)
    assert sizes == [size] * n_gen and size % options.get("workers", 1) == 0
    assert search._driver.budget == search.evaluator.n_eval == size * n_gen


def test_a_sample_is_the_first_generation_and_counts_in_the_budget():
    sample = np.random.default_rng(0).uniform(-5, 5, (90, 3))
    sizes, search = generation_sizes(Rows(), Prism(pop_size=10, sampling=sample), 4)
    assert sizes == [90, 10, 10, 10] and search._driver.budget == 120


def test_pymoo_can_tune_an_option():
    performance = SingleObjectiveSingleRun(Rows(), termination=("n_evals", 40), seed=1)
    tuning = HyperparameterProblem(OOBO(pop_size=Integer(10, bounds=(4, 30))), performance)
    direct = minimize(Rows(), OOBO(pop_size=7), ("n_evals", 40), seed=1)
    assert tuning.evaluate([{"pop_size": 7}]) == direct.F


@pytest.mark.parametrize("way", ["sampling", "tell", "evaluator"])
def test_earlier_results_are_not_charged(algorithm, way):
    problem, x = Rows(), np.random.default_rng(0).uniform(-5, 5, (100, 3))
    earlier = Population.new(X=x, F=sphere(x)[:, None])
    search = algorithm(sampling=Evaluator().eval(Rows(), earlier) if way == "sampling" else None)
    search.evaluator.n_eval = before = 100 * (way == "evaluator")
    search.setup(problem, termination=("n_evals", before + 60), seed=1)
    if way == "tell":
        search.tell(infills=earlier)
    search.run()
    assert len(problem.seen) == search._driver.nfev == search._driver.budget == 60


def test_a_new_termination_is_the_new_budget():
    search = OOBO().setup(Rows(), termination=("n_evals", 30), seed=1)
    search.run()
    search.termination = get_termination("n_evals", 90)
    search.run()
    assert search._driver.budget == search.evaluator.n_eval == 90


def test_integers_that_no_float_holds_stay_within_bounds(algorithm):
    top, low = 2**63 - 1, 2**60 + 1
    mixed = Dicts(
        lambda a, b: -a / top + abs(b - low - 1),
        a=Integer(bounds=(0, top)), b=Integer(bounds=(low, low + 2)),
    )  # fmt: skip
    assert minimize(mixed, algorithm(), ("n_evals", 100), seed=1).X["b"] == low + 1
    assert all(0 <= x["a"] <= top and low <= x["b"] <= low + 2 for x in mixed.seen)
    rows = Rows(lambda x: -x[:, 0], n_var=1, xl=0, xu=top, vtype=int)
    assert top / 2 < minimize(rows, algorithm(x0=[2.0**63 - 1024]), ("n_evals", 40), seed=1).X
    assert np.min(rows.seen) >= 0


def test_options_that_compare_equal_stay_distinct():
    problem = Dicts(lambda c: c is not True, c=Choice(options=[1, 1.0, True]))
    assert minimize(problem, OOBO(), ("n_evals", 30), seed=1).algorithm._driver.best.x == 2


def test_x0_is_evaluated_first(algorithm):
    minimize(problem := Rows(), algorithm(x0=[1, 2, 3]), ("n_evals", 3))
    assert problem.seen[0] == [1, 2, 3]
    with pytest.raises(ValueError, match="x0 has 9"):
        algorithm(x0=[1, 2, 9]).setup(problem)
    with pytest.raises(ValueError, match="x0 and sampling"):
        algorithm(x0=[1, 2, 3], sampling=LHS()).setup(problem)


def test_a_release_that_breaks_a_private_member_is_named(monkeypatch):
    monkeypatch.delattr(Algorithm, "_post_advance")
    with pytest.raises(ImportError, match=r"pymoo \d.* has changed .*_post_advance"):
        internals.check()


@pytest.mark.parametrize(
    ("xl", "xu", "start"),
    [
        (None, None, {}),
        (0, np.inf, {"x0": [1, 1, 1]}),
        (np.array([0, None, -np.inf]), None, {"sampling": np.ones((1, 3))}),
    ],
)
def test_open_sides(xl, xu, start):
    problem = Rows(lambda x: np.square(x - 1e4).sum(axis=1), xl=xl, xu=xu)
    result = minimize(problem, Prism(**start), ("n_evals", 350), seed=1)
    assert pytest.approx([1e4] * 3) == result.X


def test_open_sides_among_mixed_variables():
    problem = Dicts(
        lambda r, i: (r + 900) ** 2 + (i - 2) ** 2, r=Real(), i=Integer(bounds=(0, None))
    )
    result = minimize(problem, Prism(x0={"r": 1, "i": 1}), ("n_evals", 500), seed=1)
    assert {"r": pytest.approx(-900, rel=1e-3), "i": 2} == result.X


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_sampling_operator_needs_bounds():
    with pytest.raises(ValueError, match="open sides: give x0"):
        minimize(Rows(xl=-np.inf), Prism(sampling=LHS()))


def two_bowls(x):
    return np.square(x[:, None] - [[1, 1, 1], [2, 1, 1]]).sum(axis=2)


def beyond_the_middle(x):
    return x[:, 0] - 1.5


def test_the_result_is_the_front(capsys):
    problem, sizes = Rows(two_bowls, n_obj=2), []
    result = minimize(
        problem, Prism(workers=10), ("n_evals", 400), seed=1, verbose=True, save_history=True,
        callback=lambda state: sizes.append(len(state.opt)),
    )  # fmt: skip
    seen = two_bowls(np.array(problem.seen))
    assert len(seen) == 400 and "n_nds" in capsys.readouterr().out
    assert {*map(tuple, result.F)} <= {*map(tuple, seen[find_non_dominated(seen)])}
    assert np.array_equal(two_bowls(result.X), result.F)
    assert np.array_equal(result.opt.get("doubled"), 2 * result.X)
    t = np.linspace(0, 1, 50)
    assert IGD(np.column_stack([t, 1 - t]) ** 2)(result.F) < 0.05
    assert sizes == [len(state.opt) for state in result.history] and sizes[-1] == len(result.F)


def test_a_large_front_is_thinned_and_survives_a_pickle():
    problem = Rows(up_and_down, n_var=1, n_obj=2)
    search = Prism(workers=100).setup(problem, termination=("n_evals", 900), seed=1)
    while search.evaluator.n_eval < 800:
        search.next()
    loaded, result = pickle.loads(pickle.dumps(search)).run(), search.run()
    assert result.F.shape == (200, 2) and np.array_equal(loaded.F, result.F)


def up_and_down(x):
    return x * [1, -1]


def test_terminations_with_several_objectives():
    problem = Rows(two_bowls, n_obj=2)
    assert isinstance(Prism().setup(problem).termination, DefaultMultiObjectiveTermination)
    settled = DefaultMultiObjectiveTermination(ftol=0.05, n_skip=0, period=2)
    assert len(minimize(problem, Prism(workers=50), settled, seed=1).F) > 10
    assert len(problem.seen) < 3000


@pytest.mark.parametrize("wrap", [lambda search: search, AdaptiveEpsilonConstraintHandling])
def test_a_constrained_front(wrap):
    problem = Rows(two_bowls, beyond_the_middle, n_obj=2)
    result = minimize(problem, wrap(Prism(workers=10)), ("n_evals", 400), seed=1)
    assert len(problem.seen) == 400 and len(result.X) > 5
    assert 1.3 < result.X[:, 0].max() <= 1.5 and not result.CV.any()


def test_the_front_honours_the_users_tolerance(monkeypatch):
    monkeypatch.setattr(Individual, "default_config", lambda: default_config() | {"cv_eps": 0.3})
    problem, x0 = Rows(two_bowls, beyond_the_middle, n_obj=2), [[1.7, 1, 1], [1.9, 1, 1]]
    assert minimize(problem, Prism(x0=x0), ("n_evals", 4), seed=1).X[-1, 0] == 1.7


def test_constraints_as_an_objective():
    problem = ConstraintsAsObjective(Rows(constraint=beyond_the_middle, xl=0))
    result = minimize(problem, Prism(workers=10), ("n_evals", 200), seed=1)
    assert result.F[0, 0] == 0 and result.opt[0].get("__G__") <= 0


def test_no_feasible_point_and_failures_with_several_objectives():
    def holes(x):
        return np.where(x[:, 1:] < 0, np.nan, two_bowls(x))

    problem = Rows(holes, lambda x: 6 - x[:, 0], n_obj=2)
    assert minimize(problem, Prism(), ("n_evals", 30), seed=1).X is None
    result = minimize(problem, Prism(return_least_infeasible=True), ("n_evals", 30), seed=1)
    assert result.CV.tolist() == [[min(6 - x[0] for x in problem.seen if min(x[1:]) >= 0)]]


def test_a_front_of_mixed_variables():
    problem = Dicts(
        lambda i, c: [i + (c != "b"), 4 - i], 2, i=Integer(bounds=(0, 4)), c=Choice(options="abc")
    )
    result = minimize(problem, Prism(), ("n_evals", 100), seed=1)
    assert list(result.X) == [{"i": i, "c": "b"} for i in range(5)]


@pytest.mark.parametrize("failure", [np.nan, np.inf])
def test_output_survives_a_first_generation_of_failures(failure, capsys):
    calls = []

    def late(x):
        calls.append(len(x))
        return two_bowls(x) if len(calls) > 1 else np.tile([0, failure], (len(x), 1))

    result = minimize(Rows(late, n_obj=2), Prism(workers=20), ("n_evals", 80), seed=1, verbose=True)
    assert np.array_equal(result.F, two_bowls(result.X))
    assert "80" in capsys.readouterr().out
