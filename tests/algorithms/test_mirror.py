"""The mirror step, against values worked out by hand or by scalar arithmetic."""

import math

import numpy as np
import pytest

from meta_adapters.algorithms import mirror


def array(*values):
    return np.array(values, dtype=float)


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    with np.errstate(all="ignore"):
        yield


def printed_aberration(height, r):
    return r * r / (2 * math.sqrt(r * r - height * height)) - abs(r) / 2


@pytest.mark.parametrize(
    ("values", "d"),
    [([-9, -2], 2), ([3, np.inf], 3), ([-1, 0], 1), ([np.inf], 1), ([1e308], 1e300)],
)
def test_the_first_infinity_is_the_size_of_the_largest_value(values, d):
    assert mirror.first_infinity(array(*values)) == d


def test_magnification_of_both_mirrors():
    # Concave: p = 2 + 0.5·10 = 7, r = 2 + 0.8·10 = 10. Convex: p = 5, r = −2 − 8 = −10.
    draws = array([0.5] * 3, [0.8] * 3)
    z, grown = mirror.magnification(array(2, -2, 0), array(0.1, 0.1, 0.1), 10.0, draws)
    assert z == pytest.approx([10 / (14 - 10), -10 / (10 + 10), -8 / (10 + 8)])
    assert grown is None


def test_an_object_at_the_focus_has_its_image_at_the_mate():
    z, _ = mirror.magnification(array(2, 2), array(0, 0), 8.0, array([0.25, 0.5], [0.75, 0.75]))
    assert z.tolist() == [0, 2]


def test_aberration_equals_the_printed_form():
    assert mirror.aberration(array(3), array(5)) == pytest.approx(printed_aberration(3, 5))
    assert printed_aberration(3, 5) == 0.625


@pytest.mark.parametrize("height", [1e-3, 0.02, 0.045, 0.07, 1, 100])
@pytest.mark.parametrize("first_d", [1e-9, 1e-3, 0.5, 7.0])
def test_correction_equals_the_doubling_loop(height, first_d):
    """Beside an image that needs no correction, and with r on both sides of every threshold."""
    radii = [*height * array(0.1, 1, 1.1, 1.5, 2.1), *height**2 * array(3, 24.9, 25.1, 30, 32)]
    for gap in radii:
        r, d = gap, first_d
        while r <= height or printed_aberration(height, r) > 0.01:
            d *= 2
            r += d
        draws = array([0.3, 0.3], [0, 0])
        z, grown = mirror.magnification(array(gap, 1e7), array(height, 1e-4), first_d, draws)
        assert z[0] == pytest.approx(r / (2 * (gap + 0.3 * first_d) - r))
        assert (grown is None) == (d == first_d)
        assert grown is None or grown.tolist() == [d, first_d]


def test_correction_ends_whatever_the_height():
    radius, grown = mirror.correct_aberration(array(0, 1e200, np.inf), array(0, 1, 1), 1e-300)
    assert grown.tolist() == [1e-300, 1e300, 1e300]
    assert np.isfinite(radius).all()


@pytest.mark.parametrize("each", [1, 1000])
def test_roulette_shares_and_fallbacks(each):
    eligible = np.array([[0, 1, 1, 0], [1, 0, 0, 1], [0, 0, 0, 0]], bool)
    draws = np.tile((np.arange(1000) + 0.5) / 1000, 3).reshape(-1, each)
    rows = np.arange(3).repeat(1000 // each)
    found = mirror.roulette(array(0, 0.1, 0.3, 0), eligible[rows], rows, draws).reshape(3, 1000)
    counts = [np.bincount(row, minlength=4).tolist() for row in found]
    assert counts == [[0, 250, 750, 0], [500, 0, 0, 500], [333, 334, 0, 333]]


def test_the_extreme_draws_find_an_eligible_member():
    draws = array([0, 1 - 2**-53], [0, 1 - 2**-53])
    found = mirror.roulette(array(0, 1, 1), np.ones((2, 3), bool), np.zeros(2, int), draws)
    assert found.tolist() == [[1, 2], [1, 2]]
    first = np.zeros(1, int)
    assert mirror.roulette_of_others(array([1, 0, 1]), first, first, array(0)).tolist() == [2]


def test_roulette_of_others_leaves_out_the_member_and_the_other_pool():
    wheels, draws = array([2, 1, 3, 0], [0, 1, 4, 5]), np.tile((np.arange(900) + 0.5) / 900, (2, 1))
    found = mirror.roulette_of_others(
        wheels, np.ones(1800, int), np.repeat([0, 4], 900), draws.ravel()
    )
    counts = [np.bincount(row, minlength=4).tolist() for row in found.reshape(2, 900)]
    assert counts == [[360, 0, 540, 0], [0, 0, 400, 500]]


@pytest.mark.parametrize("height", [0.01, 1.0, 1e6])
def test_correction_jumps_over_all_but_the_last_doublings(height, monkeypatch):
    """Otherwise a tiny first d would cost hundreds of passes over the images."""
    passes, aberration = [], mirror.aberration
    monkeypatch.setattr(mirror, "aberration", lambda *a: passes.append(1) or aberration(*a))
    for d in 1e-200 * np.linspace(1, 2, 20):
        passes.clear()
        mirror.correct_aberration(array(height), array(0), d)
        assert len(passes) <= (4 if height < 1 else 3)
