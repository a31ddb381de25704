"""How Prism routes results to its runs, and fills the workers."""

import numpy as np
import pytest
from prism_helpers import DIM, bowl, ellipsoid, generator, jittered, rastrigin, search_of

from meta_adapters import Prism, minimize
from meta_adapters.algorithms.prism.portfolio import STRATEGIES
from meta_adapters.algorithms.prism.strategies.cmaes import CMAES
from meta_adapters.algorithms.prism.strategies.sqp import SQP
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.optimizer import driver_of

BOX = [(-10, 10)] * DIM


def coupled(x):
    return ellipsoid(x / 20 + 0.5, 2)


def step(optimizer, function=coupled):
    batch = optimizer.ask()
    optimizer.tell(batch, function(batch.x))
    return batch


def running(kind, budget=20_000, **options):
    optimizer = Prism(BOX, budget=budget, seed=1, **options)
    search = search_of(optimizer)
    while not isinstance(search.stage.strategy, kind):
        assert len(step(optimizer))
    return optimizer, search


def overheard(run):
    """The points that the run's strategy is taught from now on, by their values."""
    heard, learn = {}, run.strategy.learn

    def listening(told, rng):
        heard.update(zip(told.points.f.tolist(), told.points.x.copy(), strict=True))
        learn(told, rng)

    run.strategy.learn = listening
    return heard


ONLY_CMA = [name for name in STRATEGIES if name != "covariance"]


def test_a_result_for_an_earlier_run_counts_for_the_best_but_reaches_no_later_run():
    optimizer, search = running(CMAES, without=ONLY_CMA)
    old, stale = search.stage, optimizer.ask(1)
    while search.stage is old:
        step(optimizer, lambda x: np.zeros(len(x)))
    heard = overheard(search.stage)
    optimizer.tell(stale, [-7.0])
    step(optimizer)
    assert optimizer.best.fun == -7
    assert heard
    assert -7 not in heard


def test_a_late_result_of_the_same_run_and_a_point_from_elsewhere_reach_it_in_the_unit_cube():
    optimizer, search = running(CMAES, without=ONLY_CMA)
    late, heard = optimizer.ask(1), overheard(search.stage)
    step(optimizer), step(optimizer)
    optimizer.tell(late, [-7.0])
    optimizer.tell(np.full(DIM, 5.0), [-8.0])
    step(optimizer)
    assert heard[-7] == pytest.approx(late.x[0] / 20 + 0.5)
    assert heard[-8] == pytest.approx(0.75)


def test_spares_belong_to_the_run_beside():
    optimizer, search = running(SQP, workers=4, without="quadratic")
    main, beside = overheard(search.stage), overheard(search.course.beside)
    batch = optimizer.ask(30)
    optimizer.tell(batch, 1000.0 + np.arange(30))
    planned = np.count_nonzero(batch.tickets[:, 1] >= 0)
    assert list(main) == list(range(1000, 1000 + planned))
    assert list(beside) == list(range(1000 + planned, 1030))
    assert beside[1029] == pytest.approx(batch.x[-1] / 20 + 0.5)


def test_a_run_beside_that_has_ended_is_replaced():
    optimizer, search = running(SQP, workers=4, without="quadratic")
    main, beside = search.stage, search.course.beside
    beside.strategy.done = True
    step(optimizer)
    assert search.stage is main
    assert search.course.beside.number > beside.number


def test_a_strict_round_outwaits_a_slow_worker_but_not_a_lost_point():
    optimizer, _ = running(SQP, workers=20, without="quadratic")
    driver, _ = driver_of(optimizer), optimizer.ask(1)
    number, others = driver.round_number, 0
    while driver.round_number == number:
        point = optimizer.ask(1)
        optimizer.tell(point, coupled(point.x))
        others += 1
    assert 3 * 20 < others < 10 * 20


def test_a_failed_point_of_a_strict_round_is_asked_for_again():
    optimizer, search = running(SQP)
    step(optimizer)
    heard, batch = overheard(search.stage), optimizer.ask()
    optimizer.tell(batch, np.where(np.arange(len(batch)) == 2, np.nan, coupled(batch.x)))
    assert not heard
    assert step(optimizer).x == pytest.approx(batch.x[2:3], abs=1e-12)
    assert list(heard) == pytest.approx(coupled(batch.x))


@pytest.mark.parametrize("method", ["plan", "learn"])
def test_a_singular_matrix_ends_the_run_and_not_the_search(method):
    def singular(*arguments):
        raise np.linalg.LinAlgError

    optimizer, search = running(SQP)
    broken = search.stage
    setattr(broken.strategy, method, singular)
    assert len(step(optimizer))
    assert search.stage is not broken


@pytest.mark.parametrize("n", [2, 9])
def test_starting_points_take_the_openings_first_places_once(n):
    x0 = generator().uniform(-9, 9, (n, DIM))
    optimizer = Prism(BOX, budget=5000, seed=1, x0=x0)
    first = step(optimizer).x
    assert (len(first), first[:n].tolist()) == (max(n, DIM + 1), x0.tolist())
    assert len(step(optimizer)) == 1


def test_a_generation_is_pop_size_results_and_the_population_their_best():
    optimizer, values = Prism(BOX, budget=5000, seed=1, pop_size=10, without=ONLY_CMA), []
    assert driver_of(optimizer).population.shape == (0, DIM)
    values += coupled(step(optimizer).x).tolist()
    search = search_of(optimizer)
    assert search.generation == 1
    while optimizer.nfev < 100:
        values += coupled(step(optimizer).x).tolist()
    assert search.generation == optimizer.nfev // 10
    assert coupled(driver_of(optimizer).population) == pytest.approx(sorted(values)[:10])


def test_a_new_tolerance_reaches_the_points_of_the_running_strategy():
    optimizer = Prism(BOX, seed=1, without=[s for s in STRATEGIES if s != "differential"])
    while optimizer.nfev < 60:
        batch = optimizer.ask()
        optimizer.tell(batch, coupled(batch.x), np.ones(len(batch)))
    driver_of(optimizer).set_feasibility(Feasibility(ineq_tol=0.25))
    search = search_of(optimizer)
    assert {*search.stage.strategy.members.cv, *search.population().cv} == {0.75}


@pytest.mark.parametrize(
    "options", [{"workers": 0}, {"pop_size": 3}, {"without": "axis"}, {"without": ["axes", 1]}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Prism(BOX, **options)


@pytest.mark.parametrize("option", ["workers", "pop_size"])
def test_a_batch_too_large_for_memory_is_refused(option):
    with pytest.raises(ValueError, match=option):
        Prism([(0, 1)] * 10_000, **{option: 5001})


@pytest.mark.parametrize("workers", [6, 32])
@pytest.mark.parametrize("kind", ["smooth", "separable", "constrained", "noisy"])
def test_natural_batches_are_multiples_of_the_workers(kind, workers):
    f = {"separable": rastrigin, "noisy": jittered(bowl, 0.1)}.get(kind, ellipsoid)
    optimizer, sizes = Prism([(0, 1)] * DIM, budget=384, seed=1, workers=workers), []
    while len(batch := optimizer.ask()):
        optimizer.tell(batch, f(batch.x), batch.x[:, :1] - 0.5 if kind == "constrained" else None)
        sizes.append(len(batch))
    assert {size % workers for size in sizes} == {0}


def waves(function, workers, target, seed):
    """The waves of `workers` evaluations until the target is reached."""
    result = minimize(
        function, [(0, 1)] * DIM, budget=4000, seed=seed, vectorized=True,
        workers=workers, callback=lambda best: best.fun < target,
    )  # fmt: skip
    return result.nfev / workers if result.fun < target else np.inf


@pytest.mark.parametrize("function", [ellipsoid, rastrigin])
def test_more_workers_make_more_progress_in_each_wave(function):
    one, few, many = (
        np.median([waves(function, workers, 1e-6, seed) for seed in range(3)])
        for workers in (1, 8, 32)
    )
    assert few < 0.75 * one < np.inf
    assert many < few


def test_a_generation_is_at_least_a_wave_of_the_workers():
    alone, parallel = (search_of(Prism(BOX, workers=n)).generation_size for n in (1, 500))
    assert DIM < alone < parallel == 500


def test_a_retry_differs_from_its_point_where_floats_are_coarse():
    optimizer = Prism([(1000, 1001)] * 3, budget=2000, seed=1)
    while not search_of(optimizer).stage.strategy.strict:
        step(optimizer, lambda x: bowl(x - 1000))
    failed = step(optimizer, lambda x: np.full(len(x), np.nan)).x
    moves = np.abs(optimizer.ask().x - failed)
    assert 0 < moves.min() <= moves.max() < 1e-11


@pytest.mark.parametrize(
    ("options", "size"), [({}, 30), ({"workers": 31}, 31), ({"pop_size": 7, "workers": 31}, 7)]
)
def test_a_generation_is_twenty_points_and_two_a_variable_or_a_wave(options, size):
    assert search_of(Prism(BOX, **options)).generation_size == size


def test_a_strict_round_outwaits_four_waves_of_other_results():
    optimizer = Prism(BOX, budget=10**6, seed=1, workers=10)
    step(optimizer)
    planned, driver = optimizer.ask(1), driver_of(optimizer)
    for _ in range(40):
        assert driver.round_number == planned.tickets[0, 0]
        optimizer.tell(np.zeros(DIM), [1e9])
    assert driver.round_number > planned.tickets[0, 0]
