"""The best known fronts of problems that have no analytic one.

`python -m meta_adapters.bench.fronts.survey` rewrites surveyed.json. It uses no entrant: a front
is refined on ever finer grids, by millions of random steps and of blends between neighbours.
"""

import json

import numpy as np
from scipy.spatial import KDTree

from meta_adapters.bench.fronts.suites import SURVEY_FILE, SURVEYED, published
from meta_adapters.core.arrays import Ints
from meta_adapters.problems.front import BestFront, nondominated
from meta_adapters.problems.problem import Array, Problem

# For each number of objectives: cells along an objective, generations, and children in each.
_STAGES = {
    2: [(30, 300, 2_000), (300, 300, 5_000), (3_000, 100, 20_000), (30_000, 10, 100_000)],
    3: [(10, 200, 2_000), (30, 200, 5_000), (100, 60, 30_000), (300, 10, 200_000)],
}
_LAST_BLENDS = 3_000_000
_NEIGHBOURS = 8
_LEAST_STEP = 1e-7


def survey(problem: Problem, effort: float = 1.0, seed: int = 0) -> BestFront:
    """The front of every feasible point kept. `effort` multiplies the numbers of children."""
    rng = np.random.default_rng(seed)
    first = rng.random((round(100_000 * effort), problem.dim))
    x, f = _front_with(problem, first, first[:0], np.empty((0, problem.n_obj)))
    for cells, generations, children in _STAGES[problem.n_obj]:
        for _ in range(generations):
            kept = _thinned(f, cells)
            x, f = x[kept], f[kept]
            new = _blends(rng, x, f, round(children * effort))
            new[::2] += _steps(rng, new[::2].shape)
            x, f = _front_with(problem, new, x, f)
    x, f = _front_with(problem, _blends(rng, x, f, round(_LAST_BLENDS * effort)), x, f)
    return BestFront.through(f)


def _front_with(problem: Problem, new: Array, x: Array, f: Array) -> tuple[Array, Array]:
    new = new.clip(0, 1)
    values, g, _ = problem.evaluate(problem.bounds[:, 0] + new * np.ptp(problem.bounds, axis=1))
    good = (g <= 0).all(axis=1)
    x, f = np.vstack([x, new[good]]), np.vstack([f, values[good]])
    front = nondominated(f)
    return x[front], f[front]


def _scaled(f: Array) -> Array:
    scaled: Array = (f - f.min(axis=0)) / (np.ptp(f, axis=0) + np.finfo(float).tiny)
    return scaled


def _thinned(f: Array, cells: int) -> Ints:
    """The rows of the front's ends, and of the point with the least sum in each cell."""
    scaled = _scaled(f)
    order = np.argsort(scaled.sum(axis=1))
    cell = (scaled[order] * cells).astype(int) @ (cells + 1) ** np.arange(f.shape[1])
    return np.union1d(order[np.unique(cell, return_index=True)[1]], f.argmin(axis=0))


def _blends(rng: np.random.Generator, x: Array, f: Array, count: int) -> Array:
    """Points of the front, each moved towards or away from two of its neighbours."""
    scaled, nearest = _scaled(f), min(_NEIGHBOURS, len(f))
    neighbours = np.reshape(KDTree(scaled).query(scaled, nearest)[1], (len(f), nearest))
    parents = rng.integers(len(x), size=count)
    # The ends fix the scale, so they get a tenth of the effort.
    parents[: count // 10] = rng.choice(f.argmin(axis=0), count // 10)
    children = x[parents]
    for _ in range(2):
        other = neighbours[parents, rng.integers(nearest, size=count)]
        children += rng.uniform(-0.5, 1, (count, 1)) * (x[other] - x[parents])
    return children


def _steps(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Steps of every size, in about half of the variables."""
    sizes = _LEAST_STEP ** rng.random((shape[0], 1))
    return sizes * rng.normal(size=shape) * (rng.random(shape) < 0.5)


def main() -> None:
    lines = []
    for name in SURVEYED:
        best = survey(published(name))
        entry = {
            "ideal": best.ideal.tolist(),
            "nadir": best.nadir.tolist(),
            "volume": best.volume,
            "outline": [[float(f"{value:.5g}") for value in row] for row in best.outline],
        }
        print(name, best.ideal, best.nadir, best.volume, flush=True)
        lines.append(f'"{name}":{json.dumps(entry, separators=(",", ":"))}')
    SURVEY_FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
