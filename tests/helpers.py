import numpy as np
import pytest

BOX = [(-5, 5)] * 4
# An adapter treats the population methods alike. SOA1D's rounds wait for particular results.
one_of_each_kind = pytest.mark.parametrize("name", ["OIO", "SOA1D", "Prism"])


def sphere(x):
    """Off-centre and off the diagonal. Takes a point or rows of points."""
    x = np.asarray(x)
    return np.sum((x - np.resize([1.3, -2.1, 0.7, 3.2, -0.9], x.shape[-1])) ** 2, axis=-1)


def drive(optimizer, function=sphere, steps=None):
    """Ask and tell natural batches, to the budget or for some steps. Returns the points."""
    points = []
    while steps is None or len(points) < steps:
        batch = optimizer.ask()
        if not len(batch):
            break
        optimizer.tell(batch, function(batch.x))
        points.append(batch.x)
    return np.concatenate(points) if points else np.empty((0, optimizer.box.dim))


def random_search(n, dim=4):
    """The median best value of `sphere` over n uniform points in [-5, 5]^dim."""
    points = np.random.default_rng(0).uniform(-5, 5, (9, n, dim))
    return np.median(sphere(points).min(axis=1))
