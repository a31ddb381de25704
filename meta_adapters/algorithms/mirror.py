"""The mirror step shared by the OIO family (Husseinzadeh Kashan, 2015)."""

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Ints, Rng

MAX_ABERRATION = 0.01
MAX_INFINITY = 1e300


def first_infinity(values: Floats) -> float:
    """d = |largest value|. Zero could never grow, so 1 stands in for it."""
    finite = values[np.isfinite(values)]
    return min(abs(float(finite.max())) if len(finite) else 0.0, MAX_INFINITY) or 1.0


def aberration(height: Floats, radius: Floats) -> Floats:
    """κ of Eq. 12, in a form that does not cancel. NaN or infinite where |r| ≤ H."""
    sine = height / radius
    cosine = np.sqrt(1.0 - sine * sine)
    return height * sine / (2.0 * cosine * (1.0 + cosine))


def magnification(
    gap: Floats, height: Floats, infinity: Floats | float, draws: Floats, correct: bool = True
) -> tuple[Floats, Floats | None]:
    """z = r / (2p − r), so that the image is F − z·v.

    `gap` is f(O) − f(F): the mirror is concave where it is positive. `draws` has two uniform
    numbers per image, in its first axis. Also returns each image's d if any had to grow.
    """
    size = np.abs(gap)
    scaled = draws * infinity
    radius, grown, distance = size + scaled[1], None, scaled[0]
    if correct:
        tallest = height.item(height.argmax())
        # |r| ≥ 2H and |r| ≥ 31 H² imply κ ≤ 0.01, and late in a run they nearly always hold.
        if not radius.item(radius.argmin()) >= tallest * max(2.0, 31.0 * tallest):
            radius, grown = correct_aberration(height, radius, infinity)
    # 2p is 2·U·d, plus 2·gap if concave. r is negative if convex.
    np.putmask(radius, gap <= 0, -radius)
    z = radius / (distance + distance + gap + size - radius)
    finite = np.isfinite(z)
    if np.count_nonzero(finite) < z.size:
        z[~finite] = 0.0
    return z, grown


def correct_aberration(
    height: Floats, radius: Floats, infinity: Floats | float
) -> tuple[Floats, Floats | None]:
    """Double d and add it to |r| until κ ≤ 0.01. Returns |r|, and d unless none grew."""
    if np.count_nonzero(aberration(height, radius) <= MAX_ABERRATION) == radius.size:
        return radius, None
    # k doublings add d·(2^(k+1) − 2), and κ ≤ 0.01 needs |r| ≥ max(H, 25 H²): jump that far.
    shortfall = np.maximum(height, height * height / (4 * MAX_ABERRATION)) - radius
    exponent = np.log2(np.maximum(shortfall, 0.0) + 2.0 * infinity) - np.log2(infinity) - 1.0
    doublings = np.floor(np.fmin(np.fmax(exponent, 0.0), 2100.0)).astype(np.intc)
    grown = np.minimum(np.ldexp(infinity, doublings), MAX_INFINITY)
    radius = radius + 2.0 * (grown - infinity)
    while True:
        blurred = ~(aberration(height, radius) <= MAX_ABERRATION) & (height > 0)
        blurred &= grown < MAX_INFINITY
        if not blurred.any():
            return radius, grown
        grown = np.where(blurred, np.minimum(2.0 * grown, MAX_INFINITY), grown)
        radius = radius + blurred * grown


def roulette(weights: Floats, eligible: Bools, own: Ints, draws: Floats) -> Ints:
    """For each row of `eligible` and each of that row's `draws`, a member drawn by weight.

    With no weight among the eligible they are equally likely, and with nobody eligible
    anyone but `own` is.
    """
    n, size = eligible.shape
    wheel = (eligible * weights).cumsum(axis=1)
    if np.count_nonzero(wheel[:, -1]) < n:
        others = np.arange(size) != own[:, None]
        uniform = np.where(eligible.any(axis=1, keepdims=True), eligible, others)
        wheel = np.where(wheel[:, -1:] > 0, wheel, uniform.cumsum(axis=1))
    # Wheel i spans [i, i + 1], so one search spins them all.
    rows = np.arange(n)[:, None]
    found = (wheel / wheel[:, -1:] + rows).ravel().searchsorted(draws + rows, side="right")
    mates: Ints = np.minimum(found - rows * size, size - 1)
    return mates


def roulette_of_others(wheels: Floats, own: Ints, start: Ints, draws: Floats) -> Ints:
    """`roulette` in linear time, for when only a member itself is not eligible.

    Each row of `wheels` has one pool's weights. `start` is where in the flattened rows the
    pool of each member of `own` begins.
    """
    size = wheels.shape[1]
    edges = np.zeros(wheels.size + 1)
    np.add.accumulate(wheels.ravel(), out=edges[1:])
    place, first = start + own, edges[start]
    own_weight = wheels.take(place)
    spins = first + draws * (edges[size:][start] - first - own_weight)
    np.putmask(spins, spins >= edges[place], spins + own_weight)
    found: Ints = edges[1:].searchsorted(spins, side="right") % size
    return found


def random_coordinates(counts: Ints, dim: int, rng: Rng) -> Bools:
    """A mask with counts[i] distinct random coordinates set in row i."""
    keys = rng.random((len(counts), dim))
    return keys <= np.sort(keys, axis=1)[np.arange(len(counts)), counts - 1, None]
