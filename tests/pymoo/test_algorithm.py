import inspect
import pickle
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from helpers import one_of_each_kind, random_search, sphere
from pymoo.constraints.adaptive import AdaptiveConstraintHandling
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.static import StaticProblem
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection

import meta_adapters.pymoo
from meta_adapters.pymoo import OIO, ConstrainedOIO, bridge

try:
    from pymoo.parallelization.starmap import StarmapParallelization
except ImportError:  # Before pymoo 0.6.2.
    from pymoo.core.problem import StarmapParallelization


class Recorded(Problem):
    """The sphere, under x0 ≤ 0 if constrained. Remembers what it evaluated."""

    def __init__(self, n_var=4, xl=-5, xu=5, **kwargs):
        super().__init__(n_var=n_var, xl=xl, xu=xu, **kwargs)
        self.seen = []

    def _evaluate(self, x, out):
        assert ((x >= self.xl) & (x <= self.xu)).all()
        self.seen += x.tolist()
        out["F"], out["doubled"] = sphere(x), 2 * x
        if self.n_ieq_constr:
            out["G"] = x[:, 0]
        if self.n_eq_constr:
            out["H"] = x[:, 1]


@pytest.fixture
def algorithm(name):
    return getattr(meta_adapters.pymoo, name)


@pytest.mark.parametrize("budget", [1, 9, 10, 11, 105])
def test_n_evals_is_met_exactly(algorithm, budget):
    problem = Recorded()
    result = minimize(problem, algorithm(pop_size=10), ("n_evals", budget), seed=1)
    assert len(problem.seen) == result.algorithm.evaluator.n_eval == budget
    assert sphere(problem.seen).min() == result.F


@one_of_each_kind
def test_result_fields(algorithm):
    problem = Recorded(n_var=2, n_ieq_constr=1, n_eq_constr=1)
    result = minimize(problem, algorithm(), ("n_evals", 2500), seed=1, return_least_infeasible=True)
    assert result.X[1] == pytest.approx(0, abs=1e-2)
    assert (result.F[0], result.G[0], result.H[0]) == (sphere(result.X), *result.X)
    assert result.CV[0] < 1e-2
    assert np.array_equal(result.pop.get("doubled"), 2 * result.pop.get("X"))


def test_pop_is_the_population():
    result = minimize(Recorded(), OIO(pop_size=12), ("n_gen", 100), seed=1)
    assert result.algorithm.evaluator.n_eval == 1200
    assert np.array_equal(result.pop.get("X"), result.algorithm._driver.population)


def test_seed(algorithm):
    def run(built, **given):
        return minimize(Recorded(), built, ("n_evals", 12), **given).X.tolist()

    assert run(algorithm(seed=1)) == run(algorithm(seed=2), seed=1) != run(algorithm(seed=2))


def test_verbose_callback_and_history(algorithm, capsys):
    generations = []
    result = minimize(
        Recorded(n_ieq_constr=1), algorithm(), ("n_gen", 5), seed=1, verbose=True,
        save_history=True, callback=lambda state: generations.append(state.n_gen),
    )  # fmt: skip
    lines = capsys.readouterr().out.splitlines()
    assert "cv_min" in lines[1] and "f_min" in lines[1] and len(lines) == 3 + 5
    assert generations == [state.n_gen for state in result.history] == [1, 2, 3, 4, 5]
    keys = [(state.opt[0].cv, state.opt[0].f) for state in result.history]
    assert keys == sorted(keys, reverse=True)


@one_of_each_kind
def test_other_terminations(algorithm):
    def spent(termination):
        problem = Recorded()
        minimize(problem, algorithm(), termination, seed=1)
        return problem.seen

    evals, endless = get_termination("n_evals", 77), get_termination("n_gen", 10**6)
    assert len(spent(TerminationCollection(evals, endless))) == 77
    assert len(spent(TerminateIfAny(endless, evals))) == 77
    assert len(spent(TerminateIfAll(evals, get_termination("n_gen", 30)))) > 77
    assert len(spent(get_termination("soo", n_max_evals=77))) == 77
    assert sphere(spent(("fmin", 0.1))).min() <= 0.1
    assert spent(("time", 0.01))


@one_of_each_kind
def test_no_termination_spends_the_default_budget(algorithm, monkeypatch):
    assert algorithm().setup(get_problem("g5")).termination.n_max_evals == 100_000
    monkeypatch.setattr(bridge, "DEFAULT_EVALUATIONS", 700)
    assert minimize(get_problem("g5"), algorithm(), seed=1).algorithm.evaluator.n_eval == 700


@pytest.mark.parametrize("how", ["by hand", "static problem", "new population"])
@one_of_each_kind
def test_manual_ask_and_tell(algorithm, how):
    problem = Recorded()
    search = algorithm().setup(problem, termination=("n_evals", 70), seed=1)
    while search.has_next():
        pop = search.ask()
        values = sphere(pop.get("X"))[:, None]
        if how == "by hand":
            pop.set("F", values)
        elif how == "static problem":
            Evaluator().eval(StaticProblem(problem, F=values), pop)
        else:
            pop = Population.new(X=pop.get("X"), F=values)
        search.tell(infills=pop)
    assert search.result().F == minimize(problem, algorithm(), ("n_evals", 70), seed=1).F


def test_two_asks_before_a_tell(algorithm):
    search = algorithm().setup(Recorded(), termination=("n_evals", 400), seed=1)
    while search.has_next():
        for pop in [search.ask(), search.ask()][::-1]:
            if search.has_next():
                search.tell(infills=search.evaluator.eval(search.problem, pop))
    assert random_search(400) > search.result().F


def test_telling_unevaluated_individuals_is_refused():
    search = OIO().setup(Recorded())
    with pytest.raises(ValueError, match="evaluate every individual"):
        search.tell(infills=search.ask())


@one_of_each_kind
def test_resume_from_a_pickle_at_any_step(algorithm):
    search = algorithm().setup(Recorded(n_ieq_constr=1), termination=("n_evals", 120), seed=1)
    checkpoints = []
    while search.has_next():
        checkpoints.append(pickle.dumps(search))
        search.next()
    for checkpoint in checkpoints[:30:3]:
        resumed = pickle.loads(checkpoint)
        resumed.run()
        assert resumed.problem.seen == search.problem.seen


@pytest.mark.parametrize("kind", ["array", "population", "evaluated", "operator"])
@one_of_each_kind
def test_sampling(algorithm, kind):
    problem, x = Recorded(), np.random.default_rng(0).uniform(-5, 5, (7, 4))
    x[3] = [1.3, -2.1, 0.7, 3.2]
    sampling = {"array": x, "operator": LHS()}.get(kind, Population.new(X=x))
    if kind == "evaluated":
        Evaluator().eval(Recorded(), sampling)
    result = minimize(
        problem, algorithm(sampling=sampling), ("n_evals", 80), seed=1, save_history=True
    )
    assert len(problem.seen) == 80
    if kind == "operator":
        first = result.history[0].off.get("X")
        assert sorted(((first[:, 0] + 5) / 10 * len(first)).astype(int)) == list(range(len(first)))
    else:
        assert result.F == 0
        assert (problem.seen[:7] == x.tolist()) == (kind != "evaluated")


@one_of_each_kind
def test_repair_and_integer_problems(algorithm):
    for problem, repair in [(Recorded(), RoundingRepair()), (Recorded(vtype=int), None)]:
        result = minimize(problem, algorithm(repair=repair), ("n_evals", 800), seed=1)
        assert np.array_equal(problem.seen, np.round(problem.seen))
        assert result.F < 2


def test_least_infeasible(algorithm):
    problem = Recorded(n_var=2, xl=1, xu=np.array([2, 500]), n_ieq_constr=1)
    assert minimize(problem, algorithm(), ("n_evals", 50), seed=1).X is None
    result = minimize(problem, algorithm(return_least_infeasible=True), ("n_evals", 50), seed=1)
    assert np.min(problem.seen[50:], axis=0)[0] == result.CV


def test_nan_is_never_the_optimum(algorithm):
    class Holes(Recorded):
        def _evaluate(self, x, out):
            out["F"] = np.where(x[:, 0] < 0, np.nan, sphere(x))

    assert minimize(Holes(), algorithm(), ("n_evals", 300), seed=1).F < 10


@one_of_each_kind
def test_mixed_variables_on_a_parallel_runner(name, algorithm):
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            assert [type(x[key]) for key in "rib"] == [float, int, bool]
            out["F"] = (x["r"] - 1.3) ** 2 + abs(x["i"] - 7) + x["b"] + (x["c"] != (1, 2))

    variables = {
        "r": Real(bounds=(-5, 5)),
        "i": Integer(bounds=(0, 9)),
        "b": Binary(),
        "c": Choice(options=["a", None, (1, 2)]),
    }
    with ThreadPool(2) as pool:
        problem = Mixed(vars=variables, elementwise_runner=StarmapParallelization(pool.starmap))
        result = minimize(
            problem, algorithm(), ("n_evals", 120 if name == "Prism" else 800), seed=1
        )
    assert {"r": pytest.approx(1.3, abs=0.1), "i": 7, "b": False, "c": (1, 2)} == result.X


@pytest.mark.parametrize(
    "change",
    [
        {"cv_eps": 0.5},
        {"cv_ieq": {**default_config()["cv_ieq"], "eps": 0.5}},
        {"cv_ieq": {**default_config()["cv_ieq"], "scale": 10.0, "pow": 2}, "cv_eps": 0.0025},
    ],
)
@one_of_each_kind
def test_tolerance_settings_move_the_optimum(algorithm, change, monkeypatch):
    monkeypatch.setattr(Individual, "default_config", lambda: default_config() | change)
    result = minimize(Recorded(n_var=2, n_ieq_constr=1), algorithm(), ("n_evals", 1200), seed=1)
    assert 0.45 < result.X[0] <= 0.5 + 1e-12


@one_of_each_kind
def test_constraints_as_penalty(algorithm):
    problem = ConstraintsAsPenalty(Recorded(n_var=2, n_ieq_constr=1), penalty=1.0)
    result = minimize(problem, algorithm(), ("n_evals", 1200), seed=1)
    assert result.X[0] == pytest.approx(1.3 - 0.5, abs=0.05)


class Lenient(AdaptiveConstraintHandling):
    def _adapt_constraint_handling(self, config, **kwargs):
        config["cv_eps"] = 9.0 if self.termination.perc < 0.5 else 0.0


@pytest.mark.parametrize("wrapper", [AdaptiveEpsilonConstraintHandling, Lenient])
@one_of_each_kind
def test_adaptive_wrappers_change_the_search_and_end(algorithm, wrapper):
    plain, wrapped = (Recorded(n_var=2, xl=np.array([-1, -5]), n_ieq_constr=1) for _ in range(2))
    minimize(plain, algorithm(), ("n_evals", 500), seed=1)
    result = minimize(wrapped, wrapper(algorithm()), ("n_evals", 500), seed=1)
    assert len(wrapped.seen) == 500
    assert wrapped.seen != plain.seen
    assert result.X[0] <= 0


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (Problem(n_var=20, n_obj=16, xl=0, xu=1), "n_obj=16"),
        (Problem(), "n_var=-1"),
        (Recorded(xl=6), "reversed"),
        (Problem(vars={"a": Choice()}), r"vars\['a'\]"),
    ],
)
def test_unusable_problems_are_refused(algorithm, problem, message):
    for search in (algorithm(), AdaptiveEpsilonConstraintHandling(algorithm())):
        with pytest.raises(ValueError, match=message):
            minimize(problem, search)


@pytest.mark.parametrize(
    "problem",
    [
        get_problem("zdt1"),
        ConstraintsAsObjective(get_problem("g6")),
        Recorded(xl=None),
        Recorded(xu=np.inf),
        Problem(vars={"a": Real()}),
    ],
)
def test_the_published_algorithms_name_prism_for_what_they_refuse(name, algorithm, problem):
    if name == "Prism":
        assert len(algorithm().setup(problem).ask())
        return
    for search in (algorithm(), AdaptiveEpsilonConstraintHandling(algorithm())):
        with pytest.raises(ValueError, match=f"{name} .* use Prism"):
            minimize(problem, search)


def test_options_are_visible_and_checked(algorithm):
    assert {"pop_size", "sampling", "seed"} <= set(inspect.signature(algorithm).parameters)
    assert "pop_size:" in algorithm.__doc__
    with pytest.raises(TypeError, match="Did you mean 'pop_size'"):
        algorithm(popsize=3)
    with pytest.raises(TypeError, match="Did you mean 'seed'"):
        minimize(Recorded(), algorithm(), sead=3)
    with pytest.raises(ValueError, match="pop_size=-3"):
        minimize(Recorded(), algorithm(), pop_size=-3)
    with pytest.raises(ValueError, match="sampling has 9"):
        minimize(Recorded(), algorithm(sampling=np.full((2, 4), 9)))


def test_g6():
    result = minimize(get_problem("g6"), ConstrainedOIO(), ("n_evals", 24_000), seed=1)
    assert result.F[0] == pytest.approx(-6961.8139, abs=1e-4)


def test_a_second_setup_continues_or_starts_over():
    search, problem, other = OIO(seed=1), Recorded(), Recorded(n_var=2)
    for target, budget in ((problem, 100), (problem, 200), (other, 50)):
        search.setup(target, termination=("n_evals", budget)).run()
        assert len(target.seen) == budget
        assert sphere(target.seen).min() == search.result().F


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_obj", [1, 2])
def test_violations_whose_sum_overflows_give_no_warning(n_obj):
    class Hopeless(Problem):
        def _evaluate(self, x, out):
            out["F"], out["G"] = x[:, :n_obj], np.full((len(x), 2), 1.5e308)

    problem = Hopeless(n_var=2, n_obj=n_obj, n_ieq_constr=2, xl=0, xu=1)
    assert minimize(problem, meta_adapters.pymoo.Prism(), ("n_evals", 20), seed=1).X is None
