"""Prism's fronts, judged by the hypervolume that they lack."""

import pickle

import moocore
import numpy as np
import pytest

from meta_adapters import OOBO, Prism
from meta_adapters.core.box import Box

BOX = [(-5, 5)] * 3
ENDS = np.array([[1.0, 2.0, -1.0], [3.0, -1.0, 0.5]])
LENGTH = np.square(ENDS[0] - ENDS[1]).sum()
SHARES = np.linspace(0, 1, 5000)[:, None]


def distances(x):
    """The front is the segment between the ends, where the values are t² and (1 − t)²."""
    return np.square(x[:, None] - ENDS).sum(axis=2) / LENGTH


def lacking(values, best=None):
    best = np.hstack([SHARES, 1 - SHARES]) ** 2 if best is None else best
    low, span = best.min(axis=0), np.ptp(best, axis=0)
    ours, whole = (moocore.hypervolume((v - low) / span, ref=1.1) for v in (values, best))
    return 1 - ours / whole


def run(f, bounds=BOX, budget=60, g=None, h=None, **options):
    optimizer = Prism(bounds, budget=budget, seed=1, **options)
    while optimizer.remaining:
        batch = optimizer.ask()
        optimizer.tell(batch, f(batch.x), g and g(batch.x), h and h(batch.x))
    return optimizer.front


def test_sixty_evaluations_nearly_find_a_front_that_random_points_miss():
    front = run(distances)
    assert lacking(front.fun) < 0.03
    assert lacking(distances(np.random.default_rng(1).uniform(-5, 5, (60, 3)))) > 0.1
    assert np.array_equal(front.fun, distances(front.x))
    assert moocore.is_nondominated(front.fun).all()
    assert (np.diff(front.fun[:, 0]) > 0).all()
    assert (front.nfev, front.feasible) == (60, True)


def test_the_objectives_units_do_not_matter():
    units, offsets = np.array([1e-4, 1e5]), np.array([-3.0, 1e7])
    front = run(lambda x: distances(x) * units + offsets)
    assert lacking((front.fun - offsets) / units) < 0.03


def test_a_long_run_keeps_a_bounded_and_even_front():
    front = run(distances, budget=5000)
    gaps = np.linalg.norm(np.diff(front.fun, axis=0), axis=1)[1:-1]
    assert len(front) == 200
    assert gaps.std() < 0.4 * gaps.mean()  # For random points, the two are equal.
    assert gaps.max() < 2.5 * gaps.mean()
    assert lacking(front.fun) < 0.003


def test_the_front_follows_an_inequality():
    def line(x):
        return x[:, :2]

    def outside_circle(x):
        return np.square(x[:, :2] - 1).sum(axis=1) - 1

    front = run(line, g=outside_circle)
    angles = np.pi / 2 * SHARES
    assert (outside_circle(front.x) <= 0).all()
    assert lacking(front.fun, 1 - np.hstack([np.cos(angles), np.sin(angles)])) < 0.04


def test_the_front_follows_an_equality():
    def parabola(x):
        return x[:, 1] - (1 - x[:, 0]) ** 2

    front = run(lambda x: x, [(0, 1), (-1, 2)], h=parabola)
    assert np.abs(parabola(front.x)).max() <= 1e-4
    assert lacking(front.fun, np.hstack([SHARES, (1 - SHARES) ** 2])) < 0.05


def test_with_nothing_feasible_the_front_is_the_least_violating_point():
    front = run(distances, budget=40, g=lambda x: 1 + (x[:, 0] - 2) ** 2)
    assert (len(front), front.feasible) == (1, False)
    assert front.violation == pytest.approx(1, abs=0.01)


def test_integers_and_labels():
    cost = np.array([3.0, 1.0, 4.0, 0.0, 2.0, 5.0])

    def mixed(x):
        shared = cost[x[:, 0].astype(int)] + (x[:, 2] - 1.5) ** 2
        return np.column_stack([x[:, 1] + shared, 8 - x[:, 1] + shared])

    front = run(mixed, Box([(0, 5), (0, 8), (-5, 5)], [1, 1, 0], [1, 0, 0]), budget=80)
    assert sorted(set(front.x[:, 1])) == list(range(9))
    assert (front.fun.sum(axis=1) < 8.5).all()


@pytest.mark.parametrize("kind", ["random", "region", "infinite", "digits", "jitter"])
def test_failures_and_rough_values(kind):
    rng = np.random.default_rng(1)

    def spoilt(x):
        f = distances(x)
        return {
            "random": np.where(rng.random((len(x), 1)) < 0.15, np.nan, f),
            "region": np.where(x[:, :1] < 0.5, np.nan, f),
            "infinite": np.where(x[:, :1] < 0.5, [0, np.inf], f),
            "digits": f.round(3),
            "jitter": f * (1 + 1e-3 * rng.standard_normal(f.shape)),
        }[kind]

    assert lacking(distances(run(spoilt, budget=80).x)) < 0.04


def test_variables_that_the_objectives_agree_on_are_pushed_through_kinks_and_local_minima():
    best = np.array([0.3, 0.8, 0.55, 0.15])

    def rugged(x):
        away = np.abs(x[:, 1:] - best)
        shared = (3 * away + 1 - np.cos(40 * away)).sum(axis=1)
        return np.column_stack([x[:, 0] + shared, 1 - x[:, 0] + shared])

    front = run(rugged, [(0, 1)] * 5, budget=3000)
    assert lacking(front.fun, np.hstack([SHARES, 1 - SHARES])) < 0.01


def test_agreeing_variables_that_interact_are_pushed_by_a_population():
    turn = np.linalg.qr(np.random.default_rng(1).standard_normal((4, 4)))[0]

    def ridged(x):
        shared = np.abs((x[:, 1:] - [0.3, 0.8, 0.55, 0.15]) @ turn).max(axis=1) ** 0.4
        return np.column_stack([x[:, 0] + shared, 1 - x[:, 0] + shared])

    front = run(ridged, [(0, 1)] * 5, budget=3000)
    assert lacking(front.fun, np.hstack([SHARES, 1 - SHARES])) < 0.05


def test_a_constraint_clipped_at_zero_guides_as_a_signed_one_does():
    front = run(distances, g=lambda x: np.maximum(x[:, 2] - 1, 0))
    assert lacking(front.fun) < 0.04


def test_a_front_where_nearly_all_points_fail():
    def excess(x):
        return x.sum(axis=1) - 1

    def shares(x):
        return np.where(excess(x)[:, None] > 0, np.nan, -x[:, :2])

    front = run(shares, [(0, 1)] * 7, budget=700, g=excess, pop_size=10)
    assert lacking(front.fun, -np.hstack([SHARES, 1 - SHARES])) < 0.1


def test_an_end_is_followed_along_a_constraint_to_its_last_digits():
    def ball(x):
        return np.square(x).sum(axis=1) - 1

    front = run(lambda x: x @ [[1, 0], [2, 2], [2, -1]], budget=500, g=ball, pop_size=25)
    assert front.fun.min(axis=0) == pytest.approx([-3, -(5**0.5)], abs=1e-5)


def test_parameters_across_ten_decades():
    front = run(lambda x: distances(np.log10(x)), [(1e-5, 1e5)] * 3, budget=80)
    assert lacking(front.fun) < 0.04


@pytest.mark.parametrize("m", [3, 5])
def test_more_objectives(m):
    corners = np.random.default_rng(m).uniform(-3, 3, (m, 3))

    def to_corners(x):
        return np.square(x[:, None] - corners).sum(axis=2)

    best = to_corners(np.random.default_rng(1).dirichlet([0.5] * m, 300) @ corners)
    assert lacking(run(to_corners, budget=100, pop_size=10).fun, best) < 0.09


@pytest.mark.parametrize("hint", [8, None])
def test_points_in_flight_are_not_chosen_again(hint):
    optimizer, rng = Prism(BOX, budget=120, seed=1, workers=hint), np.random.default_rng(1)
    running = []
    while optimizer.nfev < 120:
        while len(running) < 8 and optimizer.remaining:
            running.append(optimizer.ask(1))
        task = running.pop(rng.integers(min(3, len(running))))
        optimizer.tell(task, distances(task.x))
    assert lacking(optimizer.front.fun) < 0.012


def test_a_few_large_waves_all_go_to_filling():
    assert lacking(run(distances, budget=300, workers=50).fun) < 0.01


def test_natural_batches_are_multiples_of_the_workers():
    optimizer = Prism(BOX, budget=3200, seed=1, workers=32)
    for _ in range(6):
        batch = optimizer.ask()
        assert len(batch) % 32 == 0
        optimizer.tell(batch, distances(batch.x))


@pytest.mark.parametrize(
    ("f", "bounds", "size"),
    [
        (lambda x: np.ones((len(x), 2)), BOX, 1),
        (lambda x: distances(x)[:, [0, 0]], BOX, 1),
        (lambda x: distances(x) * [1, 0], BOX, 1),
        (lambda x: np.full((len(x), 2), np.nan), BOX, 1),
        (lambda x: np.full((len(x), 2), np.inf), BOX, 1),
        (lambda x: distances(x) * 1e120, BOX, None),
        (lambda x: np.where(x[:, :1] < -2, 1e90, 1e-300 * distances(x)), BOX, None),
        (distances, [(1, 1)] * 3, 1),
        (distances, Box([(1, 2), (0, 0), (0, 1)], True), None),
    ],
)
def test_degenerate_problems_spend_their_budget(f, bounds, size):
    front = run(f, bounds, budget=40)
    assert front.nfev == 40
    assert len(front) == size if size else len(front) > 1


def test_a_checkpoint_continues_exactly_and_another_revision_keeps_the_front(monkeypatch):
    def advance(optimizer, rounds):
        for _ in range(rounds):
            batch = optimizer.ask()
            optimizer.tell(batch, distances(batch.x))
        return optimizer.front.x

    optimizer = Prism(BOX, budget=100, seed=1)
    before = advance(optimizer, 18)
    stored = pickle.dumps(optimizer)
    assert np.array_equal(advance(pickle.loads(stored), 5), advance(optimizer, 5))
    monkeypatch.setattr(Prism, "revision", Prism.revision + 1)
    with pytest.warns(UserWarning, match="another revision"):
        warm = pickle.loads(stored)
    assert np.array_equal(warm.front.x, before)
    assert lacking(distances(advance(warm, 20))) < lacking(distances(before))


def test_failures_may_come_first_and_as_one_nan():
    optimizer = Prism(BOX, seed=1)
    optimizer.tell(optimizer.ask(1), np.nan, g=[0.5])
    optimizer.tell(optimizer.ask(3), [np.nan, (1, 2), (2, np.nan)], g=[-1, -1, -1])
    optimizer.tell(optimizer.ask(1), np.nan)
    optimizer.tell(optimizer.ask(1), [2, 1], g=[-1])
    assert optimizer.front.fun.tolist() == [[1, 2], [2, 1]]
    assert optimizer.best.fun == 1


def test_wrong_counts_of_objectives_are_refused():
    optimizer, published = Prism(BOX, seed=1), OOBO(BOX, seed=1)
    with pytest.raises(ValueError, match="use Prism"):
        published.tell(published.ask(2), np.ones((2, 2)))
    optimizer.tell(optimizer.ask(1), [1, 2])
    for values in ([1], [1, 2, 3]):
        with pytest.raises(ValueError, match="earlier results had 2"):
            optimizer.tell(optimizer.ask(1), values)
    assert (published.nfev, optimizer.nfev) == (0, 1)
