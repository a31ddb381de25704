"""The surrogate's Gaussian process, against the textbook's formulas."""

import numpy as np
import pytest
from prism_helpers import generator
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist, pdist
from scipy.stats import norm

from meta_adapters.algorithms.prism.models.branches import Branches
from meta_adapters.algorithms.prism.models.gaussian_process import GaussianProcess
from meta_adapters.algorithms.prism.strategies.bayesian import PRIOR, lower_bound
from meta_adapters.core.box import Box

X, NEW = generator().random((25, 2)), generator(1).random((6, 2))
Y = np.sin(6 * X[:, 0]) + X[:, 1] + 0.2 * generator(2).standard_normal(25)


def fitted(box=None, x=X, y=Y, steps=1):
    box = box or Box([(0, 1)] * 2)
    process = GaussianProcess(box, PRIOR, Branches(box))
    for _ in range(steps):
        process.fit(x, y[:, None])
    return process


def kernel(a, b, settings):
    r = np.sqrt(3) * cdist(a * np.exp(settings[:2]), b * np.exp(settings[:2]))
    bowls = [4 * np.mean((2 * x - 1) ** 2 - 1 / 3, axis=1) for x in (a, b)]
    return (1 + r) * np.exp(-r) + 12.5 * (a - 0.5) @ (b - 0.5).T + np.outer(*bowls)


def solved(x, y, settings):
    """The covariance, the weights of the residuals and the squared amplitude."""
    cov = kernel(x, x, settings) + np.exp(settings[2]) * np.eye(len(x))
    ones = np.linalg.solve(cov, np.ones(len(x)))
    weights = np.linalg.solve(cov, residuals := y - ones @ y / ones.sum())
    return cov, weights, (residuals @ weights + 2) / (len(x) + 2)


@pytest.mark.parametrize("n_pending", [0, 3])
def test_the_bound_is_the_mean_less_deviations_that_pending_points_shrink(n_pending):
    process, pending = fitted(), generator(3).random((n_pending, 2))
    settings, x = process.prior, np.vstack([X, pending])
    _, weights, variance = solved(X, Y, settings)
    across, cov = kernel(NEW, x, settings), solved(x, x[:, 0], settings)[0]
    left = np.diag(kernel(NEW, NEW, settings) - across @ np.linalg.solve(cov, across.T))
    expected = process.level + across[:, :25] @ weights - 2 * np.sqrt(variance * left)
    process = process.expecting(pending) if n_pending else process
    assert lower_bound(process, NEW, 2) == pytest.approx(expected, abs=1e-6)
    assert (lower_bound(process, x, 2) == np.inf).all()


def test_the_gradient_is_the_bounds():
    process = fitted()
    slopes = [approx_fprime(x, lambda x: lower_bound(process, x[None], 2)[0], 1e-6) for x in NEW]
    assert process.slopes(NEW, np.zeros((6, 1), int), 2)[:, 0] == pytest.approx(
        np.array(slopes), abs=0.01
    )


def test_the_settings_climb_to_the_most_probable_ones():
    process = fitted(steps=150)

    def log_posterior(settings):
        cov, _, variance = solved(X, Y, settings)
        prior = norm.logpdf(settings, process.prior, np.sqrt([0.5, 0.5, 4])).sum()
        return prior - np.linalg.slogdet(cov)[1] / 2 - 27 / 2 * np.log(variance)

    assert np.abs(approx_fprime(process.prior, log_posterior, 1e-6)).max() > 1
    assert approx_fprime(process.settings, log_posterior, 1e-6) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("labels", "columns"), [(4, 4), (50, 50), (51, 1)])
def test_up_to_fifty_labels_are_equally_far_apart(labels, columns):
    x = (np.arange(4)[:, None] + 0.5) / labels
    z = fitted(Box([(0, labels - 1)], categorical=True), x, Y[:4]).known.z
    assert z.shape == (4, columns)
    assert (np.ptp(pdist(z)) < 1e-12) == (labels <= 50)


def test_a_variable_that_is_switched_off_makes_no_difference():
    box = Box([(0, 1), (0, 1), (0, 1)], categorical=[True, True, False])
    box.switches = {1: (0, (0,)), 2: (1, (1,))}
    x = [[0.25, 0.25, 0.1], [0.25, 0.75, 0.7], [0.75, 0.75, 0.1], [0.75, 0.75, 0.7]]
    x += [[0.75, 0.25, 0.1], [0.75, 0.25, 0.7]]
    features = np.hstack(fitted(box, np.array(x), Y[:6]).known)
    assert (features[::2] == features[1::2]).all(axis=1).tolist() == [True, True, False]
