"""The archive, the gains and the forecast, each against an exact answer."""

import moocore
import numpy as np
import pytest

from meta_adapters.algorithms.prism.models.forecast import PRIOR, Forecast
from meta_adapters.algorithms.prism.models.gaussian_process import GaussianProcess
from meta_adapters.algorithms.prism.models.hypervolume import Contributions
from meta_adapters.algorithms.prism.numerics.variation import varied
from meta_adapters.algorithms.prism.state.normalisation import Normalisation
from meta_adapters.algorithms.prism.strategies.infill import _mostly_near, _region
from meta_adapters.core.box import Box
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.front import Archive, representatives, spread
from meta_adapters.core.points import Points

UNIT = Normalisation(np.zeros(2), np.ones(2))


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def table(x, values, g=None, h=None, violation=0.0):
    g, h = (np.empty((len(x), 0)) if c is None else c for c in (g, h))
    rows = np.column_stack([violation + 0 * values[:, 0], values[:, 0], x, g, h, values[:, 1:]])
    return Points(rows, x.shape[1], g.shape[1], values.shape[1])


def on_sphere(n, m, rng):
    points = np.abs(rng.standard_normal((n, m)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("m", [2, 4])
def test_the_archive_keeps_the_first_of_each_feasible_non_dominated_value(m, rng):
    values = (on_sphere(1200, m, rng) * rng.uniform(1, 2, (1200, 1))).round(1)
    violation = np.arange(1200) % 3 == 0
    points = table(np.arange(1200.0)[:, None], values, violation=violation)
    archive = Archive(points[:0])
    for part in (points[:10], points[10:]):
        archive.waiting.append(part)
        archive.merge()
    feasible = np.flatnonzero(~violation)
    expected = feasible[moocore.is_nondominated(values[feasible])]
    assert sorted(archive.kept.x[:, 0]) == expected.tolist()


def test_the_archive_is_bounded_and_keeps_its_ends(rng):
    values = on_sphere(3300, 2, rng)
    archive = Archive(table(values, values)[:0])
    archive.waiting.append(table(values, values))
    kept = archive.merged().objectives
    assert len(kept) == 1500
    assert kept.min(axis=0).tolist() == values.min(axis=0).tolist()


def test_thinning_halves_the_widest_gap_whatever_the_units():
    steps = np.arange(9.0)
    assert spread(np.column_stack([steps, 1e9 * (8 - steps)]), 5).tolist() == [0, 2, 4, 6, 8]


@pytest.mark.parametrize(("m", "tolerance"), [(2, 0.1), (3, 0.25)])
def test_gains_average_to_the_exact_hypervolume(m, tolerance, rng):
    front, candidates = on_sphere(12, m, rng), 0.93 * on_sphere(6, m, rng)
    candidates[0] = front[0] + 1e-3
    before = moocore.hypervolume(front, ref=1.2)
    exact = [moocore.hypervolume(np.vstack([front, c]), ref=1.2) - before for c in candidates]
    mean = np.mean([Contributions(front, candidates, rng).each() for _ in range(100)], axis=0)
    assert mean == pytest.approx(exact, rel=tolerance, abs=1e-12)


def test_a_second_pick_avoids_the_gap_that_the_first_filled(rng):
    front = np.array([[0, 1], [0.6, 0.4], [1, 0]])
    candidates = np.array([[0.3, 0.7], [0.31, 0.701], [0.8, 0.2], [0.9, 0.9]])
    assert Contributions(front, candidates, rng).best_together(4).tolist() == [0, 2]


def test_a_point_far_beyond_an_end_still_gains_and_the_nearer_gains_more(rng):
    gains = Contributions(np.eye(2), np.array([[-0.1, 1.5], [-0.1, 100.0]]), rng).each()
    assert gains == pytest.approx([0.1 * 0.1, 0.1 * 0.2 * 0.5 / 99.5], rel=1e-3)


def test_a_point_that_gives_up_much_for_nothing_does_not_set_the_scale(rng):
    front = np.array([[2 - 1e-9, 900], [2, 30], [3, 20], [6, 10]])
    scale = Normalisation.of(front, front, rng)
    assert scale(front[1:]) == pytest.approx(np.array([[0, 1], [0.25, 0.5], [1, 0]]), abs=1e-6)


def test_a_front_of_one_point_takes_its_scale_from_the_other_points(rng):
    seen = np.array([[2.0, 5], [4, 5], [90, 5]])
    assert Normalisation.of(np.array([[1.0, 5]]), seen, rng).span.tolist() == [3, 1]


def test_the_model_finds_what_matters_and_knows_its_slopes_and_doubts(rng):
    x, new, model = (
        rng.random((25, 3)),
        rng.random((40, 3)),
        GaussianProcess(Box([(0, 1)] * 3), PRIOR),
    )

    def wave(x):
        return 50 + np.column_stack([np.sin(4 * x[:, 1]), -3 * x[:, 1]])

    for _ in range(20):
        model.fit(x, wave(x))
    assert model.scales[1] > 20 * model.scales[[0, 2]].max()
    errors, doubts = model.predict(new) - wave(new), model.predict(new, -1.0) - model.predict(new)
    assert np.abs(errors).mean() < 0.01
    assert 0.02 < np.abs(errors[:, 0] / doubts[:, 0]).mean() < 2
    slopes = model.slopes(new, np.tile([1, 0], (40, 1)))[..., 1]
    assert np.median(np.abs(slopes - np.c_[-3 + 0 * new[:, 1], 4 * np.cos(4 * new[:, 1])])) < 0.02


def test_the_model_learns_the_noise(rng):
    x, model = rng.random((60, 1)), GaussianProcess(Box([(0, 1)] * 1), PRIOR)
    y = np.sin(4 * x) + 0.1 * rng.standard_normal(x.shape)
    for _ in range(25):
        model.fit(x, y)
    assert np.exp(model.settings[-1] / 2) * model.amplitude == pytest.approx(0.1, rel=0.3)


def fitted(x, values, failed=None, box=None, **constraints):
    forecast = Forecast(box or Box([(0, 1)] * x.shape[1]), 2)
    for _ in range(3):
        failed = x[:0] if failed is None else failed
        forecast.fit(table(x, values, **constraints), failed, UNIT, Feasibility(), 3)
    return forecast


def test_an_exponential_objective_is_modelled_by_its_logarithm_and_a_linear_one_as_it_is(rng):
    x = rng.random((20, 2))
    forecast = fitted(x, np.column_stack([np.exp(12 * x[:, 0] - 4), x.sum(axis=1)]))
    assert forecast.knees.tolist() == [0.01, 10]
    found = forecast.unwarped(forecast.objectives(np.array([[0.5, 0.5]])))
    assert found[0] == pytest.approx([np.exp(2), 1], rel=0.01)
    assert (forecast.objectives(x + 0.3, 1.0) < forecast.objectives(x + 0.3)).all()


def test_repairs_land_on_the_broken_constraints_and_leave_other_points_alone(rng):
    x = rng.random((30, 3))
    g, h = np.c_[x[:, 0] - 0.5, x[:, 1] - 2], 100 * (x[:, 1:2] - x[:, 2:])
    forecast, candidates = fitted(x, x[:, :2], g=g, h=h), np.array([[0.7, 0.4, 0.6]])
    assert forecast.repaired(candidates)[0] == pytest.approx([0.5, 0.5, 0.5], abs=0.02)
    forecast, candidates = fitted(x, x[:, :2], g=g), np.array([[0.3, 0.4, 0.6], [0.6, 0.4, 0.6]])
    assert (forecast.violation(candidates) > 0).tolist() == [False, True]
    assert forecast.repaired(candidates)[0].tolist() == candidates[0].tolist()


def test_a_candidate_is_taken_to_fail_if_its_nearest_neighbour_did(rng):
    x = rng.random((10, 1)) / 2
    forecast = fitted(x, np.hstack([x, -x]), failed=np.array([[0.9]]))
    assert forecast.violation(np.array([[0.55], [0.8]])).tolist() == [0, 1]


def test_labels_are_equally_far_apart():
    box = Box([(0, 4)], categorical=True)
    x = box.to_unit(np.array([[0.0], [4.0]]))
    forecast = fitted(x, np.eye(2), box=box)
    between = forecast.objectives(box.to_unit(np.array([[1.0], [3.0]])))
    assert between[0] == pytest.approx(between[1])


def test_many_moves_follow_the_line_of_the_pool_past_its_ends(rng):
    pool = np.linspace(0.4, 0.6, 5)[:, None] * np.ones(4)
    parents = pool[rng.integers(5, size=4000)]
    x = varied(parents, pool, Box([(0, 1)] * 4), rng)
    along = x[np.ptp(x, axis=1) < 1e-12, 0]
    assert 0.25 < len(along) / 4000 < 0.4
    assert along.min() < 0.35 < 0.65 < along.max()
    assert 0.2 < np.mean((x != parents).sum(axis=1) == 1) < 0.45
    assert ((x >= 0) & (x <= 1)).all()


def test_regions_favour_the_lonely_points_and_the_ends(rng):
    t = np.append(np.linspace(0, 0.4, 24), [0.55, 0.7, 0.85, 1])
    foci = np.array([_region(np.c_[t, 1 - t], 1, 100, rng)[0] for _ in range(300)])
    assert np.mean(foci >= 24) > 0.6
    assert 0.05 < np.mean(foci == 0) < 0.2


def test_the_points_fitted_are_mostly_the_nearest(rng):
    rows = _mostly_near(np.zeros((1, 1)), np.arange(1000.0)[:, None], 100, rng)
    assert 20 < np.count_nonzero(rows < 100) < 60


def test_of_many_objectives_the_representatives_dominate_more_than_a_spread_does():
    rng = np.random.default_rng(1)
    values = np.abs(rng.standard_normal((600, 6)))
    values *= rng.uniform(1, 1.2, (600, 1)) / np.linalg.norm(values, axis=1, keepdims=True)
    values[0] = [0, 0, 0, 0, 0, 1e6]  # It must not set the scale.
    rows = representatives(values, 30)
    ours, even = (moocore.hypervolume(values[r], ref=1.3) for r in (rows, spread(values, 30)))
    assert len(set(rows)) == 30
    assert set(values.argmin(axis=0)) <= set(rows)
    assert ours > 1.1 * even
