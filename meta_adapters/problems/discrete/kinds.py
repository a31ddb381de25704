"""Kinds of problem on bits, categories and orders. Each draws the data of an instance."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from meta_adapters._extras import require
from meta_adapters.core.arrays import Rng


class Drawn(NamedTuple):
    """The variables are an `order`, then categories with so many `labels`, then `reals` in ±5.

    `function` gets rows of the whole ones as integers, and rows of the reals if there are any.
    It returns f, or a tuple of f and g.
    """

    function: Callable[..., Any]
    labels: Sequence[int] = ()
    order: int = 0
    reals: int = 0


def _distances(rng: Rng, count: int) -> Any:
    places = rng.random((count, 2))
    return np.linalg.norm(places[:, None] - places, axis=2)


def _edges(rng: Rng, nodes: int, density: float) -> Any:
    """The two ends of each edge of a random graph."""
    return np.triu(rng.random((nodes, nodes)) < density, 1).nonzero()


def _loads(x: Any, weights: Any, labels: int) -> Any:
    """For each row and label, the sum of `weights[variable, label]` over its variables."""
    return ((x[:, :, None] == np.arange(labels)) * weights).sum(axis=1)


def pbo(number: int, rng: Rng) -> Drawn:
    """One of PBO (Doerr and others, 2019). Instances flip bits, and half of them also shuffle."""
    ioh = require("ioh", "ioh", "PBO")
    source = ioh.get_problem(number, 1, 100, ioh.ProblemClass.PBO)
    flips = rng.integers(2, size=100)
    places = rng.permutation(100) if rng.random() < 0.5 else np.arange(100)
    return Drawn(lambda x: -np.array(source((x[:, places] ^ flips).tolist())), [2] * 100)


def knapsack(rng: Rng) -> Drawn:
    """The most valuable of 200 items that fit in a tenth of their weight."""
    value, weight = rng.integers(1, 100, (2, 200))
    return Drawn(lambda x: (-x @ value, x @ weight - weight.sum() // 10), [2] * 200)


def auction(rng: Rng) -> Drawn:
    """The best of 100 bids on bundles of 30 goods, of which there are four each."""
    bundles = rng.random((100, 30)) < 0.12
    price = (bundles @ rng.uniform(1, 3, 30)) * rng.uniform(0.7, 1.5, 100)
    return Drawn(lambda x: (-x @ price, x @ bundles - 4), [2] * 100)


def lot_sizing(rng: Rng) -> Drawn:
    """In which of 120 weeks to pay for a set-up, rather than for stock held since the last."""
    demand, set_up, weeks = rng.integers(60, size=120), rng.uniform(60, 240, 120), np.arange(120)

    def cost(x: Any) -> Any:
        return x @ set_up + (weeks - np.maximum.accumulate(x * weeks, axis=1)) @ demand

    return Drawn(cost, [2] * 120)


def colouring(rng: Rng) -> Drawn:
    """The edges whose ends share one of four colours."""
    a, b = _edges(rng, 80, 0.15)
    return Drawn(lambda x: (x[:, a] == x[:, b]).sum(axis=1), [4] * 80)


def pair_costs(rng: Rng) -> Drawn:
    """Each edge of a sparse graph has a table of costs for the labels at its ends."""
    a, b = _edges(rng, 50, 0.08)
    tables = rng.random((len(a), 6, 6))
    return Drawn(lambda x: tables[np.arange(len(a)), x[:, a], x[:, b]].sum(axis=1), [6] * 50)


def generalised_assignment(rng: Rng) -> Drawn:
    """The cheapest way to give 60 jobs to five agents of limited capacity."""
    cost, effort = rng.integers(10, 50, (60, 5)), rng.integers(5, 25, (60, 5))
    capacity = 0.95 * effort.sum(axis=0) / 5
    return Drawn(lambda x: (_loads(x, cost, 5).sum(1), _loads(x, effort, 5) - capacity), [5] * 60)


def exams(rng: Rng) -> Drawn:
    """Exams that share students should lie far apart in eight slots, which have limited seats."""
    a, b = _edges(rng, 60, 0.2)
    shared, seats = rng.integers(1, 20, len(a)), rng.integers(10, 100, (60, 1))
    time, room = rng.permutation(8), seats.sum() / 6
    strain = 4.0 ** -np.abs(time - time[:, None])
    return Drawn(
        lambda x: (strain[x[:, a], x[:, b]] @ shared, _loads(x, seats, 8) - room), [8] * 60
    )


def roster(rng: Rng) -> Drawn:
    """Ten nurses, seven days and three shifts or rest: cover, wishes and changes of shift."""
    wish, change = rng.random((70, 4)), rng.exponential(size=(4, 4))
    need = rng.integers(1, 4, (7, 3))

    def cost(x: Any) -> Any:
        week = x.reshape(-1, 10, 7)
        short = np.maximum(need - (week[..., None] == np.arange(3)).sum(axis=1), 0)
        changes = change[week[..., :-1], week[..., 1:]]
        total = 5 * short.sum(axis=(1, 2)) + changes.sum(axis=(1, 2)) + _loads(x, wish, 4).sum(1)
        return total, (week < 3).sum(axis=2) - 6

    return Drawn(cost, [4] * 70)


def folding(rng: Rng) -> Drawn:
    """A chain steps through a square lattice. Sticky beads should touch, and none may overlap."""
    sticky, steps = rng.random(40) < 0.5, rng.permutation([1, -1, 1j, -1j])
    pairs = np.triu(np.outer(sticky, sticky), 2)

    def energy(x: Any) -> Any:
        beads = steps[x].cumsum(axis=1)
        apart = np.abs(beads[:, :, None] - beads[:, None])
        return (3 * np.triu(apart == 0, 1) - (apart == 1) * pairs).sum(axis=(1, 2))

    return Drawn(energy, [4] * 40)


def tour(rng: Rng) -> Drawn:
    apart = _distances(rng, 80)
    return Drawn(lambda x: apart[x, np.roll(x, 1, axis=1)].sum(axis=1), order=80)


def flow_shop(rng: Rng) -> Drawn:
    """When the last of 30 jobs leaves the last of eight machines."""
    times = rng.integers(1, 100, (8, 30))

    def makespan(x: Any) -> Any:
        done = np.zeros(x.shape)
        for own in (machine[x] for machine in times):
            busy = own.cumsum(axis=1)
            done = busy + np.maximum.accumulate(done - busy + own, axis=1)
        return done[:, -1]

    return Drawn(makespan, order=30)


def quadratic_assignment(rng: Rng) -> Drawn:
    """Departments at 25 sites: the flows between them times their distances."""
    apart = _distances(rng, 25)
    flow = rng.integers(10, size=(25, 25)) * (rng.random((25, 25)) < 0.3)
    return Drawn(lambda x: (flow[x[:, :, None], x[:, None]] * apart).sum(axis=(1, 2)), order=25)


def linear_ordering(rng: Rng) -> Drawn:
    """The weight of the preferences that a ranking contradicts."""
    prefers = rng.exponential(size=(50, 50)) ** 2
    return Drawn(lambda x: np.tril(prefers[x[:, :, None], x[:, None]], -1).sum((1, 2)), order=50)


def open_stacks(rng: Rng) -> Drawn:
    """How long 30 customers wait, in all, between the first and the last of their 35 products."""
    wants = rng.random((35, 30)) < 0.12

    def waiting(x: Any) -> Any:
        made = wants[x].cumsum(axis=1)
        return ((made > 0) & (made < wants.sum(axis=0))).sum(axis=(1, 2))

    return Drawn(waiting, order=35)


def time_windows(rng: Rng) -> Drawn:
    """A courier's way plus lateness at 40 stops. One who comes early waits."""
    apart, opens = _distances(rng, 40), rng.uniform(0, 12, 40)

    def cost(x: Any) -> Any:
        way = apart[x, np.column_stack([x[:, 0], x[:, :-1]])].cumsum(axis=1)
        served = way + np.maximum.accumulate(opens[x] - way, axis=1)
        return way[:, -1] + (served - opens[x] - 3).clip(0).sum(axis=1)

    return Drawn(cost, order=40)


def rotor_balance(rng: Rng) -> Drawn:
    """The first four harmonics of the masses of 32 blades around a rotor."""
    mass = rng.normal(size=32)
    return Drawn(lambda x: np.abs(np.fft.rfft(mass[x])[:, 1:5]).sum(axis=1), order=32)


def moving_centre(rng: Rng) -> Drawn:
    """Twenty choices each have a cost, and together move the centre of an ellipsoid."""
    cost, pull = rng.random((20, 5)), rng.normal(0, 0.2, (20, 5, 8))
    centre, scales, each = rng.uniform(-3, 3, 8), np.logspace(-1, 1, 8), np.arange(20)

    def loss(x: Any, reals: Any) -> Any:
        return cost[each, x].sum(axis=1) + (reals - centre - pull[each, x].sum(1)) ** 2 @ scales

    return Drawn(loss, [5] * 20, reals=8)


def sparse_fit(rng: Rng) -> Drawn:
    """A bit switches on each of 20 coefficients of a linear fit, at a price."""
    features = rng.normal(size=(60, 20)) + 0.7 * rng.normal(size=(60, 1))
    target = features @ (rng.uniform(-4, 4, 20) * (rng.random(20) < 0.3)) + rng.normal(size=60)

    def loss(x: Any, reals: Any) -> Any:
        return (((x * reals) @ features.T - target) ** 2).mean(axis=1) + 0.3 * x.sum(axis=1)

    return Drawn(loss, [2] * 20, reals=20)


def touring_circles(rng: Rng) -> Drawn:
    """The shortest tour that touches 15 circles: their order, and an angle on each."""
    centres, phases = rng.random((15, 2)) @ [1, 1j], rng.uniform(0, 2 * np.pi, 15)

    def length(x: Any, angles: Any) -> Any:
        stops = np.take_along_axis(centres + 0.1 * np.exp(1j * (phases + angles * np.pi / 5)), x, 1)
        return np.abs(stops - np.roll(stops, 1, axis=1)).sum(axis=1)

    return Drawn(length, order=15, reals=15)


def sizing(rng: Rng) -> Drawn:
    """A material and a logarithmic size for 12 members: the least cost within three deflections."""
    stiffness, load = rng.lognormal(0, 0.7, (12, 4)), rng.exponential(size=(12, 3)) ** 2
    price, each = stiffness * rng.lognormal(0, 0.4, (12, 4)), np.arange(12)

    def cost(x: Any, reals: Any) -> Any:
        area = np.exp(reals / 2)
        deflections = 1 / (stiffness[each, x] * area) @ load
        return (price[each, x] * area).sum(axis=1), deflections / load.sum(axis=0) - 1

    return Drawn(cost, [4] * 12, reals=12)
