"""The opening sample, the starts of later local searches, and scattered spares."""

import numpy as np
import pytest
from prism_helpers import bowl, evaluated, generator, run, told_of

from meta_adapters import Prism, minimize
from meta_adapters.algorithms.prism.numerics.sampling import scatter
from meta_adapters.algorithms.prism.strategies.multistart import PatternSearch
from meta_adapters.algorithms.prism.strategies.opening import Opening
from meta_adapters.core.box import Box
from meta_adapters.core.optimizer import driver_of


def test_the_opening_is_a_latin_hypercube():
    x = 50 * Opening(50, 3, recombine=True).plan(generator())
    assert (range(50) == np.sort(x.astype(int), axis=0).T).all()
    assert abs(np.corrcoef(x.T)[0, 1]) < 0.4
    assert (x % 1).std() == pytest.approx(12**-0.5, abs=0.04)


def test_the_opening_ends_with_a_mean_weighted_by_rank():
    sampling = Opening(3, 1, recombine=True)
    sampling.learn(told_of(evaluated([[0.1], [0.9], [0.4], [0.7]], [3, 1, 2, 9])), generator())
    assert sampling.plan(generator()) == pytest.approx((3 * 0.9 + 2 * 0.4 + 0.1) / 6)


@pytest.mark.parametrize(("recombine", "sizes"), [(True, [6, 1]), (False, [6])])
def test_the_openings_rounds(recombine, sizes):
    assert list(map(len, run(Opening(6, 5, recombine), 99, bowl).batches)) == sizes


def test_the_openings_spares_are_uniform():
    spares = Opening(6, 2, recombine=True).spare(2000, generator())
    assert np.quantile(spares, [0, 0.3, 1]) == pytest.approx([0, 0.3, 1], abs=0.03)


def test_scattered_points_cover_three_decades_of_distance_evenly():
    distances = np.linalg.norm(scatter(np.full(400, 0.5), 600, generator(), 0.1) - 0.5, axis=1)
    assert np.quantile(np.log10(distances), [0, 0.5, 1]) == pytest.approx([-4, -2.5, -1], abs=0.15)


def starts(box, best, n, follow=lambda start, best: False):
    restarts, rng, best = PatternSearch(box), generator(), box.to_unit(np.array(best, float))
    visited = []
    for _ in range(n):
        start = restarts.next_start(best, rng)
        visited.append(box.from_unit(start))
        best = start if follow(start, best) else best
    return np.array(visited).round(9)


def test_without_integers_restarts_are_uniform():
    x = starts(Box([(0, 1)] * 2), [0.9, 0.9], 300)
    assert np.quantile(x, [0, 0.5, 1]) == pytest.approx([0, 0.5, 1], abs=0.06)


def test_a_successful_integer_step_is_doubled():
    box = Box([(0, 99), (0, 1)], [True, False])
    visited = starts(box, [50, 0.5], 5, lambda start, best: start[0] < best[0])
    assert visited.tolist() == [[value, 0.5] for value in (49, 47, 43, 35, 19)]


def test_every_neighbour_is_tried_and_then_random_steps_mix_with_uniform_starts():
    steps = starts(Box([(0, 99), (0, 1), (0, 99)], [1, 0, 1]), [50, 0.5, 20], 205) - [50, 0.5, 20]
    assert set(map(tuple, steps[:4])) == {(1, 0, 0), (-1, 0, 0), (0, 0, 1), (0, 0, -1)}
    random = steps[5:][steps[5:, 1] == 0]
    assert 80 < len(random) <= 100
    assert (random == random.round()).all()
    assert 1 <= np.median(np.abs(random[:, 0])) <= 5 < np.abs(random).max()


def test_a_step_that_a_bound_blocks_is_passed_over():
    visited = starts(Box([(0, 9)] * 2, integrality=True), [0, 9], 2)
    assert sorted(visited.tolist()) == [[0, 8], [1, 9]]


def test_a_random_step_reaches_any_label():
    steps = starts(Box([(0, 99)], categorical=True), [50], 100)[4::2] - 50
    assert np.median(np.abs(steps)) > 30


def test_spares_are_scattered_up_to_three_tenths_away():
    distances = np.linalg.norm(scatter(np.zeros(400), 300, generator()), axis=1)
    assert distances.max() == pytest.approx(0.3, rel=0.1)


def test_a_start_at_a_local_minimum_is_left_along_the_axes():
    def rastrigin(x):
        return np.sum((x - 1.2) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.2)))

    start = 1.2 + 0.99495863765 * np.array([1, 0, -1, 0, 1])
    runs = [minimize(rastrigin, [(-5, 5)] * 5, budget=450, seed=s, x0=start) for s in range(3)]
    assert np.median([result.fun for result in runs]) < 1e-6


def test_a_cluster_of_starts_is_remembered_by_its_best():
    optimizer = Prism([(-5, 5)] * 3, seed=1)
    x = np.random.default_rng(1).normal(1, 1e-6, (100, 3))
    x[0] = 4
    optimizer.tell(x, x.sum(axis=1))
    assert driver_of(optimizer).search.evidence.known().f.tolist() == [x.sum(axis=1).min(), 12]


def test_integers_that_were_tried_often_give_way_to_others():
    x = starts(Box([(0, 1)] * 4 + [(0, 1)], [1, 1, 1, 1, 0]), [0, 0, 0, 0, 0.5], 300)
    counts = np.unique(x[x[:, 4] == 0.5, :4].clip(0, 1), axis=0, return_counts=True)[1]
    assert len(counts) >= 14
    assert counts.max() < 4 * np.median(counts)
