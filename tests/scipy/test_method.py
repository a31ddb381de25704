"""The algorithms as custom methods of the real `scipy.optimize.minimize`."""

import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    basinhopping,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
)

import meta_adapters
import meta_adapters.scipy
from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.scipy import OOBO, Prism
from meta_adapters.scipy.model import Model
from meta_adapters.scipy.space import read_constraints

BOX = [(-5, 5)] * 2
INF = np.inf


def bowl(x, centre=(1, 2.5)):
    return float(((x - centre) ** 2).sum())


class Recorded:
    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x, *args):
        self.points.append(x.copy())
        return self.function(x, *args)


def solve(fun=bowl, x0=(2, 0), method=Prism, bounds=BOX, options=(), **keywords):
    options = {"maxfev": 150, "seed": 1, **dict(options)}
    return minimize(fun, x0, method=method, bounds=bounds, options=options, **keywords)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_each_method_runs_the_same_search_as_the_core(name):
    fun = Recorded(bowl)
    result = solve(fun, method=getattr(meta_adapters.scipy, name), options={"maxfev": 60})
    core = meta_adapters.minimize(bowl, BOX, name, 60, 1, x0=[2, 0])
    assert isinstance(result, OptimizeResult)
    assert (result.x.tolist(), result.fun) == (core.x.tolist(), core.fun)
    assert (result.success, result.status, result.maxcv) == (True, 0, 0)
    assert result.nfev == len(fun.points) == 60
    assert fun.points[0].tolist() == [2, 0]


def test_no_bounds_and_derivatives_that_go_unused():
    jac = Recorded(rosen_der)
    result = solve(rosen, [-1.2, 1], bounds=None, jac=jac, hess=rosen_hess, options={"maxfev": 500})
    assert result.x == pytest.approx([1, 1], abs=1e-3)
    assert not jac.points


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ([(None, 0.5), (0, None)], [0.5, 2.5]),
        (Bounds(-INF, 2), [1, 2]),
        (Bounds([3, -1], [3, 9], keep_feasible=True), [3, 2.5]),
        (Bounds([3, 4], [3, 4]), [3, 4]),
        (np.array([(1.5, 2.0)]), [1.5, 2]),
    ],
)
def test_forms_of_bounds_with_a_start_outside_them(bounds, expected):
    result = solve(x0=[7, -2], bounds=bounds, options={"maxfev": 60})
    assert result.x == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("bounds", [None, [(0, None), (0, 1)]])
def test_a_published_algorithm_refuses_missing_bounds_and_names_prism(bounds):
    with pytest.raises(ValueError, match="Prism"):
        solve(method=OOBO, bounds=bounds)


# The example of scipy's own manual, whose solution is (1.4, 1.7).
MATRIX, LEAST = np.array([[1.0, -2], [-1, -2], [-1, 2]]), np.array([-2.0, -6, -2])


@pytest.mark.parametrize(
    "constraints",
    [
        [
            {"type": "ineq", "fun": lambda x, row, least: row @ x - least, "args": [row, least]}
            for row, least in zip(MATRIX, LEAST, strict=True)
        ],
        {"type": "INEQ", "fun": lambda x: MATRIX @ x - LEAST, "jac": lambda x: MATRIX},
        LinearConstraint(MATRIX, LEAST),
        LinearConstraint(sparse.csr_array(-MATRIX), ub=-LEAST),
        (NonlinearConstraint(lambda x: x[0] - 2 * x[1], -2, 2),),
    ],
)
def test_forms_of_constraints_do_not_get_the_objectives_args(constraints):
    result = solve(lambda x, c: bowl(x, c), args=([1, 2.5],), constraints=constraints)
    assert result.x == pytest.approx([1.4, 1.7], abs=1e-4)
    assert (result.success, result.maxcv) == (True, 0)


@pytest.mark.parametrize("vectorized", [False, True])
def test_one_constraint_with_both_kinds_is_called_once_a_point(vectorized):
    both = Recorded(lambda x: [x[0] + x[1], x[0]])
    result = solve(
        lambda x: ((x - [1, 2.5]) ** 2).sum(axis=-1),
        constraints=NonlinearConstraint(both, [2, 0.5], [2, INF]),
        options={"eq_tol": 1e-3, "vectorized": vectorized},
    )
    assert result.x == pytest.approx([0.5, 1.5], abs=2e-3)
    assert result.success
    assert 1e-4 < result.maxcv == abs(result.x.sum() - 2) <= 1e-3
    assert len(both.points) == result.nfev + 1


@pytest.mark.parametrize("vectorized", [False, True])
def test_keep_feasible_shields_the_objective(vectorized):
    fun = Recorded(lambda x: ((x - [1, 2.5]) ** 2).sum(axis=-1))
    wall = LinearConstraint(MATRIX, LEAST, keep_feasible=True)
    result = solve(fun, constraints=wall, options={"maxfev": 400, "vectorized": vectorized})
    assert (np.vstack(fun.points) @ MATRIX.T >= LEAST - 1e-12).all()
    assert result.x == pytest.approx([1.4, 1.7], abs=1e-2)


def test_constraints_that_cannot_be_met_give_the_largest_violation():
    result = solve(constraints=LinearConstraint(np.eye(2), [7, 8]), options={"maxfev": 60})
    assert (result.success, result.status) == (False, 1)
    assert result.maxcv == pytest.approx(3)


def test_failures():
    result = solve(lambda x: np.nan, options={"maxfev": 10})
    assert (result.success, result.status, result.nfev) == (False, 2, 10)
    patchy = NonlinearConstraint(lambda x: np.nan if x[0] < 0 else x, [-9, -9], [9, 2])
    assert solve(constraints=patchy).x == pytest.approx([1, 2], abs=1e-4)


def test_a_value_in_an_array_or_beside_its_gradient():
    plain = solve(options={"maxfev": 30}).x.tolist()
    for fun, jac in ((lambda x: np.array([[bowl(x)]]), None), (lambda x: (bowl(x), x), True)):
        result = solve(fun, jac=jac, options={"maxfev": 30})
        assert (result.x.tolist(), type(result.fun)) == (plain, float)


def test_threads_do_not_mix_up_their_points(tmp_path):
    def slow(x):
        time.sleep(0.001)
        return x[0]

    log = tmp_path / "run.csv"
    with ThreadPoolExecutor(4) as executor:
        solve(
            lambda x: (slow(x), x),
            method=OOBO,
            jac=True,
            constraints={"type": "ineq", "fun": lambda x: -slow(x)},
            options={"executor": executor, "maxfev": 60, "log": log},
        )
    table = np.genfromtxt(log, delimiter=",", names=True)
    assert len(table) == 60
    assert table["x0"].tolist() == table["f"].tolist() == table["g0"].tolist()


def test_the_model_travels_to_worker_processes():
    constraints = read_constraints(
        [LinearConstraint([[1, 1]], 2, 2), LinearConstraint([1, 0], 4)], 2
    )
    model, x = Model(bowl, None, (), constraints), np.array([1.0, 3.5])
    functions = pickle.loads(pickle.dumps((model.objective, model.inequalities, model.equalities)))
    assert [np.ravel(function(x)).tolist() for function in functions] == [[1], [3], [2.5]]


def test_both_forms_of_callback_get_each_iteration():
    points, states = [], []

    def spoiling(xk):
        points.append(xk.copy())
        xk[:] = 0
        return True  # scipy's methods stop only on StopIteration.

    result = solve(method=OOBO, callback=spoiling)
    solve(method=OOBO, callback=lambda intermediate_result: states.append(intermediate_result))
    assert result.nfev == 150
    assert [state.nit for state in states] == list(range(1, result.nit + 1))
    assert [state.x.tolist() for state in states] == np.array(points).tolist()
    assert [state.fun for state in states] == [bowl(x) for x in points]
    assert points[-1].tolist() == result.x.tolist()


def test_stop_iteration_ends_the_run_as_it_ends_scipys():
    def stop(intermediate_result):
        raise StopIteration

    ours, theirs = solve(callback=stop), minimize(bowl, [2, 0], callback=stop)
    for field in ("success", "status", "message", "nit"):
        assert ours[field] == theirs[field]
    assert 24 <= ours.nfev < 50


def test_maxiter_disp_and_tol(capsys):
    with pytest.warns(OptimizeWarning, match="tol=1e-06") as caught:
        result = solve(tol=1e-6, options={"maxiter": 2, "maxfev": 1e4, "disp": True})
    assert caught[0].filename == __file__
    assert (result.nit, result.success) == (2, True)
    assert 48 <= result.nfev < 100
    assert "iterations" in result.message
    assert f"Function evaluations: {result.nfev}" in capsys.readouterr().out


@pytest.mark.parametrize("limit", [{"maxiter": 100}, {"target": -2100}])
def test_an_infinite_maxfev_leaves_the_end_to_another_limit(limit):
    fun = Recorded(lambda x: -len(fun.points))
    result = solve(fun, method=OOBO, options={"maxfev": INF, **limit})
    assert result.success and result.nfev > 2000
    assert result.nit == 100 if "maxiter" in limit else result.nfev == 2100


@pytest.mark.parametrize("method", [Prism, OOBO])
@pytest.mark.parametrize("maxfev", [None, INF])
def test_maxiter_counts_the_iterations_of_a_log(method, maxfev, tmp_path):
    fun, log = Recorded(rosen), tmp_path / "run.csv"
    call = {"method": method, "options": {"maxiter": 3, "maxfev": maxfev, "log": log}}
    first, content = solve(fun, **call), log.read_text()
    for kept in (first.nfev, first.nfev // 2):
        log.write_text("".join(content.splitlines(keepends=True)[: 1 + kept]))
        fun.points.clear()
        again = solve(fun, **call)
        assert (again.nit, again.nfev, again.fun) == (3, first.nfev, first.fun)
        assert (len(fun.points), log.read_text()) == (first.nfev - kept, content)
    with ThreadPoolExecutor(2) as call["options"]["executor"]:
        assert solve(lambda x: pytest.fail("evaluated"), **call).nit == 3


def test_forms_that_slsqp_takes():
    bounds = [(np.array([0.0]), np.array([[0.5]])), (None, np.array([9]))]
    limit = {"type": "ineq", "fun": lambda x: 2 - x[1], "name": "height"}
    theirs = minimize(bowl, [0, 0], method="SLSQP", bounds=bounds, constraints=limit)
    assert solve(bounds=bounds, constraints=limit).x == pytest.approx(theirs.x, abs=1e-4)


def test_options_of_the_algorithm_and_of_minimize(tmp_path):
    result = solve(method=OOBO, options={"pop_size": 5})
    assert (
        result.fun == meta_adapters.minimize(bowl, BOX, "OOBO", 150, 1, x0=[2, 0], pop_size=5).fun
    )
    reached = solve(options={"target": 0.01})
    assert reached.fun <= 0.01 and reached.nfev < 150 and "target" in reached.message
    whole = solve(
        x0=[0.2, 0], method=OOBO, bounds=[(0.1, 5), (0, 5)], options={"integrality": [True, False]}
    )
    assert whole.x[0] == 1
    fun, options = Recorded(bowl), {"log": tmp_path / "run.csv", "maxfev": 40}
    assert solve(fun, options=options).fun == solve(fun, options=options).fun
    assert len(fun.points) == 40


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": {"maxfun": 9}}, "no option maxfun=9.*Did you mean 'maxfev'"),
        ({"options": {"budget": 9}}, "no option budget=9.*Did you mean 'maxfev'"),
        ({"options": {"maxfev": 2.5}}, "maxfev=2.5"),
        ({"options": {"maxiter": 0}}, "maxiter=0"),
        ({"bounds": BOX * 2}, "bounds has 4 entries, but x0 has 2"),
        ({"bounds": (0, 1)}, "not a list of pairs"),
        ({"x0": [np.nan, 0]}, "x0 holds nan"),
        ({"callback": 3}, "callback=3"),
        ({"constraints": bowl}, "is not a constraint"),
        ({"constraints": [{"type": ">=", "fun": bowl}]}, r"constraints\[0\]\['type'\]='>='"),
        ({"constraints": {"type": "eq", "func": bowl}}, "Did you mean 'fun'"),
        ({"constraints": {"type": "eq"}}, "fun=None"),
        ({"constraints": {"type": "eq", "fun": lambda x: None}}, "returned None"),
        ({"constraints": LinearConstraint([1, 2, 3], 0)}, "3 columns"),
        ({"constraints": NonlinearConstraint(bowl, 2, 1)}, "lb=2 and ub=1"),
        ({"constraints": NonlinearConstraint(bowl, [0, 0], [1, 1, 1])}, "one length"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0] * 3, 1)}, "returned 2 values"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        solve(**keywords)


def test_a_method_is_not_a_class_to_instantiate():
    with pytest.raises(TypeError, match="method=Prism, options="):
        Prism(seed=1)


def test_basinhopping():
    def ripples(x):
        return np.cos(14.5 * x[0] - 0.3) + (x[0] + 0.2) * x[0]

    local = {"method": Prism, "bounds": [(-1, 1)], "options": {"maxfev": 320, "seed": 1}}
    result = basinhopping(ripples, [1.0], niter=1, stepsize=2, minimizer_kwargs=local, rng=1)
    assert result.x == pytest.approx([-0.1951], abs=1e-3)
    assert (result.nfev, result.minimization_failures) == (640, 0)


def test_lmfit():
    import lmfit

    t = np.linspace(0, 5, 30)
    parameters = lmfit.create_params(height=1, rate={"value": 0.2, "min": 0})
    fit = lmfit.Minimizer(
        lambda p: p["height"] * np.exp(-p["rate"] * t) - 40 * np.exp(-1.3 * t), parameters
    ).scalar_minimize(method=Prism, options={"maxfev": 400, "seed": 1})
    assert fit.success
    assert fit.params.valuesdict() == pytest.approx({"height": 40, "rate": 1.3}, rel=1e-4)
    assert "Prism" in lmfit.fit_report(fit)


def test_statsmodels():
    from statsmodels.discrete.discrete_model import Logit

    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(100), rng.normal(size=(100, 2))])
    model = Logit(x @ [0.5, 2, -1] + rng.logistic(size=100) > 0, x)
    fit = model.fit(method="minimize", min_method=Prism, maxfev=300, seed=1, disp=False)
    assert fit.mle_retvals["converged"]
    assert fit.params == pytest.approx(model.fit(disp=False).params, abs=1e-4)


def test_the_cores_class_as_a_method_names_the_right_import():
    with pytest.raises(TypeError, match=r"import it from meta_adapters\.scipy"):
        minimize(np.sum, [1.0], method=meta_adapters.Prism)


@pytest.mark.parametrize(("kind", "column"), [("ineq", "g0"), ("eq", "h0")])
def test_a_log_has_columns_only_for_the_constraints_given(kind, column, tmp_path):
    options = {"maxfev": 3, "log": (log := tmp_path / "run.csv")}
    minimize(np.sum, [1.0], method=Prism, constraints={"type": kind, "fun": abs}, options=options)
    assert log.read_text().startswith(f"evaluation,x0,f,{column},violation,")
