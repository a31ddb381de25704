"""The distribution of CMA-ES, against the equations of Hansen's tutorial (arXiv:1604.00772)."""

import numpy as np
import pytest
from prism_helpers import generator
from scipy.linalg import sqrtm
from scipy.stats import chi

from meta_adapters.algorithms.prism.models import search_distribution
from meta_adapters.algorithms.prism.models.search_distribution import (
    SearchDistribution,
    default_size,
)


def test_default_sizes():
    assert [default_size(dim) for dim in (1, 2, 10, 100)] == [4, 6, 10, 17]


def test_the_constants_in_ten_variables():
    gaussian = SearchDistribution(np.zeros(10), 0.1, 10)
    assert (gaussian.mu, gaussian.mu_eff) == (5, pytest.approx(3.1673, abs=1e-4))
    assert gaussian.weights[:5] == pytest.approx([0.4563, 0.2708, 0.1622, 0.0852, 0.0255], abs=1e-4)
    assert (gaussian.c_1, gaussian.c_c) == pytest.approx((0.015284, 0.29499), abs=1e-5)
    assert gaussian.c_mu == pytest.approx(0.023552, abs=1e-5)
    assert gaussian.expected_norm == pytest.approx(chi.mean(10), rel=2e-4)
    # Hansen and Kern's c_σ, with n + μ_eff + 3 below the line where the tutorial has 5.
    assert (gaussian.c_sigma, gaussian.damping) == pytest.approx((0.31961, 1.31961), abs=1e-5)


def test_a_large_population_damps_the_step_size_more():
    gaussian = SearchDistribution(np.zeros(3), 0.1, 100)
    assert gaussian.mu_eff == pytest.approx(26.9667, abs=1e-3)
    assert gaussian.damping - gaussian.c_sigma == pytest.approx(4.0958, abs=1e-3)


def test_the_negative_weights_have_the_least_of_the_three_limits():
    no_decay = SearchDistribution(np.zeros(10), 0.1, 10)
    assert no_decay.c_1 + no_decay.c_mu * no_decay.weights.sum() == pytest.approx(0, abs=1e-15)
    small = SearchDistribution(np.zeros(2), 0.1, 4)
    bad = small.weights[2:]
    assert -bad.sum() == pytest.approx(1 + 2 * bad.sum() ** 2 / (bad @ bad) / (small.mu_eff + 2))
    large = SearchDistribution(np.zeros(3), 0.1, 400)
    left = 1 - large.c_1 - large.c_mu
    assert left > 0
    assert -3 * large.c_mu * large.weights[large.mu :].sum() == pytest.approx(left)


def tutorial_step(g, state, ranked, generation):
    """Equations 41 to 47, one point at a time and with an explicit C^(−1/2)."""
    mean, sigma, cov, p_sigma, p_c = state
    n, w, whiten = len(mean), g.weights, np.linalg.inv(sqrtm(cov))
    ys = [(x - mean) / sigma for x in ranked]
    y_w = sum(w[i] * ys[i] for i in range(g.mu))
    p_sigma = (1 - g.c_sigma) * p_sigma
    p_sigma += np.sqrt(g.c_sigma * (2 - g.c_sigma) * g.mu_eff) * whiten @ y_w
    length = np.linalg.norm(p_sigma)
    unbiased = length / np.sqrt(1 - (1 - g.c_sigma) ** (2 * (generation + 1)))
    h = float(unbiased < (1.4 + 2 / (n + 1)) * g.expected_norm)
    p_c = (1 - g.c_c) * p_c + h * np.sqrt(g.c_c * (2 - g.c_c) * g.mu_eff) * y_w
    cov = (1 + g.c_1 * (1 - h) * g.c_c * (2 - g.c_c) - g.c_1 - g.c_mu * w.sum()) * cov
    cov = cov + g.c_1 * np.outer(p_c, p_c)
    for weight, y in zip(w, ys, strict=True):
        weight *= 1 if weight >= 0 else n / np.linalg.norm(whiten @ y) ** 2
        cov = cov + g.c_mu * weight * np.outer(y, y)
    step_size = sigma * np.exp(g.c_sigma / g.damping * (length / g.expected_norm - 1))
    return (
        mean + sigma * y_w,
        step_size,
        cov if g.full else np.diag(cov.diagonal()),
        p_sigma,
        p_c,
    ), h


@pytest.mark.parametrize("full", [True, False])
def test_generations_follow_the_tutorial(full, monkeypatch):
    if not full:
        monkeypatch.setattr(search_distribution, "RANK", 0)
        monkeypatch.setattr(search_distribution, "MAX_FULL_DIM", 3)
    gaussian, rng, stalls = SearchDistribution(np.full(4, 0.5), 1e-6, 12), generator(), set()
    state = (gaussian.mean, 1e-6, np.eye(4), np.zeros(4), np.zeros(4))
    for generation in range(24):
        z = rng.standard_normal((12, 4))
        z *= np.minimum(1, 3 / np.linalg.norm(z, axis=1, keepdims=True))  # None needs shortening.
        if generation % 12 < 6:
            z = z[(z @ [1, 2, 0, -1]).argsort()]
        ranked = state[0] + state[1] * z @ sqrtm(state[2])
        state, h = tutorial_step(gaussian, state, ranked, generation)
        stalls.add(h)
        gaussian.update(ranked)
        cov = gaussian.cov if full else np.diag(gaussian.cov)
        found = (gaussian.mean, gaussian.sigma, cov, gaussian.p_sigma, gaussian.p_c)
        for mine, theirs in zip(found, state, strict=True):
            assert mine == pytest.approx(theirs, rel=1e-6, abs=1e-8)
        assert not gaussian.has_degenerated
    assert stalls == {0, 1}


@pytest.mark.parametrize("dim", [3, 101])
def test_samples_have_the_mean_and_the_covariance(dim):
    gaussian, rng = SearchDistribution(np.full(dim, 0.5), 1e-3, 200), generator()
    for _ in range(4):
        x = gaussian.sample(200, rng)
        gaussian.update(x[np.abs(x[:, 0] + x[:, 1] / 2 - 0.75).argsort()])
    y = ((gaussian.sample(8000, rng) - gaussian.mean) / gaussian.sigma)[:, :3]
    cov = gaussian.cov if gaussian.full else np.diag(gaussian.cov[:3])
    assert y.T @ y / len(y) == pytest.approx(cov, abs=0.05 * cov.max())
    assert cov[0, 0] < 0.7 * cov[2, 2]


def test_a_diagonal_covariance_learns_faster_by_ros_and_hansens_factor():
    gaussian = SearchDistribution(np.zeros(148), 0.1, 10)
    assert gaussian.cov.shape == (148,)
    assert gaussian.c_1 == pytest.approx(50 * 2 / (149.3**2 + 3.1673))
    assert SearchDistribution(np.zeros(100), 0.1, 10).cov.ndim == 2


def test_a_far_point_counts_as_one_at_the_longest_plausible_distance():
    def updated(distance):
        gaussian = SearchDistribution(np.zeros(4), 0.01, 8)
        ranked = gaussian.sample(8, generator())
        ranked[0] = [0.01 * distance, 0, 0, 0]
        gaussian.update(ranked)
        return np.array([*gaussian.mean, gaussian.sigma, *gaussian.cov.ravel()])

    longest = 2 + 8 / 6  # √n + 2n/(n + 2), from Hansen's "Injecting external solutions".
    assert updated(1e4) == pytest.approx(updated(longest))
    assert updated(0.98 * longest) != pytest.approx(updated(longest))


def test_steps_never_outgrow_the_cube():
    gaussian, rng = SearchDistribution(np.zeros(3), 0.2, 8), generator()
    for _ in range(30):
        x = gaussian.sample(8, rng)
        gaussian.update(x[x[:, 0].argsort()])
    assert gaussian.sigma * gaussian.scales.max() == pytest.approx(1)


@pytest.mark.parametrize("weights", [[1, 1], [1, 0]], ids=["too narrow", "too thin"])
def test_it_degenerates_at_the_limits_of_floats_and_no_sooner(weights):
    gaussian, rng = SearchDistribution(np.full(2, 0.1), 0.1, 12), generator()
    while not gaussian.has_degenerated and gaussian.generation < 1000:
        x = gaussian.sample(12, rng)
        gaussian.update(x[(x**2 @ weights).argsort()])
    assert gaussian.generation < 200
    assert 1e-16 < gaussian.sigma * gaussian.scales.min() < 1e-6


def test_a_point_that_is_no_number_degenerates_it():
    gaussian = SearchDistribution(np.zeros(2), 0.1, 6)
    gaussian.update(np.full((6, 2), np.nan))
    assert gaussian.has_degenerated


def test_in_many_variables_the_axes_are_refreshed_only_every_few_generations():
    gaussian, rng, refreshed = SearchDistribution(np.zeros(100), 0.01, 17), generator(), 0
    for _ in range(24):
        before = gaussian.scales
        gaussian.update(gaussian.sample(17, rng))
        refreshed += not np.array_equal(gaussian.scales, before)
        assert not gaussian.has_degenerated
    assert 2 <= refreshed <= 6


def test_the_step_size_grows_by_a_factor_of_e_at_most():
    gaussian = SearchDistribution(np.zeros(50), 1e-4, 1000)
    gaussian.update(np.full((1000, 50), 1e-4))
    assert gaussian.sigma == pytest.approx(np.e * 1e-4)
