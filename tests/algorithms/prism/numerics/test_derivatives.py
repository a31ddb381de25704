"""Finite differences, and the estimate of the Hessian that is built on them."""

import numpy as np
import pytest

from meta_adapters.algorithms.prism.numerics import curvature
from meta_adapters.algorithms.prism.numerics.differences import Slopes, Stencil

GRADIENT, NORMAL = np.array([1.0, -2.0, 3.0]), np.array([4.0, 5.0, -6.0])
HESSIAN = np.array([[4.0, 1, 0], [1, 6, 2], [0, 2, 9]])
CURVATURES, AXES = np.linalg.eigh(HESSIAN)
LENGTHS = np.array([0.01, -0.02, 0.03])


def read(stencil, slots=None, made=None):
    """The slopes of a quadratic objective and a linear constraint."""
    made = stencil.moves if made is None else made
    slots = np.arange(len(made)) if slots is None else np.array(slots)
    made = made[slots]
    f = made @ GRADIENT + ((made @ HESSIAN) * made).sum(axis=1) / 2
    return stencil.read(slots, stencil.spans(slots, made), np.column_stack([f, made @ NORMAL]))


def test_central_differences_are_exact_on_a_quadratic_along_any_axes():
    slopes = read(Stencil(AXES, LENGTHS, np.zeros(3), central=True))
    assert slopes.jacobian == pytest.approx(np.array([GRADIENT, NORMAL]))
    assert slopes.squared == pytest.approx(LENGTHS**2)
    assert slopes.bends / slopes.squared == pytest.approx(CURVATURES)


def test_known_curvature_is_taken_out_of_one_sided_differences():
    blind = read(Stencil(np.eye(3), LENGTHS, np.zeros(3), central=False))
    assert blind.jacobian[0] == pytest.approx(GRADIENT + HESSIAN.diagonal() * LENGTHS / 2)
    assert np.isnan(blind.bends).all()
    informed = read(Stencil(AXES, LENGTHS, CURVATURES, central=False))
    assert informed.jacobian == pytest.approx(np.array([GRADIENT, NORMAL]))


def test_either_side_of_a_pair_will_do_and_with_neither_the_slope_is_zero():
    slopes = read(Stencil(np.eye(3), LENGTHS, HESSIAN.diagonal(), central=True), slots=[0, 4])
    assert slopes.jacobian[0] == pytest.approx([1, -2, 0])
    assert slopes.squared == pytest.approx([1e-4, 4e-4, 0])
    assert np.isnan(slopes.bends).all()


def test_a_step_cut_by_a_bound_gives_a_slope_but_no_second_difference():
    stencil = Stencil(np.eye(3), LENGTHS, HESSIAN.diagonal(), central=True)
    slopes = read(stencil, made=stencil.moves * np.array([1, 1, 1, 0.9, 1, 1])[:, None])
    assert slopes.jacobian[0] == pytest.approx(GRADIENT)
    assert np.isnan(slopes.bends).tolist() == [True, False, False]


def test_steps_along_variables_lead_inward_and_can_be_flipped():
    here = np.array([0.4, 0.6, 1.0])
    stencil = Stencil.along_variables(here, np.array([0.1, 0.2, 0]), np.zeros(3), central=False)
    assert stencil.moves == pytest.approx(np.diag([0.1, -0.2, 0]))
    assert 0 < 1 - (here + stencil.moves)[2, 2] < 1e-10
    assert stencil.flipped(np.array([False, True, False])).lengths[:2].tolist() == [0.1, 0.2]


@pytest.mark.parametrize(
    ("here", "fits"), [([0.09, 0.83], True), ([0.07, 0.5], False), ([0.5, 0.85], False)]
)
def test_a_stencil_fits_if_no_step_either_way_leaves_the_cube(here, fits):
    basis = np.array([[0.8, -0.6], [0.6, 0.8]])
    stencil = Stencil(basis * [[1], [2]], np.array([0.1, 0.1]), np.zeros(2), central=False)
    assert stencil.fits_at(np.array(here)) == fits


def slopes_of(gradient, curvatures, squared=1e-4):
    return Slopes(np.array([gradient], float), squared * np.array(curvatures), squared)


def test_the_first_hessian_has_the_measured_curvatures_but_limits_the_first_step():
    gradient = [1, -2, 3, 4]
    hessian = curvature.first_hessian(slopes_of(gradient, [500, 1e-3, np.nan, -50]), 1e-9)
    assert hessian[0].tolist() == pytest.approx([500, 0, 0, 0])
    steps = np.linalg.solve(hessian, gradient)
    assert np.abs(steps[1:]) == pytest.approx(0.15)


def test_the_first_hessian_does_not_believe_a_curvature_within_the_noise():
    hessian = curvature.first_hessian(slopes_of([1], [500]), noise=0.05)
    assert hessian == pytest.approx(1 / 0.15)


@pytest.mark.parametrize("gradient", [[0, 0], [1, 0]])
def test_the_first_hessian_is_positive_definite(gradient):
    diagonal = curvature.first_hessian(slopes_of(gradient, [0, 0]), 0).diagonal()
    assert 0 < diagonal[1] <= 1


@pytest.mark.parametrize(("ratio", "factor"), [(0.5, 0.5), (1.5, 1), (-1, 1), (1e-9, 0.05)])
def test_self_scaling_only_lowers_and_not_too_far(ratio, factor):
    scaled = curvature.scaled_down(HESSIAN, GRADIENT, ratio * HESSIAN @ GRADIENT)
    assert scaled == pytest.approx(factor * HESSIAN)


def test_bfgs_recovers_a_hessian_from_conjugate_steps():
    estimate = 2 * np.eye(3)
    for step in np.linalg.inv(np.linalg.cholesky(HESSIAN)):
        estimate = curvature.damped_bfgs(estimate, step, HESSIAN @ step)
        assert estimate @ step == pytest.approx(HESSIAN @ step)
    assert estimate == pytest.approx(HESSIAN)


@pytest.mark.parametrize("observed", [-3, 0, 0.5])
def test_powells_damping_keeps_a_fifth_of_the_curvature(observed):
    step = np.array([2.0, 0.0])
    updated = curvature.damped_bfgs(5 * np.eye(2), step, observed * step)
    assert updated == pytest.approx(np.diag([1, 5]))


def test_matching_sets_the_measured_curvatures_and_keeps_the_correlations():
    matched = curvature.matched(HESSIAN, np.eye(3), slopes_of([0] * 3, [16, np.nan, 1]), 1e-9)
    stretch = np.array([2, 1, 1 / 3])
    assert matched == pytest.approx(HESSIAN * np.outer(stretch, stretch))
    along_axes = curvature.matched(HESSIAN, AXES, slopes_of([0] * 3, [7, 8, 9]), 1e-9)
    assert along_axes @ AXES == pytest.approx(AXES * [7, 8, 9])


def test_a_second_difference_lost_in_noise_is_only_an_upper_limit():
    believed = np.diag([1e6, 1e-3, 1e6])
    matched = curvature.matched(believed, np.eye(3), slopes_of([0] * 3, [0, 1, 5]), 1e-4)
    assert 1 <= matched[0, 0] < 5
    assert matched.diagonal()[1:] == pytest.approx([1e-3, 5])


def test_principal_curvatures_are_kept_positive_and_above_the_floor():
    curvatures, axes = curvature.principal(HESSIAN, 0)
    assert axes * curvatures @ axes.T == pytest.approx(HESSIAN)
    indefinite = np.diag([-1.0, 2, 5])
    assert 1e-15 < curvature.principal(indefinite, 0)[0][0] < 1e-10
    assert curvature.principal(indefinite, 3)[0].tolist() == [3, 3, 5]
    assert (curvature.principal(np.zeros((2, 2)), 0)[0] > 0).all()


def test_a_curvature_that_is_not_seen_is_at_most_what_thrice_the_noise_hides():
    assert curvature.matched(
        np.eye(1) * 1e6, np.eye(1), slopes_of([0], [0]), 1e-4
    ) == pytest.approx(3)


@pytest.mark.parametrize("observed", [0.0, -1.0, 1e-3])
def test_under_constraints_a_flat_step_lowers_the_curvature_in_every_direction(observed):
    estimate = curvature.Curvature(slopes_of([1e6, 1e6], [0, 0]), 0, constrained=True)
    before, step = estimate.hessian[1, 1], np.array([1e-3, 0.0])
    for _ in range(4):
        estimate.update(step, observed * step)
    assert 0 < estimate.hessian[1, 1] < before / 100
