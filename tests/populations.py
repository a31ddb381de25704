"""Staging a population by hand, and reading what an algorithm makes of it."""

import numpy as np

from meta_adapters.core.optimizer import driver_of

BAD = 1e9  # Worse than any staged member.


def staged(algorithm, x, f, g=None, *, reach=1e9, **options):
    """An optimizer whose members are the rows of `x`, in a box that no trial leaves."""
    x = np.array(x, float).reshape(len(x), -1)
    options = {"budget": 10**9, "seed": 1, "pop_size": len(x)} | options
    optimizer = algorithm([(-reach, reach)] * x.shape[1], **options)
    optimizer.tell(x, f, g)
    return optimizer


def members(optimizer):
    return driver_of(optimizer).population


def generation(optimizer):
    return driver_of(optimizer).search.generation


def generation_size(optimizer):
    return driver_of(optimizer).search.generation_size


def owners(batch):
    return batch.tickets[:, 2]


def spares(optimizer, n):
    """n points beyond the round's, which is handed out and left open."""
    optimizer.ask()
    return optimizer.ask(n)


def answer(optimizer, value=BAD, g=None):
    """Give the whole natural batch one value, and return the batch."""
    batch = optimizer.ask()
    n = len(batch)
    optimizer.tell(batch, np.full(n, value), None if g is None else np.full(n, g))
    return batch


def has_restarted(optimizer):
    return len(members(optimizer)) == 0


def shares(labels, n):
    return np.bincount(labels, minlength=n) / len(labels)


def mates_of(batch, member):
    """With members at the unit vectors, an image's other non-zero coordinates name its mates."""
    x = batch.x[owners(batch) == member]
    x[:, member] = 0
    return (np.abs(x) > 1e-12).nonzero()[1]


def assert_distributed_as_images(trials, own, mate, gap, infinity):
    """Eqs. 1 to 9 of the OIO paper, drawn anew, for a member and its mate on a line."""
    u, v = np.random.default_rng(0).random((2, 20_000)) * infinity
    p, r = (gap + u, gap + v) if gap > 0 else (u, gap - v)
    levels = [0.1, 0.3, 0.5, 0.7, 0.9]
    marks = np.quantile(mate - r / (2 * p - r) * (own - mate), levels)
    below = (trials.reshape(-1, 1) < marks).mean(axis=0)
    np.testing.assert_allclose(below, levels, atol=0.025)
