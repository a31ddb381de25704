"""What an objective looks like, and the ways in which values are spoilt."""

import numpy as np

# Of the offsets u from the optimum.
SHAPES = {
    "sphere": lambda u: u @ u,
    "ellipsoid": lambda u: np.cumsum(u) ** 2 @ 1e4 ** (np.arange(len(u)) / len(u)) - 3,
    "rugged": lambda u: 30 * u @ u + np.sum(1 - np.cos(40 * u)),
    "coupled": lambda u: 1e4 * u @ u + 300 * np.sin(9000 * u[0] * u[-1]) ** 2,
    "kinked": lambda u: np.abs(u).max() + 100,
    "slope": lambda u: u.sum(),
}


def where(is_hit, replacement):
    return lambda v, u, n, rng: np.full_like(v, replacement) if is_hit(u, n, rng) else v


def one_column(replacement):
    return lambda v, u, n, rng: np.append(v[:-1], replacement if u[-1] > 0.1 else v[-1])


# Of the values v at u, in evaluation number n.
SPOILERS = {
    "six digits": lambda v, u, n, rng: np.array([float(f"{each:.6g}") for each in v]),
    "two decimals": lambda v, u, n, rng: np.round(v, 2),
    "float32": lambda v, u, n, rng: v.astype(np.float32).astype(float),
    "slight noise": lambda v, u, n, rng: v + rng.gauss(0, 1e-6),
    "relative noise": lambda v, u, n, rng: v * rng.gauss(1, 0.05),
    "heavy noise": lambda v, u, n, rng: v + rng.gauss(0, 200) * (1 + np.abs(u).max()),
    "plateaus": lambda v, u, n, rng: np.floor(v),
    "flat": lambda v, u, n, rng: np.zeros_like(v),
    "fails at random": where(lambda u, n, rng: rng.random() < 0.2, np.nan),
    "fails in a region": where(lambda u, n, rng: u[0] > 0.02, np.nan),
    "fails at first": where(lambda u, n, rng: n < 45, np.nan),
    "fails from then on": where(lambda u, n, rng: n > 25, np.nan),
    "one fails": one_column(np.nan),
    "infinite in a region": where(lambda u, n, rng: u[0] < -0.02, np.inf),
    "infinite at first": where(lambda u, n, rng: n < 45, np.inf),
    "one is infinite": one_column(np.inf),
    "one is minus infinity": one_column(-np.inf),
    "huge penalty": where(lambda u, n, rng: u[0] > 0.1, 1.7e308),
    "large": lambda v, u, n, rng: v * 1e100,
    "huge": lambda v, u, n, rng: v * 1e300,
    "tiny": lambda v, u, n, rng: v * 1e-300,
}
