"""The quadratic model, its trust-region step, and the search that uses them."""

import numpy as np
import pytest
from prism_helpers import (
    DIM,
    OPTIMUM,
    START,
    bowl,
    ellipsoid,
    evaluated,
    evidence_of,
    failing,
    generator,
    printed,
    run,
    told_of,
    valley,
)
from scipy.optimize import minimize as scipy_minimize

from meta_adapters.algorithms.prism.models.quadratic import ball_step, bounded_move, fit
from meta_adapters.algorithms.prism.strategies.trust_region import TrustRegion

GRADIENT, HESSIAN = np.array([1.0, -2.0]), np.array([[4.0, 1.0], [1.0, 6.0]])


def model(steps, gradient=GRADIENT, hessian=HESSIAN):
    return steps @ gradient + ((steps @ hessian) * steps).sum(axis=-1) / 2


@pytest.mark.parametrize("prior", [np.zeros((2, 2)), np.diag([9.0, -3])])
def test_the_fit_recovers_a_quadratic_whatever_the_prior(prior):
    steps = generator().uniform(-1, 1, (30, 2))
    gradient, hessian = fit(steps, 3 + model(steps), prior)
    assert gradient == pytest.approx(GRADIENT, abs=1e-3)
    assert hessian == pytest.approx(HESSIAN, abs=1e-2)


def test_the_prior_supplies_what_the_points_leave_open():
    steps = np.array([[0, 0], [0.5, 0], [-0.5, 0], [0, 0.5]])
    gradient, hessian = fit(steps, model(steps), HESSIAN - np.diag([3, 0]))
    assert gradient == pytest.approx(GRADIENT, abs=1e-2)
    assert hessian == pytest.approx(HESSIAN, abs=1e-2)


def test_far_points_with_higher_terms_do_not_mislead_the_fit():
    steps = generator().uniform(-1, 1, (40, 2)) * np.resize([0.5, 6], 40)[:, None]
    gradient, hessian = fit(steps, model(steps) + 0.3 * steps[:, 0] ** 3, np.zeros((2, 2)))
    assert gradient == pytest.approx(GRADIENT, abs=0.03)
    assert hessian == pytest.approx(HESSIAN, abs=0.05)


def test_the_ball_step_inside_and_on_the_boundary():
    curvatures, axes = np.array([2.0, 7.0]), np.eye(2)
    assert ball_step(np.array([1.0, -3.5]), curvatures, axes) == pytest.approx([-0.5, 0.5])
    # With the multiplier 3 the step is (−3/5, −8/10), of length 1.
    step = ball_step(np.array([3.0, 8.0]), curvatures, axes)
    assert step == pytest.approx([-0.6, -0.8], abs=0.01)
    assert ball_step(np.zeros(2), np.zeros(2), axes).tolist() == [0, 0]


def test_the_ball_step_beats_a_fine_grid_whatever_the_curvatures():
    angles = np.linspace(0, 2 * np.pi, 400)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    disc, rng = np.vstack([radius * circle for radius in np.linspace(0, 1, 20)]), generator()
    for _ in range(50):
        gradient, hessian = rng.normal(size=2), rng.normal(size=(2, 2))
        hessian = hessian + hessian.T
        step = ball_step(gradient, *np.linalg.eigh(hessian))
        assert step @ step <= 1 + 1e-12
        assert model(step, gradient, hessian) < 0.998 * model(disc, gradient, hessian).min()


def test_a_bounded_move_gains_almost_what_the_best_one_does():
    rng, shares = generator(), []
    for _ in range(12):
        centre, basis = rng.choice([0.02, 0.5, 0.97], 3), rng.normal(0, 0.2, (3, 3))
        gradient, root = 3 * rng.normal(size=3), rng.normal(size=(3, 3))
        hessian = root @ root.T
        move = bounded_move(centre, basis, gradient, hessian, *np.linalg.eigh(hessian))
        step = np.linalg.solve(basis, move)
        assert step @ step <= 2  # Its two legs together are within the radius, but not orthogonal.
        assert np.abs(centre + move - 0.5).max() <= 0.5 + 1e-15

        def room(s, centre=centre, basis=basis):
            return [1 - s @ s, *(centre + basis @ s), *(1 - centre - basis @ s)]

        constraints = {"type": "ineq", "fun": room}
        best = scipy_minimize(model, np.zeros(3), (gradient, hessian), constraints=constraints)
        shares.append(model(step, gradient, hessian) / best.fun)
    assert np.median(shares) > 0.99
    assert min(shares) > 0.5


def test_free_variables_go_on_to_their_optimum_given_the_pinned_one():
    # With x1 held at +0.1, the slope along x0 is 1 + 0.1 and its curvature 4.
    move = bounded_move(
        np.array([0.5, 0.9]), np.eye(2), GRADIENT, HESSIAN, *np.linalg.eigh(HESSIAN)
    )
    assert move == pytest.approx([-0.275, 0.1])


def searched(function, budget=600, start=START, **known):
    strategy = TrustRegion(evaluated(start, function), evidence_of(**known))
    return run(strategy, budget, function), strategy


@pytest.mark.parametrize(("function", "cost"), [(bowl, 50), (ellipsoid, 120), (valley, 400)])
def test_it_converges_fast_and_ends(function, cost):
    outcome, strategy = searched(function)
    assert outcome.cost(1e-10) <= cost
    assert strategy.done


def test_it_reaches_a_corner():
    assert searched(lambda x: x @ [1, -2, 3, -4, 5], 40)[0].f == pytest.approx(-6, abs=1e-14)


def test_the_region_takes_the_shape_of_the_contours_and_keeps_its_volume():
    strategy = searched(lambda x: np.square(x - OPTIMUM) @ [1, 1, 1, 1, 100], 100)[1]
    extents = np.linalg.norm(strategy.shape, axis=1)
    assert extents[:4] == pytest.approx(10 * extents[4], rel=0.2)
    assert abs(np.linalg.det(strategy.shape)) == pytest.approx(1)
    assert strategy.shape @ strategy.inverse == pytest.approx(np.eye(DIM), abs=1e-9)


def informed(**known):
    """A search whose model is exact from the start, with the optimum out of its reach."""
    x = START + generator().uniform(-0.1, 0.1, (40, DIM))
    return TrustRegion(evaluated(x, bowl), evidence_of(**known))


@pytest.mark.parametrize(
    ("kept", "low", "high"), [(1, 1.5, 3), (0.3, 0.95, 1.01), (-1, 0.4, 0.9), (np.nan, 0.4, 0.9)]
)
def test_the_radius_follows_the_share_of_the_promise_that_a_step_keeps(kept, low, high):
    strategy, rng = informed(), generator()
    radius, start = strategy.radius, strategy.centre
    x = strategy.plan(rng)
    downhill = (OPTIMUM - start) / np.linalg.norm(OPTIMUM - start)
    assert x[0] == pytest.approx(start + radius * downhill, abs=2e-3)
    strategy.learn(told_of(evaluated(x, bowl(start) + kept * (bowl(x) - bowl(start)))), rng)
    assert low < strategy.radius / radius < high


def test_it_ends_at_the_noise_and_on_a_plateau():
    outcome = searched(lambda x: printed(1 + ellipsoid(x, 3)), noise=(1.5e-6, 0))[0]
    assert outcome.spent < outcome.cost(1 + 2e-5) + 80 < np.inf
    assert searched(lambda x: np.ones(len(x)))[0].spent < 60


def test_failed_points_stay_out_of_the_model():
    strategy = TrustRegion(evaluated([START, OPTIMUM], [bowl(START), np.nan]), evidence_of())
    assert run(strategy, 100, failing(bowl, 0.2)).f < 1e-10


def test_far_points_are_forgotten():
    x = generator().random((1000, DIM))
    strategy = TrustRegion(evaluated(x, bowl), evidence_of())
    strategy.plan(generator())
    assert len(strategy.x) < 150
    assert bowl(strategy.x).mean() < bowl(x).mean() / 2


def test_with_workers_it_goes_on_while_its_step_is_in_flight():
    strategy, rng = informed(workers=8), generator()
    radius, step = strategy.radius, strategy.plan(rng)[:1]
    assert not strategy.strict
    for _ in range(3):
        strategy.learn(told_of(evaluated(strategy.spare(2, rng), bowl), []), rng)
        assert not (strategy.plan(rng) == step).all(axis=1).any()
    assert strategy.radius == radius
    strategy.learn(told_of(evaluated(step, bowl), []), rng)
    assert strategy.radius > 1.5 * radius


def test_a_step_that_never_returns_is_given_up():
    strategy, rng = informed(workers=4), generator()
    radius = strategy.radius
    strategy.plan(rng)
    strategy.learn(told_of(evaluated(strategy.spare(100, rng), bowl), []), rng)
    assert strategy.radius < radius


def test_a_step_counts_wherever_it_was_really_evaluated():
    strategy, rng = informed(), generator()
    radius = strategy.radius
    strategy.learn(told_of(evaluated(strategy.plan(rng).round(3), bowl)), rng)
    assert strategy.radius > 1.5 * radius


def test_spares_surround_the_models_optimum_within_the_region():
    strategy = informed(workers=8)
    step = strategy.plan(generator())[0]
    spares = strategy.spare(1000, generator())
    assert spares.mean(axis=0) == pytest.approx(step, abs=0.01)
    assert 0.3 < np.median(np.linalg.norm(spares - step, axis=1)) / strategy.radius < 1


def flat_on_a_line(start=START, **known):
    """All its points lie along the first of two variables."""
    x = start[:2] + np.outer(np.linspace(0, 0.1, 5), [1, 0])
    return TrustRegion(evaluated(x, bowl), evidence_of(**known))


@pytest.mark.parametrize(("height", "signs"), [(0.5, {-1, 1}), (0, {1}), (1, {-1})])
def test_a_direction_that_no_point_covers_is_probed_first_and_into_the_cube(height, signs):
    strategy, rng = flat_on_a_line(np.array([0.15, height])), generator()
    radius, centre = strategy.radius, strategy.centre
    x = strategy.plan(rng)
    along, across = x[0] - centre
    assert along == pytest.approx(0, abs=1e-9)
    assert np.sign(across) in signs
    assert radius / 2 < abs(across) <= radius
    strategy.learn(told_of(evaluated(x, [9.0])), rng)
    assert strategy.radius == radius


def test_a_point_for_the_geometry_goes_downhill():
    for side in (-1, 1):
        x = [[0.5, 0.5], [0.4, 0.5], [0.6, 0.5], [0.5, 0.5 - side * 0.01]]
        strategy = TrustRegion(evaluated(x, [0, 1, 1, 0.1]), evidence_of())
        assert side * (strategy.plan(generator())[0, 1] - 0.5) > 0.1


def test_a_failure_that_poor_geometry_may_explain_hardly_shrinks_the_region():
    strategy, rng = flat_on_a_line(), generator()
    strategy.learn(told_of(evaluated(strategy.plan(rng), [np.nan])), rng)
    radius, centre = strategy.radius, strategy.centre
    x = strategy.plan(rng)
    assert x[0] - centre == pytest.approx([radius, 0], abs=1e-3)
    strategy.learn(told_of(evaluated(x, [bowl(centre)])), rng)
    assert strategy.radius / radius == pytest.approx(0.95)
    along, across = strategy.plan(rng)[0] - centre
    assert abs(across) > 100 * abs(along)


def test_at_the_optimum_the_region_shrinks_fast():
    x = np.vstack([OPTIMUM, OPTIMUM + generator().uniform(-0.1, 0.1, (40, DIM))])
    strategy = TrustRegion(evaluated(x, bowl), evidence_of(noise=(0, 1e-4)))
    radius = strategy.radius
    distance = np.linalg.norm(strategy.plan(generator()) - OPTIMUM)
    assert 0.1 * radius < distance < strategy.radius < radius / 2


def test_the_region_does_not_outgrow_the_cube():
    strategy, rng = TrustRegion(evaluated(np.zeros(16), [0.0]), evidence_of()), generator()
    radii = []
    for _ in range(25):
        strategy.learn(
            told_of(evaluated(strategy.plan(rng).clip(0, 1), lambda x: -x.sum(axis=1))), rng
        )
        radii.append(strategy.radius)
    assert max(radii) == pytest.approx(1)


def test_workers_bring_more_points_to_each_fit_and_change_the_region_faster():
    def after_a_bad_step(workers):
        x = START + generator().uniform(-0.1, 0.1, (60, DIM))
        strategy = TrustRegion(evaluated(x, ellipsoid), evidence_of(workers))
        planned = strategy.plan(generator())
        strategy.learn(told_of(evaluated(planned[:1], [1e9])), generator())
        return len(planned), strategy.radius, np.linalg.cond(strategy.shape)

    (one, wide, round_), (several, narrow, thin) = map(after_a_bad_step, (1, 16))
    assert one == 1 < several <= 16
    assert wide / 2 < narrow < wide
    assert 1 < round_ < thin < round_**16


@pytest.mark.parametrize(
    ("kept", "workers", "radius"),
    [(0.61, 1, 0.4), (0.59, 1, 0.2), (0.06, 1, 0.2), (0.04, 1, 0.14), (np.nan, 1, 0.14),
     (0.04, 32, 0.1028)],
)  # fmt: skip
def test_a_radius_of_a_fifth_doubles_stays_or_shrinks(kept, workers, radius):
    strategy, rng = informed(workers=workers), generator()
    start, x = strategy.centre, strategy.plan(rng)[:1]
    strategy.learn(told_of(evaluated(x, bowl(start) + kept * (bowl(x) - bowl(start)))), rng)
    assert strategy.radius == pytest.approx(radius, rel=0.01)


@pytest.mark.parametrize(("workers", "n"), [(1, 1), (7, 1), (8, 2), (20, 5)])
def test_the_model_is_fitted_four_times_a_wave(workers, n):
    assert len(informed(workers=workers).plan(generator())) == n


@pytest.mark.parametrize(("others", "radius"), [(16, 0.2), (17, 0.14)])
def test_a_step_is_lost_after_four_waves_of_other_results(others, radius):
    strategy, rng = informed(workers=4), generator()
    strategy.plan(rng)
    strategy.learn(told_of(evaluated(strategy.spare(others, rng), bowl), []), rng)
    assert strategy.radius == pytest.approx(radius)


@pytest.mark.parametrize(
    ("dim", "workers", "fitted"), [(2, 1, 11), (2, 5, 19), (12, 1, 100), (2, 99, 139)]
)
def test_of_more_than_thrice_the_points_fitted_twice_as_many_are_kept(dim, workers, fitted):
    for n, kept in [(3 * fitted, 3 * fitted), (3 * fitted + 1, 2 * fitted)]:
        x = generator().random((n, dim))
        strategy = TrustRegion(evaluated(x, x.sum(axis=1)), evidence_of(workers))
        strategy.plan(generator())
        assert len(strategy.x) == kept


@pytest.mark.parametrize(("workers", "steps"), [(1, 23), (4, 14)])
def test_it_ends_after_a_window_of_steps_without_gain(workers, steps):
    strategy, rng = flat_on_a_line(workers=workers), generator()
    for _ in range(steps):
        assert not strategy.done
        strategy.learn(told_of(evaluated(strategy.plan(rng)[:1], [np.nan])), rng)
    assert strategy.done


@pytest.mark.parametrize(("radius", "done"), [(1.3e-10, True), (1.6e-10, False)])
def test_it_ends_when_the_region_has_shrunk_to_a_ten_billionth(radius, done):
    strategy, rng = flat_on_a_line(), generator()
    x = strategy.plan(rng)
    strategy.radius = radius
    strategy.learn(told_of(evaluated(x, [np.nan])), rng)
    assert strategy.done == done


def test_at_the_optimum_the_radius_falls_to_three_tenths_and_a_point_goes_well_inside_it():
    x = np.vstack([OPTIMUM, OPTIMUM + generator().uniform(-0.1, 0.1, (40, DIM))])
    strategy = TrustRegion(evaluated(x, bowl), evidence_of(noise=(0, 1e-4)))
    distance = np.linalg.norm(strategy.plan(generator()) - OPTIMUM)
    assert (strategy.radius, distance) == pytest.approx((0.06, 0.042))


@pytest.mark.parametrize(
    ("contrast", "workers", "ratio"),
    [(100, 1, 100**0.15), (1e6, 1, 1000**0.15), (100, 4, 100**0.3215), (100, 64, 10)],
)
def test_the_region_takes_on_a_limited_share_of_a_limited_contrast(contrast, workers, ratio):
    strategy = flat_on_a_line(workers=workers)
    strategy._reshape(np.array([1.0, contrast]), np.eye(2), np.zeros(2))
    assert strategy.shape[0, 0] / strategy.shape[1, 1] == pytest.approx(ratio, rel=1e-3)
