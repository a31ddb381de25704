import math

import numpy as np
import pytest
from helpers import sphere

from meta_adapters import POIO, ConstrainedOIO
from meta_adapters.algorithms.constrained_oio import (
    change_count,
    draw_change_probability,
    tournament,
    trial_count,
)
from meta_adapters.core.optimizer import driver_of
from meta_adapters.core.points import Points


def test_trial_count():
    assert [trial_count(n) for n in (2, 3, 4, 5, 6, 7, 8, 20)] == [13, 10, 7, 6, 4, 3, 2, 2]


@pytest.mark.parametrize(("dim", "span"), [(5, (-3, -1.5)), (13, (-1.05, -0.35)), (20, (0.1, 0.2))])
def test_change_probability(dim, span):
    rng = np.random.default_rng(0)
    draws = [draw_change_probability(dim, rng) for _ in range(1000)]
    assert (min(draws), max(draws)) == pytest.approx(span, abs=0.01)


@pytest.mark.parametrize("p", [-2.0, -0.3, 0.15, 0.9])
def test_change_count_equals_the_printed_form(p):
    draws = np.linspace(0.003, 0.997, 50)
    printed = [math.ceil(math.log(1 - (1 - (1 - p) ** 8) * u) / math.log(1 - p)) for u in draws]
    assert change_count(p, 8, draws).tolist() == printed


def test_tournament():
    # Rows are (violation, f).
    trials = Points(np.array([[1.0, 9], [2, 1], [0, 20], [0, 15]]), dim=0)
    rows = np.array([[0, 1], [0, 1], [1, 2], [2, 1], [2, 3]])
    on_f = np.array([[1, 0], [0, 1], [0, 1], [0, 1], [0, 0]], bool)
    assert tournament(trials, rows, on_f).tolist() == [0, 1, 2, 2, 3]


@pytest.mark.parametrize(("budget", "size"), [(225_000, 150), (24_000, 19)])
def test_defaults_are_the_papers(budget, size):
    optimizer = ConstrainedOIO([(0, 1)] * 4, budget=budget, seed=1)
    first = optimizer.ask()
    optimizer.tell(first, sphere(first.x))
    assert (len(first), len(optimizer.ask())) == (size, 7 * size)


def test_the_selection_ratio_falls_by_generation():
    """Trials with a lower f and a higher violation get in exactly when compared on f alone."""
    optimizer = ConstrainedOIO(
        [(0, 1)] * 3, budget=80_000, seed=1, pop_size=2000, trials=1, selection_decay=10
    )
    shares = []
    for generation in range(6):
        before, batch = driver_of(optimizer).population, optimizer.ask()
        level = generation + np.linspace(0, 0.5, 2000)
        optimizer.tell(batch, -level, g=level + 1)
        if generation:
            shares.append((driver_of(optimizer).population != before).any(axis=1).mean())
    assert shares == pytest.approx([0.55, 0.4125, 0.275, 0.1375, 0], abs=0.035)


@pytest.mark.parametrize("feasible", [False, True])
def test_poio_perturbs_by_log_height_once_feasible(feasible):
    """With two members 100 apart on the first axis, only the perturbation moves the second."""
    optimizer = POIO(
        [(-1e9, 1e9)] * 2, budget=10**7, seed=1, pop_size=2, trials=1000, change_probability=-999
    )
    optimizer.tell([[0, 0], [100, 0]], [1, 2], g=[-1, -1] if feasible else [1, 2])
    moves = optimizer.ask().x[:, 1]
    reach = 0.75 * math.log(100) * feasible
    assert (moves.min(), moves.max()) == pytest.approx((-reach, reach), abs=0.03)


@pytest.mark.parametrize("compared_on", ["f", "violation"])
def test_trials_are_distributed_as_the_two_mirrors_images(compared_on):
    """Members at 0 and 1 with values 2 and 1, so that the gap is ±1 and d is 2."""
    optimizer = ConstrainedOIO(
        [(-1e9, 1e9)], seed=1, pop_size=2, trials=1000, mates=1, aberration_correction=False
    )
    if compared_on == "f":
        optimizer.tell([[0], [1]], [2, 1], g=[-1, -1])
    else:
        optimizer.tell([[0], [1]], [-50, 70], g=[2, 1])
    u, v = np.random.default_rng(0).random((2, 100_000))
    concave = 1 + (1 + 2 * v) / (2 * (1 + 2 * u) - (1 + 2 * v))
    convex = -(-1 - 2 * v) / (2 * 2 * u - (-1 - 2 * v))
    for trials, images in zip(optimizer.ask().x.reshape(2, -1), (concave, convex), strict=True):
        below = [(trials < quartile).mean() for quartile in np.quantile(images, [0.25, 0.5, 0.75])]
        assert below == pytest.approx([0.25, 0.5, 0.75], abs=0.04)
