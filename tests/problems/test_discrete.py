"""The discrete kinds against slow, plain versions of themselves."""

import pickle
import zlib

import ioh
import numpy as np
import pytest
from pymoo.problems.single.flowshop_scheduling import FlowshopScheduling

from meta_adapters import problems
from meta_adapters.problems import Problem, discrete


def sample(problem, count=4):
    x = np.random.default_rng(0).uniform(*problem.bounds.T, (count, problem.dim))
    return problem.rounded(x)


def stream(kind):
    return np.random.default_rng([1, zlib.crc32(kind.encode())])


@pytest.mark.parametrize("kind", discrete.PARTS)
def test_an_instance_is_its_own_and_batches_do_not_matter(kind):
    problem = problems.get(f"{kind}-i1")
    x = sample(problem, 12)
    together = np.column_stack(problem.evaluate(x))
    alone = pickle.loads(pickle.dumps(problem))
    assert np.vstack([np.column_stack(alone.evaluate([p])) for p in x]) == pytest.approx(together)
    assert not np.array_equal(problems.get(f"{kind}-i2").evaluate(x)[0], together[:, 0])


def test_pbo_is_iohs_with_the_optimum_moved():
    flips, problem = stream("pbo-f02").integers(2, size=100), problems.get("pbo-f02-i1")
    values = problem.evaluate(np.vstack([np.ones(100), np.zeros(100)]))[0]
    source = ioh.get_problem(2, 1, 100, ioh.ProblemClass.PBO)
    assert values.tolist() == [-source((1 - flips).tolist()), -source(flips.tolist())]
    assert values.min() > -20


def test_the_flow_shop_is_pymoos():
    problem = problems.get("flow-shop-i1")
    theirs = FlowshopScheduling(stream("flow-shop").integers(1, 100, (8, 30)))
    x = sample(problem)
    assert problem.evaluate(x)[0].tolist() == [theirs.makespan(row) for row in x.astype(int)]


def test_the_courier_waits_for_a_window():
    rng, problem = stream("time-windows"), problems.get("time-windows-i1")
    places, opens = rng.random((40, 2)), rng.uniform(0, 12, 40)
    [route] = sample(problem, 1).astype(int)
    now = cost = 0
    for before, stop in zip([route[0], *route], route, strict=False):
        way = np.linalg.norm(places[stop] - places[before])
        now = max(now + way, opens[stop])
        cost += way + max(now - opens[stop] - 3, 0)
    assert problem.evaluate([route])[0].item() == pytest.approx(cost)


def test_keys_are_ranked_and_labels_rounded():
    bounds, labelled = [(0, 2)] * 3 + [(0, 3), (0, 3)], [0, 0, 0, 1, 0]
    problem = Problem("p", lambda x: x, bounds, categorical=labelled, order=3, n_obj=5)
    x = [[1.9, 0.2, 0.2, 2.6, 2.6], [1, 2, 0, 0, 0]]
    assert problem.evaluate(x)[0].tolist() == [[2, 0, 1, 3, 2.6], x[1]]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"order": 2}, "order=2 needs"),
        ({"order": 3}, "order=3"),
        ({"categorical": [1, 1]}, "labels"),
    ],
)
def test_kinds_must_fit_the_bounds(more, message):
    with pytest.raises(ValueError, match=message):
        Problem("p", np.sum, [(0, 1), (1, 2)], **more)
